"""Pictures of a solution, through Matplotlib, with one panel a species."""

from __future__ import annotations

import math
import os
from collections.abc import Callable
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import ArrayLike

from .._extras import optional
from .._record.record import Record
from ..toolkit import Array, positive
from .grids import abscissae, asked_times
from .reading import domain_of, kept_times, or_end, values_at
from .section import Section, colours, panel_title, time_label
from .writing import destination, replacing

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_PANEL_WIDTH = 5  # inches
_PANEL_HEIGHT = 4
_MOST_IN_A_ROW = 3  # panels, before the figure grows downwards too
_MOST_IN_A_LEGEND = 10  # curves: Matplotlib's colours then repeat, so a colour bar tells the time instead
_SHOWN_SLABS = 6  # in a plot of convergence
_FRAMES = 40
_FRAME_DPI = 80


def plot(
    record: Record,
    t: ArrayLike | None,
    ax: Any,
    plane: tuple[int, int],
    through: ArrayLike | None,
    style: dict[str, Any],
) -> list[Axes]:
    dim = domain_of(record).dim
    style = _normalised(style)
    if t is None and dim == 1 and record.keep is not None and not record.steady:
        t = kept_times(record)
    times = asked_times(record, "t", or_end(record, t))
    if dim == 1:
        panels = _panels(record, ax)
        for name, panel in zip(record.tracks, panels, strict=True):
            _draw_curves(panel, record, name, times, style)
        return panels
    if len(times) != 1:
        raise ValueError(f"t must be one time in {dim} dimensions, got {len(times)}")
    section = Section(record, plane, through)
    panels = _panels(record, ax)
    for name, panel in zip(record.tracks, panels, strict=True):
        field = section.sharp_field(name, times[0])
        section.draw(panel, name, field, colours(field, style))
        panel.set_title(section.title(name, times[0]))
    return panels


def _normalised(style: dict[str, Any]) -> dict[str, Any]:
    """The style with one spelling for each option, so that it overrides our defaults however it was spelt."""
    line = optional("matplotlib.lines", "plot").Line2D
    style = optional("matplotlib.cbook", "plot").normalize_kwargs(style, line)
    style = _without_defaults(style)
    if "clim" in style and "norm" not in style:
        if "vmin" in style or "vmax" in style:
            raise TypeError("give either clim, or vmin and vmax")
        style["vmin"], style["vmax"] = style.pop("clim")
    return _without_defaults(style)


def _without_defaults(style: dict[str, Any]) -> dict[str, Any]:
    """To Matplotlib, None for one of these means that it is left out."""
    scales = ("vmin", "vmax", "clim", "norm")
    return {key: value for key, value in style.items() if not (value is None and key in scales)}


def _curve(record: Record, name: str, time: float) -> tuple[Array, Array]:
    x = abscissae(record.tracks[name].piece_at(time).space)
    return x, values_at(record, name, x, time)


def _draw_curves(ax: Axes, record: Record, name: str, times: Array, style: dict[str, Any]) -> None:
    shades = None
    if len(times) > _MOST_IN_A_LEGEND and "color" not in style:
        shades = optional("matplotlib.cm", "plot").ScalarMappable(cmap="viridis")
        shades.set_clim(times.min(), times.max())
        ax.figure.colorbar(shades, ax=ax, label="t")
    for time in times:
        colour = {} if shades is None else {"color": shades.to_rgba(time)}
        ax.plot(*_curve(record, name, time), **{"label": time_label(record, time), **colour, **style})
    [lower], [upper] = domain_of(record).bounds()
    title = panel_title(record, name, times[0]) if len(times) == 1 else ""
    ax.set(xlabel="x", ylabel=name, xlim=(lower, upper), title=title)
    if len(times) > 1 and shades is None:
        ax.legend(frameon=False)


