"""Spectral elements on boxes, on meshes of cells, and on the patches of a plane domain."""

from collections.abc import Mapping, Sequence
from typing import Any, Self

import numpy as np
from numpy.typing import ArrayLike

import smcframe as smc
from smcframe.toolkit import Array, integer

from ._box_elements.mesh import BoxElements
from ._box_elements.rectangle import RectangleSpace
from ._box_elements.space import BoxElementSpace
from ._element_arguments import (
    HIGHEST_DEGREE,
    Degree,
    box_cuts,
    checked_breaks,
    checked_degree,
    flattened,
    require_room,
)
from ._patches.adaptation import adapted_plan
from ._patches.families import Families
from ._patches.local import local_choice
from ._patches.mesh import PatchMesh
from ._patches.space import PatchSpace
from ._shared.cuts import MOST_LAYERS, Cuts
from ._shared.orders import require_classical
from ._unstructured import adaptation
from ._unstructured.errors import MeshSpace
from ._unstructured.given import layout_of, remembered, roots_to_refine
from ._unstructured.layout import Layout
from ._unstructured.plan import Plan

_SPLIT_FROM = 20  # the degree from which `refined` halves the elements instead of raising it


class SpectralElement(smc.Basis):
    """Continuous piecewise polynomials at Gauss-Lobatto nodes.

    They serve boxes of up to three dimensions, periodic or not, and any domain that offers a mesh or patches.

    Args:
        degree: The degree along each side of an element, at most 128. On a box it may also be one number an axis,
            or one sequence an axis with a degree for each gap between breaks. On an interval that may be flat.
        elements: The number of elements in each gap between breaks: with none, along a side of the box or of each
            patch. The thin patches that form the rim of a polar domain get half as many, rounded up, in depth.
            On a mesh, the number along each edge of a cell, which is rounded up to be even unless all cells are
            quadrilaterals or hexahedra.
        breaks: Where elements must meet. On a box, coordinates: one sequence an axis, or a flat one on an interval.
            On patches, fractions of a side: one sequence for each family of sides that must be cut alike, in the
            order in which the patches' u and v first belong to one. Breaks are sorted, and any that repeats
            another or lies on an end is dropped.
        layers: The number of further layers of elements towards each corner of the boundary, each a quarter as
            deep as the last. Right and acute corners, and the ends of an interval, get half as many, rounded down.
            On a plane or extruded mesh, the points where sides or regions meet are corners too.
        refinement: How the solver refined a mesh or patches locally, as the `arguments()` of its basis have it.
    """

    _plan: Plan | None = None  # which a pickle of release 0.2.0 lacks

    def __init__(
        self,
        degree: int | Sequence[int | Sequence[int]],
        elements: int = 2,
        breaks: ArrayLike | Sequence[ArrayLike] | None = None,
        *,
        layers: int = 0,
        refinement: Mapping[str, Any] | None = None,
    ) -> None:
        self.degree = checked_degree(degree)
        self.elements = integer("elements", elements)
        self.breaks = checked_breaks(breaks)
        self.layers = integer("layers", layers, 0)
        if self.layers > MOST_LAYERS:
            raise ValueError(f"layers must be at most {MOST_LAYERS}, got {layers}: more would pass rounding")
        self._plan = None if refinement is None else Plan.read(refinement)
        if self.degree == self.elements == 1 and self.breaks is None and refinement is None:
            raise ValueError("degree or elements must be at least 2, so that there are interior nodes")

    def arguments(self) -> dict[str, Any]:
        arguments = super().arguments()
        if self._own_constructor:  # leave out what version 1 files do not have
            if self.breaks is None:
                del arguments["breaks"]
            if not self.layers:
                del arguments["layers"]
            if self._plan is None:
                del arguments["refinement"]
        return arguments

    def __repr__(self) -> str:
        if not self._own_constructor or (self._plan is None and " ..." not in super().__repr__()):
            return super().__repr__()
        degrees = flattened(self.degree)
        parts = [f"<{min(degrees)} to {max(degrees)}>" if len(set(degrees)) > 1 else str(degrees[0])]
        parts.append(f"elements={self.elements}")
        if self.breaks is not None:
            parts.append(f"breaks=<{sum(map(len, self.breaks))} in all>")
        if self.layers:
            parts.append(f"layers={self.layers}")
        if self._plan is not None:
            parts.append(f"refinement=<{self._plan}>")
        return f"{type(self).__name__}({', '.join(parts)})"

    def build(self, domain: smc.Domain, needs: smc.Needs) -> smc.Space:
        if not _serves(domain):
            raise smc.IncompatibleError(
                "it needs a box of up to three dimensions, a domain with a mesh, or a plane domain that offers patches"
            )
        require_classical(needs.order)
        if (layout := self._layout(domain)) is not None:
            return MeshSpace(domain, layout, layout.elements(self._common_degree()))
        if not self._on_patches(domain):
            space = self._box_elements(domain).build(domain)
            return RectangleSpace(domain, space.axes) if domain.dim == 2 and not domain.periodic_axes else space
        families = Families(domain)
        partitions = [cuts.edges() for cuts in families.cuts(self.elements, self.breaks, self.layers)]
        return PatchSpace(PatchMesh(domain, self._common_degree(), families, partitions))

    def size(self, domain: smc.Domain, needs: smc.Needs) -> int:
        if not _serves(domain):
            return 0
        if (layout := self._layout(domain)) is not None:
            return layout.nodes(self._common_degree())
        if self._on_patches(domain):
            families = Families(domain)
            sheets = [cuts.elements for cuts in families.cuts(self.elements, self.breaks, self.layers)]
            return families.nodes(sheets, self._common_degree())
        size = 1
        for axis, (cuts, degrees) in enumerate(self._box_cuts(domain)):
            gaps = sum(count * degree for count, degree in zip(cuts.repeats(), degrees, strict=True))
            size *= gaps + (axis not in domain.periodic_axes)
        return size

    def refined(self) -> Self | None:
        if self._plan is not None and isinstance(self.degree, int) and self._own_constructor:
            refinement = self._plan.deeper().table()
            higher = self.degree + 1 + self.degree // 16
            return type(self)(higher, self.elements, refinement=refinement) if higher <= HIGHEST_DEGREE else None
        if (mesh := self._whole_box_mesh()) is not None:
            finer = mesh.refined()
            if max(map(max, finer.degrees)) <= HIGHEST_DEGREE:
                return self._naming(finer)
        degree = _raised(self.degree)
        elements = self.elements
        if isinstance(self.degree, int) and self.degree >= _SPLIT_FROM and self.breaks is None:
            degree = 2 * self.degree // 3 + 1
            elements = 2 * self.elements
        elif max(flattened(degree)) > HIGHEST_DEGREE:
            degree = self.degree
            elements = 2 * self.elements
        if not self._own_constructor:
            return type(self)(degree, elements)  # type: ignore[arg-type]
        arguments = {} if self.breaks is None else {"breaks": _listed(self.breaks)}
        # In a wide corner a higher degree alone would gain too little for the difference to show the error.
        layers = min(self.layers + 1, MOST_LAYERS)
        return type(self)(degree, elements, **arguments, layers=layers)  # type: ignore[arg-type]

    def adapted(self, evidence: smc.Evidence) -> Self | None:
        if not self._own_constructor:
            return None
        space = evidence.space
        if isinstance(space, MeshSpace):
            if self.degree == 1:
                return None  # it has no spectrum to go by
            choice = adaptation.adapted(space, evidence)
            return self if choice is None else self._chosen(choice)
        if space.domain.is_box:
            if len(space.domain.patches()) > 1 and self._on_patches(space.domain):
                return None  # breaks would mean coordinates, and the present elements have none
            mesh = BoxElements.of(space) if isinstance(space, BoxElementSpace) else self._box_elements(space.domain)
            better = mesh.adapted(evidence)
            return self if better is mesh else self._naming(better)
        assert isinstance(space, PatchSpace)
        plan = adapted_plan(space.sheets, evidence)
        if plan is None:
            return self
        if choice := local_choice(space.sheets, evidence, plan.nodes(space.mesh.families)):
            return self._chosen(choice)
        return type(self)(plan.degree, 1, _listed([edges[1:-1] for edges in plan.partitions]))

    @classmethod
    def suggest(cls, domain: smc.Domain, needs: smc.Needs) -> tuple[float, smc.Basis] | None:
        if cls.__init__ is SpectralElement.__init__ and needs.order == 2 and (roots := roots_to_refine(domain)):
            return 1 if domain.cell_mesh() is None else 3, cls._chosen(adaptation.first_choice(roots))
        is_disc = domain.is_ball and domain.dim == 2 and needs.order == 2  # where no other basis adapts
        return (3 if is_disc else 1, cls(7 if domain.dim < 3 else 4)) if _serves(domain) else None

    @classmethod
    def examples(cls) -> list[Self]:
        return [cls(6, 1), cls(4, 3)]

    @property
    def _own_constructor(self) -> bool:
        return type(self).__init__ is SpectralElement.__init__

    @classmethod
    def _chosen(cls, choice: adaptation.Choice) -> Self:
        return cls(choice.degree, choice.layout.parts, refinement=remembered(choice.layout).plan.table())

    def _layout(self, domain: smc.Domain) -> Layout | None:
        """That of elements on a mesh, or None if they are on a box or on patches."""
        if self._plan is None and (domain.is_box or domain.cell_mesh() is None):
            return None
        if self.breaks is not None:
            raise smc.IncompatibleError("it takes no breaks on a mesh: name regions or sides, and elements meet there")
        return layout_of(domain, self._plan, self.elements, self.layers)

    def _on_patches(self, domain: smc.Domain) -> bool:
        """A plane box with one degree and no breaks is cut as a patch: stored files have its nodes in that order."""
        if not domain.is_box:
            return True
        plain = isinstance(self.degree, int) and self.breaks is None
        return plain and not domain.periodic_axes and bool(domain.patches())

    def _common_degree(self) -> int:
        if not isinstance(self.degree, int):
            raise smc.IncompatibleError("its degree must be one number, except on a box")
        return self.degree

    def _naming(self, mesh: BoxElements) -> Self:
        return type(self)(_listed(mesh.degrees), 1, _listed(mesh.edges))

    def _whole_box_mesh(self) -> BoxElements | None:
        """The mesh, if the arguments give it without the box: as one more break than degrees, they list its ends."""
        if not self._own_constructor or isinstance(self.degree, int) or self.breaks is None:
            return None
        degrees = tuple(np.array(each, ndmin=1) for each in self.degree)
        by_gap = all(isinstance(each, tuple) for each in self.degree)
        listed = [len(each) + 1 for each in degrees] == [len(each) for each in self.breaks]
        if by_gap and listed and self.elements == 1 and not self.layers:
            return BoxElements(self.breaks, degrees)
        return None

    def _box_cuts(self, box: smc.Domain) -> list[tuple[Cuts, tuple[int, ...]]]:
        return box_cuts(box, self.degree, self.elements, self.breaks, self.layers)

    def _box_elements(self, box: smc.Domain) -> BoxElements:
        axes = self._box_cuts(box)
        edges = tuple(cuts.edges() for cuts, _ in axes)
        degrees = tuple(np.repeat(each, cuts.repeats()) for cuts, each in axes)
        for axis in range(box.dim):
            require_room(edges[axis], degrees[axis], axis)
        return BoxElements(edges, degrees)


def _serves(domain: smc.Domain) -> bool:
    return domain.dim <= 3 if domain.is_box else domain.cell_mesh() is not None or bool(domain.patches())


def _raised(degree: Degree) -> Degree:
    return degree + max(2, degree // 6) if isinstance(degree, int) else tuple(map(_raised, degree))


def _listed(arrays: Sequence[Array]) -> list[list[Any]]:
    return [each.tolist() for each in arrays]


@smc.hookimpl
def smcframe_register() -> list[type]:
    return [SpectralElement]
