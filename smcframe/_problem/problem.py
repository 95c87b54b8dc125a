"""The equation, with no word of how to solve it."""

import inspect
from collections.abc import Callable
from typing import Any, TypeAlias

import numpy as np

from . import _registry
from ._callables import ByName, Constant, Pointwise, describe
from ._interfaces.domain import Domain
from ._interfaces.plugin import require
from ._interfaces.process import Process
from .toolkit import number

Datum: TypeAlias = float | Callable[..., Any]


class Problem:
    """The equation u_t + L u = reaction(u, x, t, grad) + source(x, t), where -L generates `process`.

    Callables are ordinary NumPy functions of many points at once: `x` and `grad` have shape (d, n),
    `u` and `t` have shape (n,), and the result has shape (n,).

    Args:
        domain: Where the equation holds.
        initial: u at the start, as a number or a callable of x.
        process: The stochastic process. The default is `Brownian()`, for which L is minus the Laplacian.
        reaction: A callable that asks by name for any of `u`, `x`, `t` and `grad`. A callable of one
            argument with another name gets `u`, and so do NumPy's and SciPy's own.
        source: A number or a callable of x and t.
        boundary: u on the boundary, or on the whole exterior for a process that jumps, as a number or a
            callable of x and t.
    """

    def __init__(
        self,
        domain: Domain,
        initial: Datum,
        *,
        process: Process | None = None,
        reaction: Callable[..., Any] | None = None,
        source: Datum | None = None,
        boundary: Datum = 0,
    ) -> None:
        self.domain = require("domain", domain, Domain)
        if process is None:
            process = _registry.built_in("processes", "Brownian")()
        self.process = require("process", process, Process)
        self.initial, self.reaction, self.source, self.boundary = initial, reaction, source, boundary
        Data(self)  # refuses bad input now

    def __repr__(self) -> str:
        names = ("initial", "reaction", "source", "boundary")
        data = (f"{name}={describe(getattr(self, name))}" for name in names if getattr(self, name) is not None)
        return f"Problem({self.domain!r}, process={self.process!r}, {', '.join(data)})"


class Data:
    """A problem as it stands when a run begins, with its callables guarded."""

    def __init__(self, problem: Problem) -> None:
        require("problem", problem, Problem)
        self.domain, self.process = problem.domain, problem.process
        self.initial = _guard("initial", problem.initial, ("x",))
        self.source = None if problem.source is None else _guard("source", problem.source, ("x", "t"))
        self.boundary = _guard("boundary", problem.boundary, ("x", "t"))
        self.reaction = None if problem.reaction is None else ByName("reaction", problem.reaction)
        self.homogeneous = isinstance(self.boundary, Constant) and self.boundary.value == 0


def _guard(name: str, datum: Datum, arguments: tuple[str, ...]) -> Pointwise | Constant:
    call = f"{name}({', '.join(arguments)})"
    if not callable(datum):
        try:
            return Constant(number(name, datum))
        except TypeError:
            raise TypeError(f"{name} must be a number or a callable {call}, got {datum!r}") from None
    if isinstance(datum, np.ufunc) and datum.nin != len(arguments):  # it would take t for its output
        raise TypeError(f"{name} is called as {call}, but np.{datum.__name__} takes {datum.nin} arguments")
    try:
        signature = inspect.signature(datum, follow_wrapped=False)
    except ValueError:  # some compiled callables have none
        return Pointwise(name, datum, arguments)
    try:
        given = signature.bind(*arguments).arguments
    except TypeError:
        raise TypeError(f"{name} is called as {call}, but takes {signature}") from None
    if len(arguments) == 2 and (given.get("t", "t") != "t" or given.get("x", "x") != "x"):
        raise TypeError(f"{name} is called as {call}, in that order, but takes {signature}")
    return Pointwise(name, datum, arguments)
