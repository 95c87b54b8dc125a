"""A picture of a domain, with the names of its sides and regions."""

from __future__ import annotations

import itertools
from typing import TYPE_CHECKING, Any

import numpy as np

from ..._extras import optional
from ...toolkit import Array
from ..cell_mesh import CellMesh
from .facets import Facets, by_kind, region_numbers
from .outline import Predicates, first_holding, level_lines, mesh_lines, pixel_interfaces

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_PIXELS = 500
_PLAIN = "0.92"  # the grey of what is in no region
_SLENDER = 20  # the ratio of its sides beyond which a domain is stretched to fill the panel
_CANDIDATES = 200  # places among which a label's is chosen
_LABEL = np.array([0.16, 0.05])  # of the picture's longer side: the room that a label takes


def draw_domain(domain: Any, ax: Axes | None) -> Axes:
    mesh = domain.cell_mesh()
    is_solid = mesh is not None and domain.dim == 3
    if ax is None:
        figure = optional("matplotlib.pyplot", "plot").figure(layout="constrained")
        ax = figure.add_subplot(projection="3d" if is_solid else None)
    if is_solid != (ax.name == "3d"):
        raise ValueError(f"ax must {'' if is_solid else 'not '}have projection='3d' for {domain!r}")
    sides = domain.named_sides()
    if domain.is_box and domain.dim <= 3:  # "x0-" is "x-" again
        sides = {name: holds for name, holds in sides.items() if name[:2] not in ("x0", "x1", "x2")}
    if is_solid:
        _draw_solid(ax, domain, mesh, sides)
    elif domain.dim == 1:
        _draw_interval(ax, domain, sides)
    else:
        _Plane(ax, domain).draw(mesh, sides)
    return ax


def _colours(name: str, count: int) -> Array:
    palette = np.array(optional("matplotlib", "plot").colormaps[name].colors)
    return palette[np.arange(count) % len(palette)]


def _region_colours(count: int) -> Array:
    """Pale ones, and last that of the number -1."""
    return np.vstack([1 - 0.4 * (1 - _colours("Dark2", count)), np.full(3, float(_PLAIN))])


def _literal(name: str) -> str:
    return name.replace("$", r"\$")