def plot_convergence(record: Record, ax: Any, style: dict[str, Any]) -> list[Axes]:
    style = _normalised(style)
    count = len(record.slabs)
    shown = np.unique(np.linspace(0, count - 1, min(count, _SHOWN_SLABS)).round().astype(int))
    panels = _panels(record, ax)
    for (name, track), panel in zip(record.tracks.items(), panels, strict=True):
        for slab in (track.slabs[index] for index in shown):
            sizes = np.where(np.array(slab.corrections) > 0, slab.corrections, np.nan)
            label = f"{slab.start:.3g} < t ≤ {slab.end:.3g}"
            panel.plot(1 + np.arange(len(sizes)), sizes, **{"marker": "o", "markersize": 3, "label": label, **style})
        of_species = f" of {name}" if record.is_system else ""
        panel.set(xlabel="iteration", ylabel=f"largest correction{of_species}", yscale="log")
        panel.locator_params(axis="x", integer=True)
        if count:
            panel.legend(frameon=False, title=f"{len(shown)} of {count} slabs" if len(shown) < count else None)
    return panels


def animate(
    record: Record, path: str | os.PathLike[str], t: ArrayLike | None, fps: float, options: dict[str, Any]
) -> None:
    if record.steady:
        raise TypeError("a steady state does not move: use plot")
    if Path(path).suffix.lower() != ".gif":
        raise ValueError(f"path must end in .gif, got {path}")
    target = destination(path)  # refuses a missing folder before the frames are drawn
    if t is None:
        t = np.linspace(record.start, record.end, _FRAMES) if record.keep is None else kept_times(record)
    times = asked_times(record, "times", t)
    if not len(times):
        raise ValueError("times must hold at least one time")
    writer = optional("matplotlib.animation", "plot").PillowWriter(positive("fps", fps))
    style = _normalised(options)
    plane = style.pop("plane", (0, 1))
    through = style.pop("through", None)
    section = None if domain_of(record).dim == 1 else Section(record, plane, through)

    figure, panels = _new_panels(optional("matplotlib.figure", "plot").Figure, len(record.tracks))
    films = [
        _moving_curve(panel, record, name, times, style)
        if section is None
        else _moving_field(panel, section, name, times, style)
        for name, panel in zip(record.tracks, panels, strict=True)
    ]
    with replacing(target, ".gif") as draft, writer.saving(figure, os.fspath(draft), dpi=_FRAME_DPI):
        for frame, time in enumerate(times):
            for name, show, panel in zip(record.tracks, films, panels, strict=True):
                show(frame)
                panel.set_title(panel_title(record, name, time) if section is None else section.title(name, time))
            writer.grab_frame()
            figure.set_layout_engine("none")  # so that the axes hold still


def _moving_curve(ax: Axes, record: Record, name: str, times: Array, style: dict[str, Any]) -> Callable[[int], None]:
    """Draw the first frame, on a scale that holds them all. Returns a function that shows another."""
    curves = [_curve(record, name, time) for time in times]
    _draw_curves(ax, record, name, times[:1], style)
    ax.update_datalim([(x[0], extreme) for x, u in curves for extreme in (np.nanmin(u), np.nanmax(u))])
    ax.autoscale_view(scalex=False)
    return lambda frame: ax.lines[0].set_data(*curves[frame])


def _moving_field(ax: Axes, section: Section, name: str, times: Array, style: dict[str, Any]) -> Callable[[int], None]:
    """As `_moving_curve`, for a field."""
    fields = [section.field(name, time) for time in times]
    extremes = np.array([(field.min(), field.max()) for field in fields])
    image = section.draw(ax, name, fields[0], colours(extremes, style))
    return lambda frame: image.set_data(fields[frame])


def _panels(record: Record, ax: Any) -> list[Axes]:
    """The Axes that the user gave, or new ones."""
    count = len(record.tracks)
    if ax is None:
        return _new_panels(optional("matplotlib.pyplot", "plot").figure, count)[1]
    panels = list(np.ravel(ax))
    if len(panels) != count:
        due = f"one Axes for each of {', '.join(record.tracks)}" if record.is_system else "one Axes"
        raise ValueError(f"ax must be {due}, got {len(panels)}")
    return panels


def _new_panels(new_figure: Callable[..., Any], count: int) -> tuple[Any, list[Axes]]:
    columns = count if count <= _MOST_IN_A_ROW else math.ceil(math.sqrt(count))
    rows = math.ceil(count / columns)
    figure = new_figure(figsize=(_PANEL_WIDTH * columns, _PANEL_HEIGHT * rows), layout="constrained")
    return figure, [figure.add_subplot(rows, columns, 1 + index) for index in range(count)]
