"""Curved quadrilateral elements: cutting patches into them, numbering their nodes, and finding points in them."""

from collections.abc import Sequence
from functools import cached_property

import numpy as np

import smcframe as smc
from smcframe.toolkit import Array

from .._shared.rounding import last_place
from .families import Families
from .reference_element import Lattice, Place, Square, Tiles

LEAST_GAP = 2000  # roundings between neighbouring nodes; nearer ones could not be told from their sites
_TILES = 4  # along each side of a patch: Newton's method converges from the middle of so small a part
_TILE_SAMPLES = 8  # gaps along each side of a tile, between the points that bound it
_TILE_MARGIN = 0.1  # of a tile's size, for its bulges between those points
_REMEMBERED = 4  # sets of points whose places are kept: a run returns to its probes, a plot to its grid
_COINCIDE = 1e-11  # of the domain's size: nodes of two elements that are nearer than this are one
_OFF_BOUNDARY = 1e-8  # of the domain's size: a boundary node that lies further off shows a gap between patches
_PINCHED = 1e-13  # of the Jacobian that an element's share of its patch suggests: less is zero but for rounding


class PatchMesh:
    """Elements whose maps are polynomials through their Gauss-Lobatto nodes.

    They are numbered patch by patch, and within a patch along v first. Their two axes are the patch's u and v.

    Attributes:
        square: The reference element.
        edges: For each patch, the edges of its elements along u and along v.
        first: The number of each patch's first element, and then the number of elements.
        local: The nodes of each element, (2, elements, p, p), measured from `origin`.
        number: Their global numbers, (elements, p, p), with the interior nodes first.
        points: The nodes by global number, (2, nodes).
        interior: How many are interior.
        boundary_facets: Whether an element's side lies on the boundary, (4, elements), in the order of `sides`.
        gradients: Those of an element's two coordinates at its nodes, (2, 2, elements, p, p).
        areas: The weights of the quadrature there, (elements, p, p).
        rounding: The spacing of floating-point numbers at the largest coordinate.
    """

    def __init__(self, domain: smc.Domain, degree: int, families: Families, partitions: Sequence[Array]) -> None:
        self.domain = domain
        self.square = Square(degree)
        self.families = families
        self.partitions = list(partitions)
        self.edges = families.edges(partitions)
        self.first = np.cumsum([0] + [(len(u) - 1) * (len(v) - 1) for u, v in self.edges])
        self._located: list[tuple[Array, Place]] = []

        lower, upper = domain.bounds()
        size = float(max(upper - lower))
        placed = self.mapped(self.square.ticks)
        self.origin = (lower + upper)[:, None] / 2
        self.local = placed - self.origin[..., None, None]
        self.rounding = last_place(placed)
        least_gap = min(np.hypot(*np.diff(self.local, axis=axis)).min() for axis in (2, 3))
        self.gradients, jacobian = inverse_map(*self.square.partials(self.local))
        self._clockwise = np.repeat(jacobian[self.first[:-1]].sum(axis=(1, 2)) < 0, np.diff(self.first))
        jacobian[self._clockwise] *= -1
        self._require_shape(jacobian, least_gap, size)
        self.areas = jacobian * np.outer(self.square.weights, self.square.weights)

        coincide = min(_COINCIDE * size, least_gap / 8) + 16 * self.rounding
        number, self.interior = _number(self.anticlockwise(self.local), coincide)
        self.number = self.anticlockwise(number)
        self.boundary_facets = _boundary_facets(self.number)
        if not self.interior:
            raise smc.IncompatibleError("its elements leave no interior node")
        self.points = np.empty((2, self.number.max() + 1))
        self.points[:, self.number] = placed
        off_boundary = abs(domain.distance(self.points[:, self.interior :])).max()
        if off_boundary > _OFF_BOUNDARY * size + 1e4 * self.rounding:
            raise ValueError(f"the patches of {domain!r} do not meet each other or its boundary: see check_domain")

    def _require_shape(self, jacobian: Array, least_gap: float, size: float) -> None:
        shares = np.concatenate([np.outer(np.diff(u), np.diff(v)).ravel() for u, v in self.edges])
        narrowest = min(np.diff(edges).min() for edges in self.partitions) * np.diff(self.square.ticks).min()
        crowded = least_gap < LEAST_GAP * self.rounding
        if crowded and narrowest * size < 1e3 * LEAST_GAP * self.rounding:  # else it is the patch that pinches
            raise smc.IncompatibleError(
                f"its smallest elements have nodes {least_gap:.1e} apart, which is too near "
                "rounding: use fewer layers, or breaks that lie further apart"
            )
        if crowded or (jacobian.min(axis=(1, 2)) <= _PINCHED * size**2 * shares).any():
            raise ValueError(f"a patch of {self.domain!r} folds or pinches, unless more elements can follow its curves")

    def mapped(self, ticks: Array) -> Array:
        """The patches' own points, (2, elements, q, q), at these coordinates (q,) along both axes of each element."""
        blocks = []
        for patch, edges in zip(self.domain.patches(), self.edges, strict=True):
            u, v = (spread(each, ticks) for each in edges)
            u, v = np.broadcast_arrays(u[:, None, :, None], v[None, :, None, :])
            blocks.append(np.asarray(patch.map(u.ravel(), v.ravel()), float).reshape(2, -1, *u.shape[2:]))
        return np.concatenate(blocks, axis=1)

    def at_vertex(self, patch: int, u: int, v: int) -> int:
        """The element at a vertex of a patch, where u and v are each 0 or 1."""
        count_u, count_v = (len(edges) - 1 for edges in self.edges[patch])
        return int(self.first[patch]) + u * (count_u - 1) * count_v + v * (count_v - 1)

    def anticlockwise(self, local: Array) -> Array:
        """Values (..., elements, p, p), with the axes swapped where a patch runs clockwise. It is its own inverse."""
        if not self._clockwise.any():
            return local
        return np.ascontiguousarray(np.where(self._clockwise[:, None, None], local.swapaxes(-1, -2), local))

    @cached_property
    def own_number(self) -> Array:
        """A numbering, (elements, p, p), in which elements share no node. It is that of the sites."""
        return np.arange(self.number.size, dtype=np.int32).reshape(self.number.shape)

    def require_nodal(self, values: Array) -> None:
        """Kernels check no index, so values are checked before they reach one."""
        if values.shape[1:] != self.points.shape[1:]:
            raise ValueError(f"values must have shape (k, {self.points.shape[1]}), got {values.shape}")

    def assemble(self, local: Array) -> Array:
        """The sums at the nodes of values (elements, p, p)."""
        return np.bincount(self.number.ravel(), local.ravel())

    def interpolate(self, local: Array, place: Place, orders: tuple[int, int] = (0, 0)) -> Array:
        """Values (k, elements, p, p), or a derivative along the elements' coordinates, at located points."""
        return self.square.interpolate(local.reshape(len(local), self.number.size), self.own_number, place, orders)

    def partials(self, local: Array, place: Place) -> tuple[Array, Array]:
        """As `Square.partials`, at located points."""
        rises = local - local[..., :1, :1]
        return self.interpolate(rises, place, (1, 0)), self.interpolate(rises, place, (0, 1))

    def locate(self, x: Array) -> Place:
        """The places of points (2, n). One between a curved boundary and its polynomial goes to the nearest element."""
        known = (entry for entry in self._located if np.array_equal(entry[0], x))
        points, place = next(known, None) or (x.copy(), self._search(x))
        self.remember(points, place)
        return place

    def remember(self, x: Array, place: Place) -> None:
        """Keep the places of points, which must not be changed afterwards."""
        others = [entry for entry in self._located if entry[0] is not x]
        self._located = [(x, place), *others[: _REMEMBERED - 1]]

    def places_of(self, other: "PatchMesh") -> Place:
        """The places of the nodes of other elements on the same patches."""
        element = np.empty(other.points.shape[1], np.int64)
        within = np.empty((len(element), 2))
        for patch, (ours, theirs) in enumerate(zip(self.edges, other.edges, strict=True)):
            a, s = _strips(ours[0], spread(theirs[0], other.square.ticks))
            b, t = _strips(ours[1], spread(theirs[1], other.square.ticks))
            nodes = other.number[other.first[patch] : other.first[patch + 1]].reshape(len(a), len(b), a.shape[1], -1)
            element[nodes] = self.first[patch] + a[:, None, :, None] * (len(ours[1]) - 1) + b[None, :, None, :]
            within[nodes, 0] = s[:, None, :, None]
            within[nodes, 1] = t[None, :, None, :]
        return Place(element, within)

    def _search(self, x: Array) -> Place:
        edges = [each for pair in self.edges for each in pair]
        lattice = Lattice(np.concatenate(edges), np.cumsum([0, *map(len, edges)]), self.first)
        offsets = np.ascontiguousarray((x - self.origin).T)
        place, miss = self.square.invert(self.local, lattice, self._tiles, offsets, 8 * self.rounding)
        if np.isinf(miss).any():
            raise ValueError(f"no element holds the point {x[:, miss.argmax()]}: use finer elements")
        return place

    @cached_property
    def _tiles(self) -> Tiles:
        ticks = spread(np.linspace(0, 1, _TILES + 1), np.linspace(-1, 1, _TILE_SAMPLES + 1))
        u, v = np.broadcast_arrays(ticks[:, None, :, None], ticks[None, :, None, :])
        patches = self.domain.patches()
        samples = np.concatenate([patch.map(u.ravel(), v.ravel()) for patch in patches], axis=1) - self.origin
        samples = samples.reshape(2, len(patches) * _TILES**2, -1)
        lower, upper = samples.min(axis=2), samples.max(axis=2)
        margin = _TILE_MARGIN * (upper - lower).max(axis=0)
        middles = np.stack([u.mean(axis=(2, 3)).ravel(), v.mean(axis=(2, 3)).ravel()], axis=1)
        return Tiles(
            patch=np.arange(len(patches)).repeat(_TILES**2),
            middle=np.tile(middles, (len(patches), 1)),
            box=np.ascontiguousarray(np.concatenate([lower - margin, upper + margin]).T),
        )


