"""One species' boundary conditions, laid on the boundary nodes of a space."""

from collections.abc import Mapping
from functools import cached_property

import numpy as np

from ..._callables import Constant
from ..._errors import IncompatibleError
from ..._generator.operator import NaturalBoundary
from ..._interfaces.domain import scatter, slack
from ..._interfaces.space import Space
from ..._interfaces.weak_form import Faces
from ..._problem.data import Equation
from ..._record.surface import beside_nodes
from ...toolkit import Array

_NEIGHBOURS = 6  # of an entry of the faces, among which is the next one on either side
ON_BOUNDARY = 1e3  # times the domain's slack: how far a map or a projection may leave a point from the boundary


class BoundaryConditions:
    """Which nodes have Dirichlet data, and where a flux enters.

    Attributes:
        natural: What the operator must know of the flux, or None if there are Dirichlet data throughout.
        fixed: The numbers of the nodes that have Dirichlet data.
        flux_entries: The entries of `natural.faces` at which a flux is read.
        flux_nodes: Their nodes.
    """

    def __init__(self, equation: Equation, space: Space) -> None:
        self._boundary = equation.boundary
        self._space = space
        interior, total = space.nodes.shape[1], space.nodes.shape[1] + space.boundary_nodes.shape[1]
        self.natural: NaturalBoundary | None = None
        self.fixed = np.arange(interior, total)
        self.flux_entries = self.flux_nodes = self.fixed[:0]
        # Dirichlet data are read at these points, and then averaged over each run of them that shares a node.
        self._points = space.boundary_nodes
        self._parts: Array | None = None
        self._runs: tuple[Array, Array] | None = None

        if equation.process.immobile:
            no_faces = Faces(nodes=self.flux_entries, weights=np.empty(0), beside=space.nodes[:, :0])
            self.natural = NaturalBoundary(no_faces, np.zeros(total, bool))
            self.fixed = self.flux_entries
        elif self._boundary.has_flux:
            self._open()
        elif not equation.homogeneous and not space.smooth and (weak := space.weak_form()) is not None:
            self._read_from_facets(weak.faces())
        elif self._boundary.uniform is None:
            self._parts = self._boundary.part_at(self._points)
            self._boundary.part_at(space.domain.project(scatter(space.domain, 200)))  # refuses a side with no condition

    def data(self, times: Array, finite: bool = True) -> Array:
        """The Dirichlet data, (k, fixed), at k times."""
        if self._boundary.homogeneous or not len(self.fixed):
            return np.zeros((len(times), len(self.fixed)))
        x, t = np.concatenate([self._points] * len(times), axis=1), times.repeat(self._points.shape[1])
        parts = None if self._parts is None else np.tile(self._parts, len(times))
        values = self._boundary(x, t, finite, parts).reshape(len(times), -1)
        if self._runs is None:
            return values
        starts, shares = self._runs
        return np.add.reduceat(values * shares, starts, axis=1)

    def flux(self, species: Mapping[str, Array], times: Array, finite: bool = True) -> Array:
        """The flux, (k, flux entries), at k times, from the values there of the species that it asks for."""
        given = {name: values.ravel() for name, values in species.items()}
        given |= {"x": np.tile(self._flux_points, len(times)), "t": times.repeat(len(self.flux_entries))}
        return self._boundary.flux(given, np.tile(self._flux_parts, len(times)), finite).reshape(len(times), -1)

    def gathered(self, flux: Array) -> Array:
        """What a flux, (k, flux entries), brings to each node in unit time, (k, n + m)."""
        assert self.natural is not None
        inflow = np.zeros((len(self.natural.fixed), len(flux)))
        np.add.at(inflow, self.flux_nodes, (flux * self.natural.faces.weights[self.flux_entries]).T)
        return inflow.T

    def jumps(self, time: float) -> tuple[Array, Array]:
        """The nodes at which the Dirichlet data differ between the facets that meet there, and by how much."""
        if self._facets is None:
            return self.fixed[:0], np.empty(0)
        nodes, parts, points = self._facets
        values = self._boundary(points, np.full(len(nodes), time), False, parts)
        starts = np.flatnonzero(np.diff(nodes, prepend=-1))
        return nodes[starts], np.nan_to_num(np.maximum.reduceat(values, starts) - np.minimum.reduceat(values, starts))

    @cached_property
    def junctions(self) -> Array:
        """The points, (2, p), at which two parts of a plane domain's boundary meet. A box has breaks instead."""
        domain, weak = self._space.domain, self._space.weak_form()
        if domain.dim != 2 or domain.is_box or len(self._boundary.parts) == 1 or weak is None:
            return np.empty((2, 0))
        from scipy.spatial import KDTree

        x = weak.faces().beside
        parts = self._boundary.part_at(x)
        neighbours = KDTree(x.T).query(x.T, _NEIGHBOURS + 1)[1]
        first, rank = np.nonzero(parts[neighbours] != parts[:, None])
        near, far = x[:, first], x[:, neighbours[first, rank]]
        for _ in range(np.finfo(float).nmant if len(first) else 0):
            middle = domain.project((near + far) / 2)
            is_near = self._boundary.part_at(middle) == parts[first]
            near, far = np.where(is_near, middle, near), np.where(is_near, far, middle)
        return near[:, np.linalg.norm(near - far, axis=0) < ON_BOUNDARY * slack(domain)]

    @cached_property
    def _facets(self) -> tuple[Array, Array, Array] | None:
        """The entries of the faces with Dirichlet data that share a node: their nodes in order, parts and points."""
        is_constant = self._boundary.homogeneous or isinstance(self._boundary.uniform, Constant)
        if (
            is_constant
            or not len(self.fixed)
            or self._space.domain.dim == 1
            or (weak := self._space.weak_form()) is None
        ):
            return None
        faces = weak.faces()
        parts = self._boundary.part_at(faces.beside)
        chosen = np.flatnonzero(self._boundary.is_dirichlet[parts] & (np.bincount(faces.nodes)[faces.nodes] > 1))
        chosen = chosen[np.argsort(faces.nodes[chosen], kind="stable")]
        return (
            (faces.nodes[chosen], parts[chosen], beside_nodes(self._space, faces)[:, chosen]) if len(chosen) else None
        )

    def _open(self) -> None:
        weak = self._space.weak_form()
        if weak is None:
            raise IncompatibleError("a flux needs a basis with a weak form, and this one takes only Dirichlet data")
        faces = weak.faces()
        parts, points = self._read_from_facets(faces)
        fixed = np.zeros(len(weak.mass), bool)
        fixed[self.fixed] = True
        self.natural = NaturalBoundary(faces, fixed)
        flowing = np.array([part.flux is not None for part in self._boundary.parts])
        self.flux_entries = np.flatnonzero(flowing[parts] & ~fixed[faces.nodes])
        self.flux_nodes = faces.nodes[self.flux_entries]
        self._flux_points = points[:, self.flux_entries]
        self._flux_parts = parts[self.flux_entries]

    def _read_from_facets(self, faces: Faces) -> tuple[Array, Array]:
        """Fix each node that a facet with Dirichlet data touches. Returns each entry's part, and where to read it."""
        parts = self._boundary.part_at(faces.beside)
        points = beside_nodes(self._space, faces)
        dirichlet = self._boundary.is_dirichlet[parts]
        first_part = np.full(faces.nodes.max(initial=0) + 1, len(self._boundary.parts))
        np.minimum.at(first_part, faces.nodes[dirichlet], parts[dirichlet])
        chosen = np.flatnonzero(parts == first_part[faces.nodes])
        chosen = chosen[np.argsort(faces.nodes[chosen], kind="stable")]
        self.fixed, starts, owners = np.unique(faces.nodes[chosen], return_index=True, return_inverse=True)
        weights = faces.weights[chosen]
        self._points = points[:, chosen]
        self._parts = parts[chosen]
        self._runs = starts, weights / np.bincount(owners, weights)[owners]
        return parts, points
