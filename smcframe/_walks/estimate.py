"""Classical Feynman-Kac Monte Carlo at chosen points."""

from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from .._errors import IncompatibleError
from .._interfaces.domain import slack
from .._points import points_and_times
from .._problem.data import Equation
from .._problem.problem import Problem, guarded
from ..toolkit import Array, integer
from .feynman_kac import Payoff, average, unbiased_walks
from .pool import Pool


class Estimate(NamedTuple):
    """A Monte Carlo estimate at n points.

    Attributes:
        mean: The estimate of u, (n,).
        stderr: Its standard error, (n,).
    """

    mean: Array
    stderr: Array


def estimate(
    problem: Problem,
    x: ArrayLike,
    t: ArrayLike,
    *,
    paths: int,
    seed: int = 0,
    workers: int | None = None,
    executor: Any = None,
) -> Estimate:
    """Estimate u at chosen points by classical Monte Carlo: for any process, domain and dimension.

    The error falls as paths^(-1/2), and memory does not grow with `paths`. Outside the domain the
    estimate is NaN, or the exterior data for a process that jumps.

    Args:
        problem: A problem with no reaction. Its initial data hold at time 0.
        x: Points, (d, n). In one dimension they may be (n,).
        t: One time, or one a point.
        paths: How many walks to take from each point.
        seed: The same seed gives the same bits.
        workers: How many threads to use. By default, one a core.
        executor: A `concurrent.futures` executor or a Dask `Client` to walk on instead.
    """
    data = guarded(problem).equations["u"]
    if data.reaction is not None:
        raise IncompatibleError("estimate cannot take a problem with a reaction; use solve, with a basis")
    paths, seed = integer("paths", paths, 2), integer("seed", seed, 0)
    x, t, _ = points_and_times(data.domain, x, t)
    if (t < 0).any():
        raise ValueError(f"t must not be negative, got {t.min()}")
    mean, stderr = np.full(len(t), np.nan), np.full(len(t), np.nan)
    known = data.process.jumps | (data.domain.distance(x) >= -slack(data.domain))
    with Pool(workers, executor) as pool:
        if known.any():
            walks = unbiased_walks(data, x[:, known], t[known], 0.0, paths, (seed,))
            mean[known], stderr[known] = average(pool, data, _payoff, walks)
    return Estimate(mean, stderr)


def _payoff(data: Equation) -> Payoff:
    return Payoff(data.initial, None if data.homogeneous else data.boundary, data.source)
