"""A problem as it stands when a run begins, with its callables guarded. A scalar problem is a system of one."""

from collections.abc import Mapping
from typing import Any

from .._callables import ByName
from .._interfaces.domain import Domain, has_boundary
from .._interfaces.process import Process
from ..toolkit import number
from .boundary import Boundary, Neumann
from .regions import constant, is_by_region, piecewise, positional
from .symmetry import Revolved, require_symmetry


class Equation:
    """The equation of one species.

    Attributes:
        name: What callables call the species.
        gradients: For each name of a gradient that the reaction asks for, the species that it belongs to.
        homogeneous: Whether the boundary data are Dirichlet data of zero.
    """

    def __init__(self, domain: Domain, name: str, terms: Any, species: tuple[str, ...], is_system: bool) -> None:
        def label(term: str) -> str:
            return f"{term} of {name}" if is_system else term

        self.name = name
        self.domain = domain
        self.process: Process = terms.process
        self.initial = positional(label("initial"), terms.initial, domain, ("x",))
        self.source = None if terms.source is None else positional(label("source"), terms.source, domain, ("x", "t"))

        gradients = {f"grad_{other}": other for other in species} if is_system else {"grad": name}

        def reaction(called: str, function: Any) -> ByName:
            return ByName(called, function, (*species, "x", "t", *gradients), name, strict=is_system)

        def entry(called: str, datum: Any) -> ByName:
            return reaction(called, datum) if callable(datum) else constant(called, number(called, datum))

        self.reaction = None
        if is_by_region(terms.reaction):
            self.reaction = piecewise(label("reaction"), terms.reaction, domain, entry)
        elif terms.reaction is not None:
            self.reaction = reaction(label("reaction"), terms.reaction)
        asks = () if self.reaction is None else self.reaction.asks
        self.gradients = {key: other for key, other in gradients.items() if key in asks}

        self.boundary = Boundary(label("boundary"), terms.boundary, domain, name, species)
        if self.process.immobile or not has_boundary(domain):
            self._refuse_conditions(label("boundary"))
            nothing = Neumann() if self.process.immobile else 0
            self.boundary = Boundary(label("boundary"), nothing, domain, name, species)
        if domain.symmetry is not None and not self.process.immobile:
            self.process = Revolved(self.process)
            self.boundary.revolve()
        self.homogeneous = self.boundary.homogeneous

    def _refuse_conditions(self, label: str) -> None:
        """Where no boundary condition holds, only the default and a flux of zero may be written."""
        insulated = all(part.value is None and part.flux is None for part in self.boundary.parts)
        if not (self.boundary.homogeneous or insulated):
            reason = "its process is immobile" if self.process.immobile else "the domain is periodic on every axis"
            raise ValueError(f"{label} would be ignored, since {reason}: leave it out")


class Data:
    """Every equation of a problem.

    Attributes:
        domain: The domain.
        equations: By the name of the species. A scalar problem has one, named "u".
        names: Those names, in order.
        is_system: Whether the problem is a `System`.
    """

    def __init__(self, domain: Domain, species: Mapping[str, Any], is_system: bool) -> None:
        if domain.symmetry is not None:
            require_symmetry(domain)
        self.domain = domain
        self.is_system = is_system
        self.names = tuple(species)
        self.equations = {name: Equation(domain, name, terms, self.names, is_system) for name, terms in species.items()}
