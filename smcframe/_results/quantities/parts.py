"""What `over=` names, laid on a space: the whole domain, a region or a side."""

import numbers
from collections.abc import Callable
from functools import cached_property
from typing import TypeAlias

import numpy as np

from ..._errors import IncompatibleError
from ..._interfaces.domain import Domain, girth, wrapped
from ..._interfaces.space import all_nodes
from ..._precision import ROUNDING
from ..._record.piece import Layout
from ..._record.surface import just_inside
from ...toolkit import Array

Over: TypeAlias = str | int | None

_CONSTANT = 1e-6  # an interpolant of zeros and ones that is this near to either belongs to an element with only one


class Part:
    """The whole domain, of which regions and sides are variants.

    Attributes:
        label: What messages call it.
        is_side: Whether it lies on the boundary.
    """

    label = "the domain"
    is_side = False

    def __init__(self, layout: Layout) -> None:
        self.space = layout.space
        self.domain = layout.space.domain

    def holds(self, x: Array) -> Array:
        """Whether points of the domain, or for a side points of the boundary, belong to it."""
        return np.ones(x.shape[1], bool)

    def integrate(self, f: Callable[[Array], Array]) -> float:
        """The integral of a function of points by the space's own rule. It is read in the part only."""
        return float(self.space.integrate(lambda x: f(x) * girth(self.domain, x)))

    @cached_property
    def measure(self) -> float:
        """Its volume or area, by that rule."""
        return self.integrate(lambda x: np.ones(x.shape[1]))

    def total(self, values: Array) -> float:
        """The integral of the function with these values, (n + m,)."""
        return self._by_rule(values) if self._weights is None else float(values @ self._weights)

    def _by_rule(self, values: Array) -> float:
        return self.integrate(lambda x: self.space.evaluate(values[None], x)[0])

    @cached_property
    def _weights(self) -> Array | None:
        """The lumped mass, which is far quicker than the rule, if the two agree even on a rough function."""
        weak = self.space.weak_form()
        if weak is None or self.is_side:
            return None
        weights = np.bincount(weak.site_nodes, weak.site_mass * girth(self.domain, weak.sites) * self.holds(weak.sites))
        rough = np.cos(np.arange(len(weights)) ** 2.0)
        agrees = abs(rough @ weights - self._by_rule(rough)) <= ROUNDING * weights.sum()
        return weights if agrees else None

    @cached_property
    def is_cut(self) -> bool:
        """Whether it ends within an element, where that rule cannot follow it."""
        return False

    def nodes(self) -> tuple[Array, Array]:
        """The numbers of the nodes in its closure, perhaps repeated, and for each a point of it within rounding."""
        x = self.space.nodes if self.space.exterior else all_nodes(self.space)
        chosen = np.flatnonzero(self.holds(x) & (not self.is_side))
        return chosen, x[:, chosen]


class Region(Part):
    """A named region."""

    def __init__(self, layout: Layout, name: str) -> None:
        super().__init__(layout)
        self.label = f"the region {name!r}"
        self._predicate = self.domain.named_regions()[name]
        self._known = np.empty(0), np.empty(0, bool)  # the points of the rule, and which of them it holds

    def holds(self, x: Array) -> Array:
        if self.domain.cell_mesh() is None:  # a mesh's tags hold on the boundary too
            x = just_inside(self.domain, wrapped(self.domain, x))
        return np.array(self._predicate(x), bool)

    def integrate(self, f: Callable[[Array], Array]) -> float:
        def masked(x: Array) -> Array:
            known, inside = self._known
            if not np.array_equal(x, known):
                _, inside = self._known = x.copy(), self.holds(x)
            return restricted(f, x, inside)

        return super().integrate(masked)

    @cached_property
    def is_cut(self) -> bool:
        weak = self.space.weak_form()

        def disputed(x: Array) -> Array:
            """Where the indicator is not its own interpolant, as it is on an element that is all in or all out."""
            due = 1.0 if weak is None else weak.interpolate(self.holds(weak.sites)[None].astype(float), x)[0]
            return (abs(self.holds(x) - due) > _CONSTANT).astype(float)

        return self.space.integrate(disputed) != 0 or not self.measure

    def nodes(self) -> tuple[Array, Array]:
        weak = self.space.weak_form()
        if weak is None:
            return super().nodes()
        inside = self.holds(weak.sites)
        return weak.site_nodes[inside], weak.sites[:, inside]


class Side(Part):
    """A named side."""

    is_side = True

    def __init__(self, layout: Layout, name: str) -> None:
        super().__init__(layout)
        self.label = f"the side {name!r}"
        self._name = name
        self._predicate = self.domain.named_sides()[name]
        self._surface = layout.surface
        self._basis = layout.basis

    def holds(self, x: Array) -> Array:
        return np.asarray(self._predicate(wrapped(self.domain, x)), bool)

    def integrate(self, f: Callable[[Array], Array]) -> float:
        if self._surface is None:
            raise IncompatibleError(
                f"{self._basis!r} has no weak form on {self.domain!r}, and so no quadrature on {self.label}. "
                "Pass a basis that has one, as all do that take a Neumann condition."
            )
        entries = self._surface.sides[self._name]
        x = self._surface.points[:, entries]
        return float(f(x) * girth(self.domain, x) @ self._surface.faces.weights[entries])

    @cached_property
    def is_cut(self) -> bool:
        return self._surface is None or self._surface.is_cut(self._name)

    def nodes(self) -> tuple[Array, Array]:
        if self._surface is None:
            return super().nodes()
        entries = self._surface.sides[self._name]
        return self._surface.faces.nodes[entries], self._surface.points[:, entries]


def restricted(f: Callable[[Array], Array], x: Array, inside: Array) -> Array:
    """f at the points that are inside, and zero at the others."""
    values = np.zeros(x.shape[1])
    values[inside] = f(x[:, inside])
    return values


def part_of(layout: Layout, over: Over) -> Part:
    """The region or the side of that name, or else the whole domain."""
    if over is None:
        return layout.derived(Part)
    domain = layout.space.domain
    over = _name(domain, "over", over)
    is_region, is_side = over in domain.named_regions(), over in domain.named_sides()
    if is_region and is_side:
        raise ValueError(f"{over!r} names both a region and a side of {domain!r}: rename one of them")
    if not (is_region or is_side):
        raise ValueError(f"{domain!r} has no region or side {over!r}. {_names(domain)}")
    return layout.derived(Region, over) if is_region else layout.derived(Side, over)


def side_name(domain: Domain, side: str | int) -> str:
    """The name of a side of the domain, from what a user gives."""
    side = _name(domain, "side", side)
    if side not in domain.named_sides():
        raise ValueError(f"{domain!r} has no side {side!r}. {_names(domain)}")
    return side


def _name(domain: Domain, argument: str, given: object) -> str:
    """A group that a mesh file only numbers is named by that number."""
    if isinstance(given, bool) or not isinstance(given, str | numbers.Integral):
        raise TypeError(f"{argument} must be the name of a part of the domain, got {given!r}. {_names(domain)}")
    return str(given)


def unseen(part: Part) -> ValueError:
    """The error for a part in which no point was found."""
    return ValueError(f"{part.label} is empty, or so small that it lies between the nodes: let elements end on it")


def _names(domain: Domain) -> str:
    named = {"regions": domain.named_regions(), "sides": domain.named_sides()}
    return " ".join(
        f"Its {kind} are {', '.join(map(repr, names))}." if names else f"It names no {kind}."
        for kind, names in named.items()
    )
