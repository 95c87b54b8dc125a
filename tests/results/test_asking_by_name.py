"""A source and Dirichlet data may ask for x or t alone, and whatever took both still gets both."""

import dataclasses
import functools
import math

import numpy as np
import pytest
from scipy.interpolate import CubicSpline

import smcframe as smc
from smcframe._problem.guards import by_position
from smcframe._results import wrap
from smcframe._results.copies import last_state
from smcframe.bases import Legendre
from smcframe.domains import Box
from smcframe.meshes import Uniform

ROD = Box(0, 1)


def passing_on(function):
    @functools.wraps(function)
    def wrapper(*arguments, **keywords):
        return function(*arguments, **keywords)

    return wrapper


def ramped(function):
    @functools.wraps(function)
    def wrapper(*arguments):
        x, t = arguments
        return function(x) * t

    return wrapper


@pytest.mark.parametrize(
    ("datum", "due"),
    [
        (lambda x: x[0], 2),
        (lambda t: t, 3),
        (lambda: 5, 5),
        (lambda *, t, x: x[0] - t, -1),
        (lambda t, rate=5: rate * t, 15),
        (lambda x, *, rate=5: rate * x[0], 10),
        (functools.partial(lambda t, rate: rate * t, rate=5), 15),
        (np.vectorize(lambda t: math.sqrt(3 * t)), 3),
        (passing_on(lambda t: t), 3),
        (passing_on(lambda t, rate=5: rate * t), 15),
        (ramped(lambda x: x[0]), 6),
        (lambda place, time: place[0] - time, -1),
        (lambda x, time=0: time, 3),
    ],
)
def test_spellings(datum, due):
    assert by_position("source", datum, ROD, ("x", "t"))(np.full((1, 4), 2.0), np.full(4, 3.0)).tolist() == [due] * 4


@pytest.mark.parametrize(
    ("datum", "words"),
    [
        (lambda time: 0, "x or t alone"),
        (lambda u: 0, "x or t alone"),
        (lambda t, x: 0, "in that order"),
        (np.sin, r"source\(x, t\)"),
        (CubicSpline([0, 1, 2], [0, 1, 0]), "Say which"),
    ],
)
def test_what_is_unclear_is_refused(datum, words):
    with pytest.raises(TypeError, match=words):
        smc.Problem(ROD, 0, source=datum)


def test_a_default_that_the_time_would_replace_is_warned_of():
    with pytest.warns(UserWarning, match="given the time as its second argument, rate"):
        smc.Problem(ROD, 0, source=lambda x, rate=5: rate * x[0])


def test_in_a_run():
    sides = {"x-": lambda t: t, "x+": lambda t: 2 * t}
    solution = smc.solve(smc.Problem(ROD, 0, source=lambda x: 1 + x[0], boundary=sides), end=1)
    assert solution(0.3, 0.5) == pytest.approx(0.65, abs=1e-6)


def test_a_steady_state_serves_as_a_function_of_x():
    line = smc.solve(smc.Problem(ROD, lambda x: x[0], boundary=lambda x: x[0]), Legendre(3), Uniform(1, 1, 1))
    steady = wrap(dataclasses.replace(last_state(line._run), steady=True))
    problem = smc.Problem(
        ROD, steady, source=steady, reaction=lambda u: -u, boundary={"x-": steady, "x+": smc.Neumann(steady)}
    )
    assert smc.solve(problem, Legendre(3), Uniform(1, 1, 2))(0.3) == pytest.approx(0.3, abs=1e-12)
