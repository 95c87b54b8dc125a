"""The boundary and the interfaces of a domain, as lines to draw."""

from collections.abc import Callable, Mapping

import numpy as np

from ..._extras import optional
from ...toolkit import Array
from ..cell_mesh import CellMesh
from .facets import Facets, region_numbers

Predicates = Mapping[str, Callable[[Array], Array]]

_SEGMENTS = 2000  # into which a set of facets is cut: their curves then look smooth


def first_holding(predicates: Predicates, x: Array) -> Array:
    """The place of the first predicate that holds at each point, or -1."""
    numbers = np.full(x.shape[1], -1)
    for number, holds in reversed(list(enumerate(predicates.values()))):
        numbers[np.asarray(holds(x.copy()), bool)] = number
    return numbers


def along_edges(facets: Facets, entries: Array) -> Array:
    """Polylines (entries, n, 2) along some edges of a plane mesh. Every other point is the middle of a segment."""
    s = np.linspace(0, 1, 2 * max(2, _SEGMENTS // max(len(entries), 1)) + 1)
    return np.moveaxis(facets.place(entries, np.column_stack([1 - s, s])), 0, 2)


def mesh_lines(mesh: CellMesh, regions: Predicates) -> tuple[Array, Array]:
    """Polylines along the boundary of a plane mesh, and along the interfaces between its regions."""
    facets = Facets(mesh)
    numbers = region_numbers(mesh, regions)[facets.cells]
    boundary, interfaces = facets.sharing == 1, numbers > numbers[facets.twins]
    return along_edges(facets, np.flatnonzero(boundary)), along_edges(facets, np.flatnonzero(interfaces))


def level_lines(ticks: Array, values: Array, level: float = 0.0) -> list[Array]:
    """Polylines (n, 2) on which values on a grid, with rows along y, pass a level. Masked values are left out."""
    contours = optional("contourpy", "plot").contour_generator(*ticks, values, line_type="Separate")
    return list(contours.lines(level))


def pixel_interfaces(ticks: Array, numbers: Array, inside: Array) -> list[Array]:
    """Polylines between the pixels inside that have different numbers."""
    from scipy.ndimage import uniform_filter

    lines = []
    for number in np.unique(numbers[inside])[1:]:
        # The share of each pixel's neighbours, so that the line does not follow the pixels' steps.
        share = uniform_filter(1.0 * ((numbers == number) & inside), 3) / uniform_filter(1.0 * inside, 3).clip(1e-9)
        lines += level_lines(ticks, np.ma.array((share + (numbers == number) / 2) / 1.5, mask=~inside), 0.5)
    return lines
