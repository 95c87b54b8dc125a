"""Data that are not written as callables of x: grids, earlier solutions and SciPy's interpolators."""

import functools
from collections.abc import Callable
from typing import Any

import numpy as np

from .._callables import call_owner
from .._interfaces.domain import Domain, scatter, slack
from .._results.solution import FinalState, Solution, SystemSolution
from ..toolkit import Array
from .gridded import Gridded, is_data_array, on_domain, warn_of_axis

_PROBES = 1024  # points at which an earlier solution's domain is tried against the new one


def adapted(name: str, datum: Any, domain: Domain, is_initial: bool) -> Any:
    """The datum as a callable that takes points (d, n), if it is of a kind that needs adapting; or else unchanged."""
    if isinstance(datum, SystemSolution):
        choices = " or ".join(f"solution[{species!r}]" for species in datum)
        raise TypeError(f"{name} is the solution of a whole system: choose one species, as in {choices}")
    if isinstance(datum, Solution) and is_initial:
        return _final_state(name, datum, domain)
    if is_data_array(datum) and datum.ndim:
        try:
            datum = Gridded(datum)
        except (TypeError, ValueError) as error:
            raise type(error)(f"{name}: {error}") from None
    if isinstance(datum, Gridded):
        if not is_initial:
            warn_of_axis(name, datum)
        return on_domain(name, datum, domain)
    if convention := _scipy_convention(datum):
        return _interpolator(name, datum, convention, domain, is_initial)
    return datum


def _final_state(name: str, solution: Solution, domain: Domain) -> FinalState:
    earlier = solution.domain
    if earlier.dim != domain.dim:
        raise ValueError(f"{name} is a solution in {earlier.dim} dimensions, and {domain!r} has {domain.dim}")
    state = FinalState.of(solution)
    x = scatter(domain, _PROBES)
    outside = x[:, earlier.distance(x) < -slack(earlier)]
    if np.isnan(state(outside)).any():  # a process that jumps has values there
        raise ValueError(f"{name} is a solution on {earlier!r}, which does not cover {domain!r}")
    return state


def is_table(datum: object) -> bool:
    """Whether a datum that has been `adapted` is one of SciPy's interpolators, or a polynomial, of one variable."""
    return isinstance(datum, np.poly1d) or _is_called_as(datum, "scipy.interpolate", "numpy.polynomial")


def _is_called_as(datum: object, *modules: str) -> bool:
    owner = call_owner(datum)
    return owner is not None and owner.__module__.startswith(modules)


def _scipy_convention(datum: object) -> str | None:
    """How one of SciPy's interpolators in several variables takes its points: as "rows", or by "ev"."""
    if not _is_called_as(datum, "scipy.interpolate"):
        return None
    from scipy import interpolate

    by_rows = (
        interpolate.RegularGridInterpolator,
        interpolate.RBFInterpolator,
        interpolate.LinearNDInterpolator,
        interpolate.NearestNDInterpolator,
        interpolate.CloughTocher2DInterpolator,
        interpolate.NdBSpline,
        interpolate.NdPPoly,
    )
    if isinstance(datum, by_rows):
        return "rows"
    return "ev" if hasattr(datum, "ev") else None


def _interpolator(name: str, datum: Any, convention: str, domain: Domain, is_initial: bool) -> Callable[[Array], Array]:
    kind = type(datum).__name__
    if not is_initial:
        call = "f(x.T)" if convention == "rows" else "f.ev(x[0], x[1])"
        raise TypeError(
            f"{name} is a {kind}, whose variables could be position, time or u. Say which by a callable of your own, "
            f"such as lambda x, t: {call}. Or use smcframe.Gridded."
        )
    if convention == "ev" and domain.dim != 2:
        raise ValueError(f"{name} is a {kind}, which has two variables, and {domain!r} has {domain.dim}")
    return functools.partial(_by_rows if convention == "rows" else _by_ev, datum)


def _by_rows(interpolator: Any, x: Array) -> Any:
    return interpolator(x.T)


def _by_ev(interpolator: Any, x: Array) -> Any:
    return interpolator.ev(x[0], x[1])
