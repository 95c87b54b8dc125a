"""Every way of writing an outline, a hole or a region, read as closed loops."""

from collections.abc import Mapping
from typing import Any, NamedTuple

import numpy as np

import smcframe as smc
from smcframe.toolkit import Array

from .curves import SHARES, TERMS, bulges_through, place
from .fitting import MOST_TURN, fitted

MOST_VERTICES = 10_000  # of a shape, whose coarsest elements then have about half a million nodes
SAME_POINT = 1e-9  # of a shape's size: points that are nearer are one
_CLOSED = 1e-7  # of its size: the gap at which a curve is closed, since the root of a rounded sine is no nearer zero


class Loop(NamedTuple):
    """A closed curve: its vertices, (n,), and the bulge of the edge from each to the next, (n, TERMS)."""

    vertices: Array
    bulges: Array


def loops_of(name: str, figure: Any) -> list[Loop]:
    """The loops of a figure, which is what lies inside an odd number of them."""
    figure = getattr(figure, "__geo_interface__", figure)
    if isinstance(figure, Mapping):
        return [_chain(name, ring) for ring in _rings(name, figure)]
    if isinstance(figure, smc.Domain):
        return [_of_domain(name, figure)]
    if callable(figure):
        vertices, bulges = fitted(name, figure)
        if abs(vertices[-1] - vertices[0]) > _CLOSED * abs(vertices - vertices[0]).max():
            raise ValueError(
                f"{name} is not closed: it runs from {place(vertices[0])} to {place(vertices[-1])}. "
                "Put an open curve in a list, to have it closed by a straight line"
            )
        return [Loop(vertices[:-1], bulges)]
    return [_chain(name, figure)]


def tolerance(points: Array) -> float:
    """The distance within which two points of a shape with these vertices are one."""
    size = max(np.ptp(points.real), np.ptp(points.imag))
    return float(SAME_POINT * size + 64 * np.spacing(abs(points).max()))


def require_few(name: str, count: int) -> None:
    if count > MOST_VERTICES:
        raise ValueError(
            f"{name} has {count:,} vertices, and a Shape takes at most {MOST_VERTICES:,}. Simplify it, or give "
            "smooth parts as curves"
        )


def vertices_of(name: str, given: Any) -> Array:
    """Rows of two coordinates, as complex numbers."""
    if isinstance(given, list | tuple) or np.ndim(given):
        require_few(name, len(given) - 1)
    if np.ma.is_masked(given):
        raise ValueError(f"{name} must have no masked value")
    try:
        table = np.asarray(given)
    except ValueError:
        raise ValueError(f"{name} must list vertices of two coordinates each, but their lengths differ") from None
    if table.dtype.kind not in "iuf":
        raise TypeError(f"{name} must list vertices as pairs of real numbers, got {given!r:.80}")
    if table.ndim != 2 or table.shape[1] != 2:
        hint = ": transpose it" if table.ndim == 2 and len(table) == 2 else ""
        raise ValueError(f"{name} must list vertices as rows, (n, 2), got shape {table.shape}{hint}")
    if not np.isfinite(table).all():
        raise ValueError(f"{name} must be finite, but its vertex {np.isfinite(table).all(axis=1).argmin()} is not")
    return np.asarray(table[:, 0] + 1j * table[:, 1].astype(float))


def _chain(name: str, items: Any) -> Loop:
    """Vertices and open curves, joined in order by straight lines."""
    if isinstance(items, list | tuple):
        require_few(name, len(items) - 1)
    if isinstance(items, list | tuple) and any(map(callable, items)):
        parts = [_link(f"item {number} of {name}", item) for number, item in enumerate(items)]
        vertices, bulges = map(np.concatenate, zip(*parts, strict=True))
    else:
        vertices = vertices_of(name, items)
        bulges = np.zeros((len(vertices), TERMS), complex)
    if len(vertices):
        is_edge = abs(np.roll(vertices, -1) - vertices) > tolerance(vertices)
        vertices, bulges = vertices[is_edge], bulges[is_edge]
    if len(vertices) < (2 if bulges.any() else 3):
        raise ValueError(f"{name} needs at least three distinct vertices, got {len(vertices)}")
    return Loop(vertices, bulges)


def _link(name: str, item: Any) -> tuple[Array, Array]:
    vertices, bulges = fitted(name, item) if callable(item) else (vertices_of(name, [item]), np.empty((0, TERMS)))
    return vertices, np.vstack([bulges, np.zeros(TERMS, complex)])


def _rings(name: str, geometry: Mapping[str, Any]) -> list[Any]:
    """Those of a GeoJSON geometry, without any heights."""
    kind = geometry.get("type")
    if kind == "Feature":
        return _rings(name, geometry["geometry"])
    if kind not in ("Polygon", "MultiPolygon", "LinearRing"):
        raise TypeError(f"{name} must be a Polygon or a MultiPolygon, got {kind or geometry!r:.80}")
    coordinates = geometry["coordinates"]
    polygons = {"LinearRing": [[coordinates]], "Polygon": [coordinates]}.get(kind, coordinates)
    rings = [ring for polygon in polygons for ring in polygon]
    if not rings:
        raise ValueError(f"{name} is an empty {kind}")
    require_few(name, sum(len(ring) - 1 for ring in rings))
    return [[vertex[:2] for vertex in ring] for ring in rings]


def _of_domain(name: str, domain: smc.Domain) -> Loop:
    if domain.dim != 2 or domain.periodic_axes or not (domain.is_box or domain.is_ball):
        raise TypeError(f"{name} may be a plane Ball or Box with no periodic axis, but not {domain!r}")
    (left, bottom), (right, top) = domain.bounds()
    if domain.is_box:
        return _chain(name, [(left, bottom), (right, bottom), (right, top), (left, top)])
    spokes = (right - left) / 2 * np.exp(1j * np.arange(0, 2 * np.pi, MOST_TURN))
    offsets = np.expm1(1j * MOST_TURN * SHARES) - SHARES * np.expm1(1j * MOST_TURN)
    return Loop(complex(left + right, bottom + top) / 2 + spokes, spokes[:, None] * bulges_through(offsets))