def spread(edges: Array, ticks: Array) -> Array:
    """Coordinates (q,) in (-1, 1), carried to each gap between edges, as (gaps, q)."""
    share = (ticks + 1) / 2
    return (1 - share) * edges[:-1, None] + share * edges[1:, None]


def sides(local: Array) -> Array:
    """Values (..., elements, p, p) along the sides v = -1, v = 1, u = -1 and u = 1, as (..., 4, elements, p)."""
    return np.stack([local[..., 0], local[..., -1], local[..., 0, :], local[..., -1, :]], axis=-3)


def inverse_map(along_u: Array, along_v: Array) -> tuple[Array, Array]:
    """From a map's partials, each (2, ...): the gradients of u and of v, (2, 2, ...), and the Jacobian."""
    jacobian = along_u[0] * along_v[1] - along_u[1] * along_v[0]
    with np.errstate(divide="ignore", invalid="ignore"):
        return np.array([[along_v[1], -along_v[0]], [-along_u[1], along_u[0]]]) / jacobian, jacobian


def _strips(edges: Array, t: Array) -> tuple[Array, Array]:
    """The gap between edges that holds each t, and t's coordinate in it."""
    sheet = np.clip(np.searchsorted(edges, t, side="right") - 1, 0, len(edges) - 2)
    return sheet, 2 * (t - edges[sheet]) / np.diff(edges)[sheet] - 1


