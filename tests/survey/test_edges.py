"""Jumps and kinks of a function of one variable are found to rounding, and nothing else is."""

import numpy as np
import pytest

from smcframe._engine.survey.features.breakpoints import edges

TICKS = np.linspace(0, 1, 2049)


@pytest.mark.parametrize("seed", range(5))
def test_jumps_and_kinks_on_a_smooth_background(seed):
    a, b, c = np.random.default_rng(seed).random(3)
    found = edges(lambda x: np.sin(20 * x) + (x > a) - 1e-3 * (x >= b) + 0.3 * abs(x - c), TICKS)
    assert found == pytest.approx(np.sort([a, b, c]), abs=1e-13)
    assert abs(found - a).min() <= 2 * np.spacing(a)


def test_round_numbers_are_found_exactly_in_any_row():
    found = edges(lambda x: np.array([1e9 * (x > 0.3), np.maximum(x - 0.5, 0), 1e-9 * np.sign(x - 0.75)]), TICKS)
    assert found.tolist() == [0.3, 0.5, 0.75]


@pytest.mark.parametrize("start", [0, 1.7e9])
def test_hourly_readings(start):
    hours = start + 3600.0 * np.arange(721)
    readings = 280 + np.random.default_rng(0).normal(size=721)
    found = edges(lambda t: np.interp(t, hours, readings), np.linspace(hours[0], hours[-1], 1025))
    assert found == pytest.approx(hours[1:-1], abs=1e-5, rel=0)


def test_uneven_ticks_are_never_overstepped():
    def patch(x):
        assert x.min() >= 1
        assert x.max() <= 1e4
        return ((x > 2) & (x < 2.2)) + 1 / x

    assert edges(patch, np.geomspace(1, 1e4, 500)).tolist() == [2, 2.2]


@pytest.mark.parametrize(
    "f",
    [
        lambda x: 0 * x,
        lambda x: np.sin(300 * x),
        lambda x: np.tanh((x - 0.37) / 1e-4),
        lambda x: np.tanh((x - 0.37) / 1e-8),
        lambda x: np.hypot(x - 0.37, 1e-6),
        lambda x: np.maximum(x - 0.37, 0) ** 2,
        lambda x: abs(x - 0.37) ** -0.5,
        lambda x: np.log(abs(x - 0.37)),
        lambda x: np.where(x > 0.37, np.log(abs(x - 0.37)), 0),
        lambda x: np.sqrt(x - 0.37),
        lambda x: np.nan * x,
        lambda x: 1.0 * (x > 0),
        lambda x: np.sin(3 * x).astype(np.float32),
        lambda x: np.random.default_rng(len(x)).random(len(x)),
        lambda x: np.random.default_rng(len(x)).random(len(x)) * (abs(x - 0.5) < 0.05),
    ],
)
def test_what_is_no_edge(f):
    assert edges(f, TICKS).tolist() == []


def test_a_jump_stands_out_from_noise():
    rng = np.random.default_rng(0)
    assert edges(lambda x: (x > 0.3) + 1e-6 * rng.random(len(x)), TICKS).tolist() == [0.3]
