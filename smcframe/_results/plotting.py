"""Pictures of a solution, through Matplotlib."""

from __future__ import annotations

import os
from collections.abc import Callable
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import ArrayLike

from .._extras import optional
from ..toolkit import Array, positive, vector
from .export import axis_names
from .solution import Solution

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_PIXELS = 400


def plot(
    solution: Solution,
    t: ArrayLike,
    ax: Axes | None,
    plane: tuple[int, int],
    through: ArrayLike | None,
    style: dict[str, Any],
) -> Axes:
    times = vector("t", t)
    if solution.domain.dim == 1:
        x = _abscissae(solution)
        curves = [solution(x, time) for time in times]
        ax = _axes(ax)
        for time, curve in zip(times, curves, strict=True):
            ax.plot(x, curve, **{"label": f"t = {time:.4g}", **style})
        ax.set(xlabel="x", ylabel="u", xlim=(x[0], x[-1]), title=f"t = {times[0]:.4g}" if len(times) == 1 else "")
        if len(times) > 1:
            ax.legend(frameon=False)
        return ax
    if len(times) != 1:
        raise ValueError(f"t must be one time in {solution.domain.dim} dimensions, got {len(times)}")
    section = _Section(solution, plane, through)
    field = section.field(times[0])
    ax = _axes(ax)
    section.draw(ax, field, times[0], _colours(field, style))
    return ax


def plot_convergence(solution: Solution, ax: Axes | None, style: dict[str, Any]) -> Axes:
    ax, slabs = _axes(ax), solution.slabs
    shown = [slabs[i] for i in np.unique(np.linspace(0, len(slabs) - 1, min(len(slabs), 6)).round().astype(int))]
    for slab in shown:
        sizes = np.where(np.array(slab.corrections) > 0, slab.corrections, np.nan)
        label = f"{slab.start:.3g} < t ≤ {slab.end:.3g}"
        ax.plot(1 + np.arange(len(sizes)), sizes, **{"marker": "o", "markersize": 3, "label": label, **style})
    ax.set(xlabel="iteration", ylabel="largest correction", yscale="log")
    ax.locator_params(axis="x", integer=True)
    if shown:
        ax.legend(frameon=False, title=f"{len(shown)} of {len(slabs)} slabs" if len(shown) < len(slabs) else None)
    return ax


def animate(
    solution: Solution, path: str | os.PathLike[str], t: ArrayLike, fps: float, options: dict[str, Any]
) -> None:
    if Path(path).suffix.lower() != ".gif":
        raise ValueError(f"path must end in .gif, got {path}")
    times = vector("times", t)
    if not len(times):
        raise ValueError("times must hold at least one time")
    figure = optional("matplotlib.figure", "plot").Figure(figsize=(5, 4), layout="constrained")
    writer, ax = (optional("matplotlib.animation", "plot").PillowWriter(positive("fps", fps)), figure.subplots())
    title: Callable[[float], str]
    if solution.domain.dim == 1:
        x = _abscissae(solution)
        frames = np.array([solution(x, time) for time in times])
        plot(solution, times[0], ax, (0, 1), None, options)
        ax.update_datalim([(x[0], frames.min()), (x[0], frames.max())])
        ax.autoscale_view(scalex=False)
        show, title = ax.lines[0].set_ydata, "t = {:.4g}".format
    else:
        section = _Section(solution, options.pop("plane", (0, 1)), options.pop("through", None))
        frames = np.array([section.field(time) for time in times])
        show, title = section.draw(ax, frames[0], times[0], _colours(frames, options)).set_data, section.title
    with writer.saving(figure, os.fspath(path), dpi=80):
        for time, frame in zip(times, frames, strict=True):
            show(frame)
            ax.set_title(title(time))
            writer.grab_frame()
            figure.set_layout_engine("none")  # so that the axes hold still