def _boundary_facets(number: Array) -> Array:
    """A side that only one element has is on the boundary."""
    nodes = sides(number).astype(np.int64)
    if number.shape[1] > 2:  # a node between its ends names a side
        names = nodes[..., 1:-1].min(axis=-1)
    else:
        names = nodes.min(axis=-1) * number.size + nodes.max(axis=-1)
    _, side, owners = np.unique(names.ravel(), return_inverse=True, return_counts=True)
    return np.reshape(owners[side] == 1, names.shape)


def _number(local: Array, coincide: float) -> tuple[Array, int]:
    """Give one number to nodes that coincide, and count those that are not on the boundary."""
    from scipy.spatial import KDTree

    first = np.arange(local[0].size).reshape(local[0].shape)
    rim = np.ones(first.shape, bool)
    rim[:, 1:-1, 1:-1] = False
    pairs = first[rim][KDTree(local[:, rim].T, balanced_tree=False).query_pairs(coincide, output_type="ndarray")]
    np.minimum.at(first.ravel(), pairs[:, 1], pairs[:, 0])
    key = np.arange(first.size)
    key[sides(first)[_boundary_facets(first)]] += first.size
    keys, number = np.unique(key[first], return_inverse=True)
    return number.reshape(first.shape).astype(np.int32), int((keys < first.size).sum())
