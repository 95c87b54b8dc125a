"""The cubes that a plan makes of a domain's mesh, and the elements on them."""

from functools import cached_property

import numpy as np

import smcframe as smc
from smcframe.toolkit import Array

from .._elements.elements import LEAST_GAP, Elements, inverted
from .._elements.reference import lattice, on_facet
from .._shared.cuts import LAYER_RATIO
from .._shared.lobatto import element_rule
from .bisection import Leaves
from .cubes import Cubes
from .layers import CORNER_RATIOS, layered
from .numbering import by_appearance, lattice_numbers
from .plan import Plan, depths
from .roots import Roots

_POINTS_AT_ONCE = 2**16  # that a map is given, so that its work arrays stay small


class Layout:
    """A refined mesh, for elements of any degree.

    Args:
        roots: The domain's cells.
        plan: How they are refined.
        parts: The number of cubes along each edge of a leaf. It is made even unless all leaves are cubes.
        leaves: Those of the plan, if they are at hand.
    """

    def __init__(self, roots: Roots, plan: Plan, parts: int, leaves: Leaves | None = None) -> None:
        self.roots = roots
        self.plan = plan
        self.parts = parts
        has_more = (len(plan.splits) and not roots.can_be_bisected) or (len(plan.levels) and not roots.is_extruded)
        vertices = roots.mesh.points.shape[1] + len(plan.splits)
        if has_more or (plan.corners[:, 0] >= vertices).any() or (plan.facets[:, 0] >= len(roots.is_border)).any():
            raise smc.IncompatibleError("its refinement was made for another mesh")
        self.leaves = leaves or Leaves.of(roots).split(plan.splits, plan.shares)[0]
        self.is_split = bool(len(plan.splits)) or not roots.are_cubes
        self.corner_depths = depths(plan.corners, vertices)
        self.facet_depths = depths(plan.facets, len(roots.is_border))

    @cached_property
    def _round_corners(self) -> tuple[Cubes, range]:
        """The cubes with their layers at corners, and the numbers of the vertices that those added."""
        cubes = Cubes.split(self.leaves) if self.is_split else Cubes.whole(self.leaves)
        cubes = cubes.divided(self._divisions)
        first = cubes.vertices.max() + 1
        for layer in range(self.corner_depths.max()):
            cubes = layered(cubes, np.flatnonzero(self.corner_depths > layer), CORNER_RATIOS[layer])
        return cubes, range(first, cubes.vertices.max() + 1)

    @property
    def is_ring(self) -> Array:
        """Whether each cube of the base is in a layer round a corner, other than the first and the last."""
        added, oldest = self._round_corners[1], self.base.vertices.min(axis=1)
        return np.asarray((added.start <= oldest) & (oldest < added.stop))

    @cached_property
    def base(self) -> Cubes:
        """The cubes, before any extrusion."""
        # Corners come first: a thin cube that shrinks towards a vertex leaves frustums that are nearly flat.
        cubes = self._round_corners[0]
        if self.facet_depths.max() > 0:
            found = np.append(self.facet_depths, 0)[self.roots.facets_at(self.leaves.root[cubes.leaf], cubes.corners)]
            vertices = cubes.vertices
            for layer in range(self.facet_depths.max()):
                cubes = layered(cubes, vertices[found.max(axis=2) > layer], LAYER_RATIO)
        return cubes.by_leaf()

    @cached_property
    def heights(self) -> Array:
        """The shares of the height at which the columns of an extruded mesh are cut, with both ends."""
        if len(self.plan.levels):
            return np.concatenate([[0], self.plan.levels, [1]])
        return np.linspace(0, 1, self._divisions + 1)

    @cached_property
    def cubes(self) -> Cubes:
        return self.base.extruded(self.heights) if self.roots.is_extruded else self.base

    @property
    def key(self) -> tuple[object, ...]:
        """The same for equal layouts."""
        return self.roots, self.parts, self.plan.key()

    @cached_property
    def flatness(self) -> float:
        """The least volume that the unit tangents span, at the middle of any cube."""
        dim = self.cubes.dim
        x = self.place(np.arange(len(self.cubes.leaf)), 1e-2 * np.vstack([np.eye(dim), -np.eye(dim)]))
        tangents = (x[..., :dim] - x[..., dim:]).transpose(2, 0, 1)
        return float(np.nan_to_num(abs(inverted(tangents)[1]) / np.linalg.norm(tangents, axis=1).prod(axis=0)).min())

    def nodes(self, degree: int) -> int:
        """About how many there are. It builds nothing for a mesh that is only divided, however finely."""
        dim = self.roots.dim
        if self.corner_depths.max() > 0 or self.facet_depths.max() > 0:
            count = len(self.base.leaf) if self._divisions == 1 else self._unlayered + self._in_layers
        else:
            count = self._unlayered
        outer = self.roots.is_boundary.sum() * (count / len(self.roots.mesh.cells)) ** (1 - 1 / dim)
        nodes = int(count * degree**dim + min(outer, count) * degree ** (dim - 1) / 2) + 1
        return nodes * (
            (len(self.plan.levels) + 1 if len(self.plan.levels) else self._divisions) * degree + 1
            if self.roots.is_extruded
            else 1
        )

    def place(self, cubes: Array, within: Array) -> Array:
        """The points, (d, m, q), that lie at points of the reference element, (q, d) or (m, q, d), in m cubes."""
        count, dim = within.shape[-2:]
        x = np.empty((dim, len(cubes), count))
        step = max(1, _POINTS_AT_ONCE // count)
        for some in (slice(first, first + step) for first in range(0, len(cubes), step)):
            reference = self.cubes.in_roots(cubes[some], within[some] if within.ndim == 3 else within)
            roots = self.leaves.root[self.cubes.leaf[cubes[some]]].repeat(count)
            x[:, some] = self.roots.whole.place(roots, reference.reshape(-1, dim).T.copy()).reshape(dim, -1, count)
        return x

    def elements(self, degree: int) -> Elements:
        """Refuses any that fold, or come too near rounding."""
        dim = self.cubes.dim
        numbers, is_boundary = lattice_numbers(self.cubes.vertices, degree)
        is_outer = np.zeros(numbers.max() + 1, bool)
        for axis, end in np.ndindex(dim, 2):
            is_outer[numbers[is_boundary[axis, end]][:, on_facet(dim, degree, axis, end)]] = True
        numbers = by_appearance(numbers, is_outer)
        points = np.empty((dim, numbers.max() + 1))
        ticks = element_rule(degree).nodes
        points[:, numbers] = self.place(np.arange(len(numbers)), ticks[lattice(dim, degree)])
        interior = points.shape[1] - int(is_outer.sum())
        if not interior:
            raise smc.IncompatibleError("its elements leave no interior node")
        elements = Elements(degree, points, interior, numbers, is_boundary, self.place)
        if not (elements.volumes > 0).all():
            point = points[:, numbers.flat[np.nan_to_num(elements.volumes).argmin()]]
            raise smc.IncompatibleError(
                f"an element folds or pinches at x = {point}. Unless the mesh does, a higher degree would follow it"
            )
        if (gap := elements.widths.min() * (ticks[1] - ticks[0]) / 2) < LEAST_GAP * elements.rounding:
            raise smc.IncompatibleError(
                f"its smallest elements have nodes {gap:.1e} apart, which is too near rounding: use fewer layers"
            )
        return elements

    @property
    def _divisions(self) -> int:
        return (self.parts + 1) // 2 if self.is_split else self.parts

    @property
    def _unlayered(self) -> int:
        count = int((self.leaves.vertices >= 0).sum()) if self.is_split else len(self.leaves.root)
        return int(count * self._divisions**self.roots.dim)

    @property
    def _in_layers(self) -> int:
        """Roughly, those that the layers add."""
        along_facets = int(self.plan.facets[:, 1].sum()) * self.parts ** (self.roots.dim - 1)
        return int(2 * np.append(self.corner_depths.clip(0), 0)[self.leaves.vertices].sum() + 2 * along_facets)