class _Section:
    """A plane through the domain, as a grid of pixels that overhangs it a little."""

    def __init__(self, solution: Solution, plane: tuple[int, int], through: ArrayLike | None) -> None:
        from scipy.ndimage import distance_transform_edt

        domain = solution.domain
        lower, upper = domain.bounds()
        self.solution, self.plane = solution, list(plane)
        self.point = (lower + upper) / 2 if through is None else vector("through", through)
        if len(set(self.plane)) != 2 or len(self.plane) != 2 or not set(self.plane) <= set(range(domain.dim)):
            raise ValueError(f"plane must be two different axes from 0 to {domain.dim - 1}, got {plane}")
        if len(self.point) != domain.dim:
            raise ValueError(f"through must have {domain.dim} coordinates, got {through!r}")
        shares = (np.arange(-2, _PIXELS + 2) + 0.5) / _PIXELS
        self.ticks = [lower[axis] + (upper[axis] - lower[axis]) * shares for axis in self.plane]
        x = np.repeat(self.point[:, None], len(shares) ** 2, axis=1)
        x[self.plane] = np.reshape(np.meshgrid(*self.ticks), (2, -1))
        self.distance = domain.distance(x).reshape(len(shares), -1)
        self.inside = self.distance > 0
        if not self.inside.any():
            raise ValueError(f"the plane through {self.point} misses the domain")
        self.x = x[:, self.inside.ravel()]
        # Pixels outside copy the nearest one inside, so that clipping to the outline leaves a clean edge.
        self.nearest = tuple(distance_transform_edt(~self.inside, return_distances=False, return_indices=True))

    def field(self, time: float) -> Array:
        values = np.zeros(self.inside.shape)
        values[self.inside] = self.solution(self.x, time)
        return values[self.nearest]

    def title(self, time: float) -> str:
        names = axis_names(len(self.point))
        fixed = [f"{names[a]} = {value:.3g}" for a, value in enumerate(self.point) if a not in self.plane]
        return ", ".join([f"t = {time:.4g}", *(fixed if len(fixed) <= 3 else [f"slice of {len(names)} dimensions"])])

    def draw(self, ax: Axes, field: Array, time: float, style: dict[str, Any]) -> Any:
        from matplotlib.patches import PathPatch

        (left, right), (bottom, top) = ((1.5 * t[0] - t[1] / 2, 1.5 * t[-1] - t[-2] / 2) for t in self.ticks)
        colorbar = style.pop("colorbar", True)
        image = ax.imshow(field, extent=(left, right, bottom, top), origin="lower", **style)
        region = ax.contourf(*self.ticks, self.distance, levels=[0, 2 * self.distance.max()])
        outline = ax.add_patch(PathPatch(region.get_paths()[0], fill=False, linewidth=1))
        region.remove()
        image.set_clip_path(outline)
        names, proportion = axis_names(len(self.point)), (right - left) / (top - bottom)
        ax.set(xlabel=names[self.plane[0]], ylabel=names[self.plane[1]], title=self.title(time))
        ax.set(xlim=(left, right), ylim=(bottom, top), aspect="equal" if 0.2 < proportion < 5 else "auto")
        ax.spines[:].set_visible(False)
        if colorbar:
            ax.figure.colorbar(image, ax=ax, label="u", shrink=0.85)
        return image


def _axes(ax: Axes | None) -> Axes:
    return ax or optional("matplotlib.pyplot", "plot").subplots(figsize=(5, 4), layout="constrained")[1]


def _abscissae(solution: Solution) -> Array:
    """Points that crowd towards the ends, where fractional solutions are steep."""
    [lower], [upper] = solution.domain.bounds()
    return np.clip(lower + (upper - lower) * np.sin(np.linspace(0, np.pi / 2, 801)) ** 2, lower, upper)


def _colours(values: Array, style: dict[str, Any]) -> dict[str, Any]:
    """A diverging scale about zero for a field of both signs, and a sequential one otherwise."""
    if "norm" in style:
        return dict(style)
    low, high = style.get("vmin", values.min()), style.get("vmax", values.max())
    if min(-low, high) > 0.1 * max(-low, high):
        return {"cmap": "RdBu_r", "vmin": -max(-low, high), "vmax": max(-low, high), **style}
    return {"cmap": "viridis", "vmin": low, "vmax": high, **style}
