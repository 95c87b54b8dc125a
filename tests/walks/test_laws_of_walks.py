"""Seeded statistical tests of the random numbers and of the walks."""

import numpy as np
import pytest
from scipy import stats
from scipy.special import betainc, gamma

import cases
import smcframe as smc
from smcframe._interfaces.streams import streams
from smcframe._montecarlo.walk import walk
from smcframe.processes import Stable

COUNT = 20_000


def rng(balanced=False):
    return streams((1,), np.arange(COUNT // 4), np.arange(4), balanced)


@pytest.mark.parametrize("balanced", [False, True])
@pytest.mark.parametrize(
    ("draw", "law"),
    [
        (lambda r: r.uniform(), stats.uniform()),
        (lambda r: r.normal(20).sum(axis=0), stats.norm(0, 20**0.5)),
        (lambda r: r.exponential(), stats.expon()),
        (lambda r: r.gamma(0.05), stats.gamma(0.05)),
        (lambda r: r.gamma(51), stats.gamma(51)),
        (lambda r: r.beta(0.2, 0.8), stats.beta(0.2, 0.8)),
        (lambda r: r.direction(2)[1], stats.arcsine(-1, 2)),
        (lambda r: r.direction(3)[2], stats.uniform(-1, 2)),
    ],
)
def test_distributions(draw, law, balanced):
    assert stats.kstest(draw(rng(balanced))[3::4], law.cdf).pvalue > 1e-3


def test_a_node_has_its_own_stream():
    together = streams((1,), np.arange(5), np.arange(8)).uniform(20)
    assert (streams((1,), np.array([3]), np.arange(2, 8)).uniform(20) == together[:, 26:32]).all()
    assert len(np.unique(together)) == together.size


def until_exit(alpha, start):
    x = np.repeat(np.array(start, float)[:, None], COUNT, axis=1)
    return walk(smc.domains.Ball(len(x)), Stable(alpha, 2).step, x, np.full(COUNT, 1e9), rng(), 1e-6)


@pytest.mark.parametrize("alpha", [0.3, 1, 1.7, 2])
@pytest.mark.parametrize("start", [[0.5], [0.3, -0.4], [0, 0, 0, 0, 0.5]])
def test_mean_exit_time(alpha, start):
    dim, elapsed = len(start), until_exit(alpha, start).elapsed
    exact = gamma(dim / 2) / (2**alpha * gamma(1 + alpha / 2) * gamma((dim + alpha) / 2)) * 0.75 ** (alpha / 2) / 2
    assert elapsed.mean() == pytest.approx(exact, abs=4 * stats.sem(elapsed))


@pytest.mark.parametrize("alpha", [0.3, 1, 1.7, 2])
def test_chance_of_leaving_to_the_right(alpha):
    right = until_exit(alpha, [0.4]).position[0] > 0
    assert right.mean() == pytest.approx(betainc(alpha / 2, alpha / 2, 0.7), abs=4 * stats.sem(right))


@pytest.mark.parametrize("alpha", [0.3, 1, 1.3])
@pytest.mark.parametrize("dim", [1, 3])
def test_exit_law_of_a_ball_reached_by_many_small_ones(alpha, dim):
    def halved(x, reach, limit, rng):
        return Stable(alpha).step(x, reach / 2, limit, rng)

    end = walk(smc.domains.Ball(dim), halved, np.zeros((dim, COUNT)), np.full(COUNT, 1e9), rng(), 1e-12)
    assert stats.kstest(1 / (end.position**2).sum(axis=0), stats.beta(alpha / 2, 1 - alpha / 2).cdf).pvalue > 1e-3


@pytest.mark.parametrize(("t", "chance"), [(0.2, 0.7541), (0.5, 0.9443), (1, 0.9953)])
def test_chance_of_leaving_a_square_in_time(t, chance):
    square = cases.cube(2)
    step = smc.processes.Brownian().accurate_step(t, 1e-3)
    exited = walk(square, step, cases.inside(square, COUNT), np.full(COUNT, t), rng(), 1e-5).exited
    assert exited.mean() == pytest.approx(chance, abs=4 * stats.sem(exited))