class _Plane:
    """A plane domain, or the section through the middle of another along its first two axes."""

    def __init__(self, ax: Axes, domain: Any) -> None:
        self._ax = ax
        self._domain = domain
        self._lower, self._upper = (np.asarray(corner, float) for corner in domain.bounds())
        self._widths = (self._upper - self._lower)[:2]
        self._is_slender = self._widths.max() > _SLENDER * self._widths.min()
        self._labels: list[Array] = []

    def draw(self, mesh: CellMesh | None, sides: Predicates) -> None:
        regions = self._domain.named_regions()
        lines, middles = self._from_pixels(regions) if mesh is None else self._from_mesh(mesh, regions)
        self._add_lines(lines, color="0.25", linewidth=1)
        members = [np.asarray(holds(middles.copy()), bool) for holds in sides.values()]
        # The longer of two sides that overlap lies beneath, and is wider.
        covered = np.zeros(len(lines), int)
        order = np.argsort([member.sum() for member in members], kind="stable")
        for number, colour in zip(order, _colours("tab10", len(sides))[order], strict=True):
            member = members[number]
            if member.any():
                depth = covered[member].max()
                covered[member] = depth + 1
                self._add_lines(lines[member], color=colour, linewidth=2.5 + 2.5 * depth, zorder=2 + 1 / (2 + depth))
                self._label(list(sides)[number], middles[:2, member].T, 0.0, colour)

        (left, bottom), (right, top) = self._lower[:2] - self._widths / 20, self._upper[:2] + self._widths / 20
        names = "xy" if self._domain.dim <= 3 else ("x0", "x1")
        self._ax.set(xlim=(left, right), ylim=(bottom, top), xlabel=names[0], ylabel=names[1])
        self._ax.set(aspect="auto" if self._is_slender else "equal")
        self._ax.spines[:].set_visible(False)
        self._ax.locator_params(nbins=6)
        if self._domain.dim > 2:
            self._ax.set_title("the section through the middle")

    def _from_mesh(self, mesh: CellMesh, regions: Predicates) -> tuple[Array, Array]:
        """Fill and name the regions. Returns the boundary's segments (n, 2, 2), and a point of it on each, (2, n)."""
        from scipy.spatial import KDTree

        numbers = region_numbers(mesh, regions)
        colours = _region_colours(len(regions))
        polygons = optional("matplotlib.collections", "plot").PolyCollection
        places = np.empty((len(numbers), 4, 2))  # for labels: in each cell, the centre and three points round it
        for cells, corners in by_kind(mesh):
            s = np.linspace(0, 1, 1 if mesh.map is None else int(np.clip(40_000 // len(numbers), 2, 32)), False)
            loop = (corners[..., None] * (1 - s) + np.roll(corners, -1, axis=1)[..., None] * s).reshape(2, -1)
            x = mesh.place(cells.repeat(loop.shape[1]), np.tile(loop, len(cells))).T.reshape(len(cells), -1, 2)
            self._ax.add_collection(polygons(x, color=colours[numbers[cells]], linewidth=0.4))
            centre = corners.mean(axis=1, keepdims=True)
            within = np.tile(np.hstack([centre, 0.6 * centre + 0.4 * corners[:, :3]]), len(cells))
            places[cells] = mesh.place(cells.repeat(4), within).T.reshape(-1, 4, 2)

        boundary, interfaces = mesh_lines(mesh, regions)
        self._add_lines(interfaces, color="0.35", linewidth=0.8)
        edges = KDTree(np.vstack([boundary.reshape(-1, 2), interfaces.reshape(-1, 2)]))
        for name in regions:
            own = places[mesh.regions.get(name, np.zeros(0, int))].reshape(-1, 2)
            self._label(name, own, edges.query(own)[0])
        segments = np.stack([boundary[:, :-1:2], boundary[:, 2::2]], axis=2).reshape(-1, 2, 2)
        return segments, boundary[:, 1::2].reshape(-1, 2).T

    def _from_pixels(self, regions: Predicates) -> tuple[Array, Array]:
        """As `_from_mesh`, from the distance and the predicates on a grid."""
        from scipy.ndimage import distance_transform_edt

        domain = self._domain
        ticks = self._lower[:2, None] + self._widths[:, None] * (np.arange(-1, _PIXELS + 1) + 0.5) / _PIXELS
        x = self._in_space(np.reshape(np.meshgrid(*ticks), (2, -1)))
        to_bounds = np.minimum(x[:2].T - self._lower[:2], self._upper[:2] - x[:2].T).min(axis=1)  # a period has ends
        distance = np.minimum(domain.distance(x), to_bounds).reshape(_PIXELS + 2, -1)
        inside = distance > 0
        if not inside.any():
            raise ValueError(f"the section through the middle of {domain!r} misses it")
        numbers = np.full(inside.shape, -1)
        numbers[inside] = first_holding(regions, x[:, inside.ravel()])
        image = np.dstack([_region_colours(len(regions))[numbers], inside])
        margin = self._widths / _PIXELS
        self._ax.imshow(image, origin="lower", extent=tuple((ticks[:, [0, -1]] + np.outer(margin, [-0.5, 0.5])).flat))
        self._add_lines(pixel_interfaces(ticks, numbers, inside), color="0.35", linewidth=0.8)
        for number, name in enumerate(regions):
            member = numbers == number
            self._label(name, x[:2, member.ravel()].T, distance_transform_edt(member, margin[::-1])[member])

        segments = np.concatenate([np.stack([line[:-1], line[1:]], axis=1) for line in level_lines(ticks, distance)])
        middles = self._in_space(segments.mean(axis=1).T)
        is_real = abs(domain.distance(middles)) < margin.max()
        return segments[is_real], domain.project(middles[:, is_real])

    def _in_space(self, x: Array) -> Array:
        rest = (self._lower + self._upper)[2:, None] / 2
        return np.vstack([x, rest.repeat(x.shape[1], axis=1)])

    def _add_lines(self, lines: Any, **style: Any) -> None:
        collection = optional("matplotlib.collections", "plot").LineCollection
        self._ax.add_collection(collection(lines, capstyle="round", **style))

    def _label(self, name: str, places: Array, depths: Array | float, colour: Any = None) -> None:
        """Write a name at a deep and central place that is clear of the labels so far. A side's has its colour."""
        if not len(places):
            return
        merits = depths - np.hypot(*(places - places.mean(axis=0)).T) / 20
        places = places[np.argsort(-merits, kind="stable")[:: 1 + len(places) // _CANDIDATES]]
        room = _LABEL * (self._widths if self._is_slender else self._widths.max())
        clearance = np.ones(len(places))
        for other in self._labels:
            clearance = np.minimum(clearance, (abs(places - other) / room).max(axis=1))
        self._labels.append(place := places[clearance.argmax()])
        box = None if colour is None else {"boxstyle": "round,pad=0.2", "facecolor": "white", "edgecolor": colour}
        font = {"style": "italic"} if colour is None else {"color": colour}
        self._ax.text(place[0], place[1], _literal(name), ha="center", va="center", bbox=box, **font)


def _draw_interval(ax: Axes, domain: Any, sides: Predicates) -> None:
    [lower], [upper] = domain.bounds()
    regions = domain.named_regions()
    x = lower + (upper - lower) * (np.arange(10 * _PIXELS) + 0.5) / (10 * _PIXELS)
    numbers = first_holding(regions, x[None])
    ax.imshow(_region_colours(len(regions))[numbers][None], extent=(lower, upper, -1, 1), aspect="auto")
    for number, name in enumerate(regions):
        if len(member := x[numbers == number]):
            ax.text(member[len(member) // 2], 0, _literal(name), ha="center", va="center", style="italic")
    for end in (lower, upper):
        names = [_literal(name) for name, holds in sides.items() if holds(np.array([[end]]))[0]]
        ax.text(end, 1.2, ", ".join(names), ha="center", va="bottom")
    ax.set(xlabel="x", ylim=(-8, 8), yticks=[])
    ax.spines[["left", "right", "top"]].set_visible(False)


def _draw_solid(ax: Any, domain: Any, mesh: CellMesh, sides: Predicates) -> None:
    """The boundary as a translucent shell, in the colours of its sides, and within it the surface of each region."""
    patch = optional("matplotlib.patches", "plot").Patch
    facets = Facets(mesh)
    boundary = np.flatnonzero(facets.sharing == 1)
    numbers = first_holding(sides, facets.middles(boundary))
    side_colours = np.vstack([_colours("tab10", len(sides)), np.full(3, 0.75)])
    shells = [(boundary, np.column_stack([side_colours[numbers], np.full(len(numbers), 0.35)]))]
    keys = [patch(color=colour, alpha=0.6, label=_literal(name)) for name, colour in zip(sides, side_colours)]  # noqa: B905
    regions = domain.named_regions()
    within = region_numbers(mesh, regions)[facets.cells]
    for number, (name, colour) in enumerate(zip(regions, _colours("Dark2_r", len(regions)), strict=True)):
        entries = np.flatnonzero((within == number) & (within[facets.twins] != number))
        shells.append((entries, np.tile([*colour, 0.8], (len(entries), 1))))
        keys.append(patch(color=colour if len(entries) else "none", label=f"{_literal(name)} (region)"))

    count = 1 if mesh.map is None else int(np.clip(np.sqrt(4000 / len(boundary)), 1, 6))
    tiles = np.array(list(itertools.product(range(count), repeat=2)))[:, None] + [(0, 0), (1, 0), (1, 1), (0, 1)]
    s, t = tiles.reshape(-1, 2).T / count
    weights = np.column_stack([(1 - s) * (1 - t), s * (1 - t), s * t, (1 - s) * t])
    entries, colours = map(np.concatenate, zip(*shells, strict=True))
    corners = np.moveaxis(facets.place(entries, weights), 0, 2).reshape(-1, 4, 3)
    collection = optional("mpl_toolkits.mplot3d.art3d", "plot").Poly3DCollection
    ax.add_collection3d(collection(corners, facecolors=colours.repeat(count**2, axis=0), linewidth=0, shade=True))

    lower, upper = domain.bounds()
    ax.set(xlabel="x", ylabel="y", zlabel="z", xlim=(lower[0], upper[0]), ylim=(lower[1], upper[1]))
    ax.set(zlim=(lower[2], upper[2]), box_aspect=np.subtract(upper, lower))
    ax.locator_params(nbins=3)
    if keys:
        ax.legend(handles=keys, frameon=False, loc="upper left", bbox_to_anchor=(1.1, 1))
