"""Classical Feynman-Kac Monte Carlo at chosen points."""

import copy
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from .._errors import IncompatibleError
from .._generator.probe import depends_on
from .._interfaces.domain import Domain, extent, scatter, slack
from .._parallel.pool import Pool
from .._points import points_and_times
from .._problem.data import Equation
from .._problem.problem import Problem, System, guarded
from ..toolkit import Array, integer
from .feynman_kac import Payoff, average, unbiased_walks

_MOST_PATHS = 10**12  # a week of one core for each point, at best
_BOUNDARY_PROBES = 256  # points at which a dictionary of conditions is tried, since walks may miss a side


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
    estimate is NaN, or the exterior data for a process that jumps. Along a periodic axis points wrap round.

    Args:
        problem: A problem with no reaction and no flux, whose process depends on neither t nor u. Its initial
            data hold at time 0.
        x: Points, (d, n). In one dimension they may be (n,).
        t: One time, or one a point.
        paths: How many walks to take from each point.
        seed: The same seed gives the same bits, on processors of one kind.
        workers: How many threads to use, by default one a core; or how many of an executor's workers, by default all.
        executor: A `concurrent.futures` executor or a Dask `Client` to walk on instead.
    """
    data = _equation(problem)
    paths = integer("paths", paths, 2, _MOST_PATHS)
    seed = integer("seed", seed, 0)
    x, t, _ = points_and_times(data.domain, x, t)
    if (t < 0).any():
        raise ValueError(f"t must not be negative, got {t.min()}")
    known = data.process.jumps | (data.domain.distance(x) >= -slack(data.domain))
    if data.process.immobile:
        data = copy.copy(data)
        data.domain = _NoBoundary(data.domain)
    mean, stderr = np.full((2, len(t)), np.nan)
    with Pool(workers, executor) as pool:
        if known.any():
            walks = unbiased_walks(data, x[:, known], t[known], 0.0, paths, (seed,))
            mean[known], stderr[known] = average(pool, data, _payoff, walks)
    return Estimate(mean, stderr)


def _equation(problem: Problem) -> Equation:
    """The problem's one equation, if plain walks can serve it."""
    if isinstance(problem, System):
        raise IncompatibleError(
            "estimate cannot take a System. solve would work, or a Problem for each species that has no reaction"
        )
    data = guarded(problem).equations["u"]
    if data.domain.symmetry:
        raise IncompatibleError("estimate cannot take a symmetry. solve would work, or the whole solid as the domain")
    if data.reaction is not None:
        raise IncompatibleError("estimate cannot take a problem with a reaction; use solve, with a basis")
    if data.boundary.has_flux and not data.process.immobile:
        raise IncompatibleError(
            "estimate cannot take a Neumann or Robin condition, since its walks stop at the boundary. "
            "solve would work, or Dirichlet data on every side"
        )
    if asked := depends_on(data.process, data.domain):
        raise IncompatibleError(
            f"estimate cannot take {data.process!r}, which depends on {' and '.join(sorted(asked))}: "
            "its walks are told only where they are. solve would work"
        )
    if data.boundary.parts[-1].matches is not None:  # there is no "*"
        data.boundary.part_at(data.domain.project(scatter(data.domain, _BOUNDARY_PROBES)))  # names a bare side
    return data


class _NoBoundary(Domain):
    """A domain as an immobile process sees it: nothing ends at the boundary, even a walk that starts there."""

    def __init__(self, domain: Domain) -> None:
        self._domain = domain
        self.periodic_axes = domain.periodic_axes

    def bounds(self) -> tuple[Array, Array]:
        return self._domain.bounds()

    def distance(self, x: Array) -> Array:
        return np.full(x.shape[1], extent(self))


def _payoff(data: Equation) -> Payoff:
    return Payoff(data.initial, None if data.homogeneous else data.boundary, data.source)
