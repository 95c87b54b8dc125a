"""A plane through the domain, and a field drawn on it."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import ArrayLike

from .._interfaces.domain import slack, wrapped
from .._interfaces.geometry.outline import first_holding, mesh_lines, pixel_interfaces
from .._record.record import Record
from ..toolkit import Array, vector
from .grids import axis_names
from .reading import domain_of, values_at
from .rectilinear import on_grid

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.image import AxesImage

_PIXELS = 400  # across the domain: a little more than a panel shows on a screen
_OVERHANG = 2  # pixels beyond each side, so that the outline closes
_ZOOM = 5  # subpixels across a pixel that holds a thin feature; odd, so that one lies at its centre
_ROUGH = 0.03  # of the field's range: a larger second difference between pixels is a feature that they blur
_MOST_ROUGH = 12_000  # pixels that are divided: their subpixels are twice as many points as the picture has
_SLENDER = 5  # the ratio of its sides beyond which a domain is stretched to fill the panel
_BENEATH = 1e-9  # of a solid's width: how far beneath a face its section lies
_INTERFACES: dict[str, Any] = {"color": "0.15", "linewidth": 0.7}
_BOTH_SIGNS = 0.1  # of the larger sign's size, which the other must reach for a diverging scale


class Section:
    """A plane through the domain, as a grid of pixels that overhangs it a little."""

    def __init__(self, record: Record, plane: tuple[int, int], through: ArrayLike | None) -> None:
        from scipy.ndimage import distance_transform_edt

        self._record = record
        self._domain = domain = domain_of(record)
        self._names = axis_names(domain.dim, record.tracks)
        self._plane = list(plane)
        lower, upper = (np.asarray(corner, float) for corner in domain.bounds())
        self._point = (lower + upper) / 2 if through is None else vector("through", through)
        if len(set(self._plane)) != 2 or len(self._plane) != 2 or not set(self._plane) <= set(range(domain.dim)):
            raise ValueError(f"plane must be two different axes from 0 to {domain.dim - 1}, got {plane}")
        if len(self._point) != domain.dim:
            raise ValueError(f"through must have {domain.dim} coordinates, got {through!r}")
        if not domain.is_box:  # a flat face of a solid is shown from just inside
            margin = _BENEATH * (upper - lower)
            on_face = np.minimum(abs(self._point - lower), abs(self._point - upper)) < margin
            self._inner = np.where(on_face, np.clip(self._point, lower + margin, upper - margin), self._point)
        else:
            self._inner = self._point
        self._lower = lower[self._plane, None]
        self._upper = upper[self._plane, None]
        self._pixel = (self._upper - self._lower) / _PIXELS

        count = _PIXELS + 2 * _OVERHANG
        x = self._points(*np.indices((count, count)).reshape(2, -1))
        self._distance = self._distance_in_plane(x).reshape(count, count)
        self._inside = self._distance > 0
        if not self._inside.any():
            raise ValueError(f"the plane through {self._point} misses the domain")
        self._x = x[:, self._inside.ravel()]
        # Pixels outside copy the nearest one inside, so that clipping to the outline leaves a clean edge.
        self._nearest = tuple(distance_transform_edt(~self._inside, return_distances=False, return_indices=True))

    def _points(self, rows: Array, columns: Array) -> Array:
        """The points, (d, n), at these positions among the pixels, whose centres are at the whole numbers."""
        x = np.repeat(self._inner[:, None], len(rows), axis=1)
        x[self._plane] = self._lower + self._pixel * (np.array([columns, rows]) + 0.5 - _OVERHANG)
        return x

    def _distance_in_plane(self, x: Array) -> Array:
        """Like the domain's distance, but a period has ends, and a side of a box is a section like any other."""
        distance = self._domain.distance(wrapped(self._domain, x))
        if not self._domain.is_box:
            return distance
        to_sides = np.minimum(x[self._plane] - self._lower, self._upper - x[self._plane]).min(axis=0)
        return np.where(distance >= -slack(self._domain), to_sides, np.minimum(distance, to_sides))

    def field(self, name: str, time: float) -> Array:
        """A species at the centre of every pixel."""
        if self._domain.is_box:
            ticks = list(self._point[:, None])
            diagonal = _OVERHANG + np.arange(_PIXELS)
            for axis in self._plane:
                ticks[axis] = self._points(diagonal, diagonal)[axis]
            values = np.moveaxis(on_grid(self._record, name, ticks, time), self._plane[::-1], (0, 1))
            return np.pad(values.reshape(_PIXELS, _PIXELS), _OVERHANG, "edge")
        values = np.zeros(self._inside.shape)
        values[self._inside] = values_at(self._record, name, self._x, time)
        return values[self._nearest]

    def sharp_field(self, name: str, time: float) -> Array:
        """As `field`, but on finer pixels if it has thin features. Only the pixels that hold those are read again."""
        from scipy.ndimage import zoom

        field = self.field(name, time)
        rough = self._rough(field, name, time)
        if not 0 < rough.sum() <= _MOST_ROUGH:
            return field
        fine = zoom(field, _ZOOM, order=1, mode="nearest", grid_mode=True)
        rows, columns = np.nonzero(rough.repeat(_ZOOM, axis=0).repeat(_ZOOM, axis=1))
        x = self._points((rows + 0.5) / _ZOOM - 0.5, (columns + 0.5) / _ZOOM - 0.5)
        inside = self._distance_in_plane(x) > 0
        fine[rows[inside], columns[inside]] = values_at(self._record, name, x[:, inside], time)
        return np.asarray(fine)

    def _rough(self, field: Array, name: str, time: float) -> Array:
        """The pixels near which the field bends sharply, or a node has a value that the pixels miss."""
        from scipy.ndimage import binary_dilation, laplace, map_coordinates

        piece = self._record.tracks[name].piece_at(time)
        [values] = piece.at(np.array([time]))
        visible = _ROUGH * max(np.ptp(field), np.ptp(values), 1e-9 * abs(values).max())
        rough = (abs(laplace(field, mode="nearest")) > visible) & self._inside
        if self._domain.dim == 2:
            nodes = piece.space.nodes[self._plane]
            places = ((nodes - self._lower) / self._pixel - 0.5 + _OVERHANG)[::-1]
            missed = abs(map_coordinates(field, places, order=1) - values[: nodes.shape[1]]) > visible
            rough[tuple(places[:, missed].round().astype(int))] = True
        return np.asarray(binary_dilation(rough, np.ones((3, 3))))

    def title(self, name: str, time: float) -> str:
        fixed = [f"{self._names[a]} = {value:.3g}" for a, value in enumerate(self._point) if a not in self._plane]
        where = fixed if len(fixed) <= 3 else [f"slice of {len(self._names)} dimensions"]
        return ", ".join([panel_title(self._record, name, time), *where])

    def draw(self, ax: Axes, name: str, field: Array, style: dict[str, Any]) -> AxesImage:
        """Show a field within the outline of the domain, with the interfaces between its regions."""
        from matplotlib.collections import LineCollection
        from matplotlib.patches import PathPatch

        left, bottom = (self._lower - _OVERHANG * self._pixel)[:, 0]
        right, top = (self._upper + _OVERHANG * self._pixel)[:, 0]
        options = {key: value for key, value in style.items() if key != "colorbar"}
        image = ax.imshow(field, extent=(left, right, bottom, top), origin="lower", **options)

        diagonal = np.arange(len(self._distance))
        centres = self._points(diagonal, diagonal)[self._plane]
        region = ax.contourf(*centres, self._distance, levels=[0, 2 * self._distance.max()])
        outline = ax.add_patch(PathPatch(region.get_paths()[0], fill=False, linewidth=1))
        region.remove()
        image.set_clip_path(outline)
        mesh = self._domain.cell_mesh() if self._domain.dim == 2 else None
        regions = self._domain.named_regions()
        if mesh is not None:  # its lines miss no hole or region, however thin
            boundary, interfaces = (lines[..., self._plane] for lines in mesh_lines(mesh, regions))
            outline.set_linewidth(0)
            ax.add_collection(LineCollection(list(boundary), color="black", linewidth=1, capstyle="round", snap=False))
            ax.add_collection(LineCollection(list(interfaces), **_INTERFACES))
        elif regions:
            numbers = np.full(self._inside.shape, -1)
            numbers[self._inside] = first_holding(regions, self._x)
            ax.add_collection(LineCollection(pixel_interfaces(centres, numbers, self._inside), **_INTERFACES))

        tallness = (top - bottom) / (right - left)
        is_slender = not 1 / _SLENDER < tallness < _SLENDER
        aspect = style.get("aspect") or ("auto" if is_slender else "equal")
        ax.set(xlabel=self._names[self._plane[0]], ylabel=self._names[self._plane[1]])
        ax.set(xlim=(left, right), ylim=(bottom, top), aspect=aspect)
        ax.spines[:].set_visible(False)
        if style.get("colorbar", True):
            height = 1 if is_slender else np.clip(tallness, 0.5, 1)
            ax.figure.colorbar(image, ax=ax, label=name, shrink=0.85 * height)
        return image


def time_label(record: Record, time: float) -> str:
    return "steady state" if record.steady else f"t = {time:.4g}"


def panel_title(record: Record, name: str, time: float) -> str:
    return f"{name} at {time_label(record, time)}" if record.is_system else time_label(record, time)


def colours(values: Array, style: dict[str, Any]) -> dict[str, Any]:
    """The style, with a diverging scale about zero for a field of both signs, and a sequential one otherwise."""
    if "norm" in style:
        return style
    low = style.get("vmin", values.min())
    high = style.get("vmax", values.max())
    reach = max(-low, high)
    if min(-low, high) > _BOTH_SIGNS * reach:
        return {"cmap": "RdBu_r", "vmin": -reach, "vmax": reach, **style}
    return {"cmap": "viridis", "vmin": low, "vmax": high, **style}
