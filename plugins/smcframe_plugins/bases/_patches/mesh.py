"""Cutting patches into curved quadrilateral elements, and numbering their nodes."""

import functools
from collections.abc import Sequence

import numpy as np

import smcframe as smc
from smcframe.toolkit import Array

from .._elements.elements import LEAST_GAP, Elements, inverted
from .._elements.location import Place
from .._shared.lobatto import element_rule
from .._shared.rounding import last_place
from .families import Families

_COINCIDE = 1e-11  # of the domain's size: nodes of two elements that are nearer than this are one
_OFF_BOUNDARY = 1e-8  # of the domain's size: a boundary node that lies further off shows a gap between patches
_PINCHED = 1e-13  # of the Jacobian that an element's share of its patch suggests: less is zero but for rounding


class PatchMesh:
    """Elements whose maps are polynomials through their Gauss-Lobatto nodes.

    They are numbered patch by patch, and within a patch along v first. Their two axes are the patch's u and v.

    Attributes:
        edges: For each patch, the edges of its elements along u and along v.
        first: The number of each patch's first element, and then the number of elements.
        number: The numbers of their nodes, (elements, p, p), with the interior nodes first.
        elements: The elements.
        rounding: The spacing of floating-point numbers at the largest coordinate.
    """

    def __init__(self, domain: smc.Domain, degree: int, families: Families, partitions: Sequence[Array]) -> None:
        self.domain = domain
        self.degree = degree
        self.rule = element_rule(degree)
        self.families = families
        self.partitions = list(partitions)
        self.edges = families.edges(partitions)
        self.first = np.cumsum([0] + [(len(u) - 1) * (len(v) - 1) for u, v in self.edges])

        lower, upper = domain.bounds()
        size = float(max(upper - lower))
        placed = self._nodes()
        local = placed - ((lower + upper) / 2)[:, None, None, None]
        self.rounding = last_place(placed)
        least_gap = min(np.hypot(*np.diff(local, axis=axis)).min() for axis in (2, 3))
        rises = local - local[..., :1, :1]
        _, jacobian = inverted(np.array([self.rule.slope @ rises, rises @ self.rule.slope.T]))
        self._clockwise = np.repeat(jacobian[self.first[:-1]].sum(axis=(1, 2)) < 0, np.diff(self.first))
        jacobian[self._clockwise] *= -1
        self._require_shape(jacobian, least_gap, size)

        coincide = min(_COINCIDE * size, least_gap / 8) + 16 * self.rounding
        number, interior = _number(self._anticlockwise(local), coincide)
        self.number = self._anticlockwise(number)
        if not interior:
            raise smc.IncompatibleError("its elements leave no interior node")
        points = np.empty((2, self.number.max() + 1))
        points[:, self.number] = placed
        if abs(domain.distance(points[:, interior:])).max() > _OFF_BOUNDARY * size + 1e4 * self.rounding:
            raise ValueError(f"the patches of {domain!r} do not meet each other or its boundary: see check_domain")
        is_boundary = _boundary_facets(self.number).reshape(2, 2, -1)[::-1]
        exact = functools.partial(_on_patches, domain, self.edges, self.first)
        self.elements = Elements(degree, points, interior, self.number.reshape(len(number), -1), is_boundary, exact)

    def _require_shape(self, jacobian: Array, least_gap: float, size: float) -> None:
        shares = np.concatenate([np.outer(np.diff(u), np.diff(v)).ravel() for u, v in self.edges])
        narrowest = min(np.diff(edges).min() for edges in self.partitions) * np.diff(self.rule.nodes).min()
        crowded = least_gap < LEAST_GAP * self.rounding
        if crowded and narrowest * size < 1e3 * LEAST_GAP * self.rounding:  # else it is the patch that pinches
            raise smc.IncompatibleError(
                f"its smallest elements have nodes {least_gap:.1e} apart, which is too near "
                "rounding: use fewer layers, or breaks that lie further apart"
            )
        if crowded or (jacobian.min(axis=(1, 2)) <= _PINCHED * size**2 * shares).any():
            raise ValueError(f"a patch of {self.domain!r} folds or pinches, unless more elements can follow its curves")

    def _nodes(self) -> Array:
        """Those of each element, (2, elements, p, p)."""
        blocks = []
        for patch, edges in zip(self.domain.patches(), self.edges, strict=True):
            u, v = (spread(each, self.rule.nodes) for each in edges)
            u, v = np.broadcast_arrays(u[:, None, :, None], v[None, :, None, :])
            blocks.append(np.asarray(patch.map(u.ravel(), v.ravel()), float).reshape(2, -1, *u.shape[2:]))
        return np.concatenate(blocks, axis=1)

    def at_vertex(self, patch: int, u: int, v: int) -> int:
        """The element at a vertex of a patch, where u and v are each 0 or 1."""
        count_u, count_v = (len(edges) - 1 for edges in self.edges[patch])
        return int(self.first[patch]) + u * (count_u - 1) * count_v + v * (count_v - 1)

    def _anticlockwise(self, local: Array) -> Array:
        """Values (..., elements, p, p), with the axes swapped where a patch runs clockwise. It is its own inverse."""
        if not self._clockwise.any():
            return local
        return np.ascontiguousarray(np.where(self._clockwise[:, None, None], local.swapaxes(-1, -2), local))

    def places_of(self, other: "PatchMesh") -> Place:
        """The places of the nodes of other elements on the same patches."""
        element = np.empty(other.elements.points.shape[1], np.int64)
        within = np.empty((len(element), 2))
        for patch, (ours, theirs) in enumerate(zip(self.edges, other.edges, strict=True)):
            a, s = _strips(ours[0], spread(theirs[0], other.rule.nodes))
            b, t = _strips(ours[1], spread(theirs[1], other.rule.nodes))
            nodes = other.number[other.first[patch] : other.first[patch + 1]].reshape(len(a), len(b), a.shape[1], -1)
            element[nodes] = self.first[patch] + a[:, None, :, None] * (len(ours[1]) - 1) + b[None, :, None, :]
            within[nodes, 0] = s[:, None, :, None]
            within[nodes, 1] = t[None, :, None, :]
        return Place(element, within)


def _on_patches(domain: smc.Domain, edges: list[list[Array]], first: Array, elements: Array, within: Array) -> Array:
    """The patches' own points, (2, m, q), at coordinates (m, q, 2) of m elements."""
    x = np.empty((2, *within.shape[:2]))
    for number, (patch, cuts) in enumerate(zip(domain.patches(), edges, strict=True)):
        chosen = np.flatnonzero((first[number] <= elements) & (elements < first[number + 1]))
        gaps = np.divmod(elements[chosen, None] - first[number], len(cuts[1]) - 1)
        shares = (1 + within[chosen].transpose(2, 0, 1)) / 2
        u, v = ((1 - s) * each[gap] + s * each[gap + 1] for each, gap, s in zip(cuts, gaps, shares, strict=True))
        if len(chosen):
            x[:, chosen] = np.reshape(patch.map(u.ravel(), v.ravel()), (2, *u.shape))
    return x


def spread(edges: Array, ticks: Array) -> Array:
    """Coordinates (q,) in (-1, 1), carried to each gap between edges, as (gaps, q)."""
    share = (ticks + 1) / 2
    return (1 - share) * edges[:-1, None] + share * edges[1:, None]


def sides(local: Array) -> Array:
    """Values (..., elements, p, p) along the sides v = -1, v = 1, u = -1 and u = 1, as (..., 4, elements, p)."""
    return np.stack([local[..., 0], local[..., -1], local[..., 0, :], local[..., -1, :]], axis=-3)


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
