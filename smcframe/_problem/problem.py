"""What a user writes: one equation, or a system of them."""

import keyword
from collections.abc import Callable, Mapping
from typing import Any, Generic, TypeVar

from .. import _registry
from .._callables import describe
from .._interfaces.domain import Domain
from .._interfaces.plugin import require
from .._interfaces.process import Process
from .._results import Solution, SystemSolution
from .boundary import Conditions
from .data import Data
from .guards import Datum
from .regions import Regional

Solved = TypeVar("Solved", Solution, SystemSolution)

_RESERVED = ("x", "t", "grad")


class Posed(Generic[Solved]):
    """Tells type checkers what `solve` returns for each kind of problem."""


class Species:
    """One unknown of a `System`. Its arguments are those of `Problem`.

    A reaction, a flux or a conductivity asks by name for any species, for `x` and `t`, and, a reaction, for the
    gradient of a species as `grad_NAME`.
    """

    def __init__(
        self,
        initial: Regional,
        *,
        process: Process | None = None,
        reaction: Callable[..., Any] | Mapping[Any, Datum] | None = None,
        source: Regional | None = None,
        boundary: Conditions = 0,
    ) -> None:
        if process is None:
            process = _registry.built_in("processes", "Brownian")()
        self.process = require("process", process, Process)
        self.initial = initial
        self.reaction = reaction
        self.source = source
        self.boundary = boundary

    def __repr__(self) -> str:
        return f"Species({_terms(self)})"


class Problem(Posed[Solution]):
    """The equation u_t + L u = reaction(u, x, t, grad) + source(x, t), where -L generates `process`.

    Callables are ordinary NumPy functions of many points at once: `x` and `grad` have shape (d, n),
    `u` and `t` have shape (n,), and the result has shape (n,). The initial data, the reaction and the source may each
    be a dictionary by the names of the domain's regions, with "*" for the rest.

    Args:
        domain: Where the equation holds.
        initial: u at the start: a number, a callable of x, a `Gridded`, an `xarray.DataArray`, or an earlier
            `Solution`, which is read at its end.
        process: The stochastic process. The default is `Brownian()`, for which L is minus the Laplacian.
        reaction: A callable that asks by name for any of `u`, `x`, `t` and `grad`. A callable of one
            argument with another name gets `u`, and so do NumPy's and SciPy's own.
        source: A number, or a callable of x and t, or of either by name.
        boundary: A number or such a callable for Dirichlet data, which hold on the whole exterior for a
            process that jumps; a `Neumann` or a `Robin`; or a dictionary of these. A key is the name of a side, a
            predicate of x, or "*" for the rest, and the first that matches a point wins.
    """

    def __init__(
        self,
        domain: Domain,
        initial: Regional,
        *,
        process: Process | None = None,
        reaction: Callable[..., Any] | Mapping[Any, Datum] | None = None,
        source: Regional | None = None,
        boundary: Conditions = 0,
    ) -> None:
        self.domain = require("domain", domain, Domain)
        self.process = Species(initial, process=process).process
        self.initial = initial
        self.reaction = reaction
        self.source = source
        self.boundary = boundary
        guarded(self)  # refuses bad input now

    def __repr__(self) -> str:
        return f"Problem({self.domain!r}, {_terms(self)})"


class System(Posed[SystemSolution]):
    """Species that react with each other on one domain, each with its own process and boundary conditions.

    Args:
        domain: Where the equations hold.
        **species: Each `Species`, under the name by which reactions ask for it.
    """

    def __init__(self, domain: Domain, /, **species: Species) -> None:
        self.domain = require("domain", domain, Domain)
        if not species:
            raise TypeError("a System needs at least one species, as in System(domain, u=Species(...))")
        for name, each in species.items():
            if name in _RESERVED or name.startswith("grad_"):
                raise ValueError(f"a species cannot be named {name}: reactions ask for x, t and grad_NAME too")
            if not name.isidentifier() or keyword.iskeyword(name):
                raise ValueError(f"a species cannot be named {name!r}: no reaction could ask for it")
            require(f"the species {name}", each, Species)
        self.species = species
        guarded(self)  # refuses bad input now

    def __repr__(self) -> str:
        return f"System({self.domain!r}, {', '.join(f'{name}={each!r}' for name, each in self.species.items())})"


def guarded(problem: Posed[Any]) -> Data:
    """A problem as it stands now, with its callables guarded."""
    if isinstance(problem, System):
        return Data(problem.domain, problem.species, is_system=True)
    require("problem", problem, Problem)
    assert isinstance(problem, Problem)
    return Data(problem.domain, {"u": problem}, is_system=False)


def _terms(owner: Species | Problem) -> str:
    names = ("initial", "reaction", "source", "boundary")
    data = (f"{name}={describe(getattr(owner, name))}" for name in names if getattr(owner, name) is not None)
    return f"process={owner.process!r}, {', '.join(data)}"
