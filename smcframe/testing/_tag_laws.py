"""The laws of a domain's regions, of its mesh, and of the tags that join the two."""

import numpy as np

from .._interfaces.cell_mesh import CellMesh
from .._interfaces.domain import Domain, extent, slack
from .._interfaces.geometry.facets import Facets, by_kind, region_numbers
from .._interfaces.geometry.outline import first_holding
from .._results.codec import decode, encode
from ..toolkit import Array
from ._domain_laws import around, expect_predicate, inside
from ._law import Draw, Laws, copied, expect, expect_close

laws = Laws()
_POINTS = 20_000  # at which regions are looked for where there is no mesh
_MOST_CELLS = 2000  # or facets, that are tried
_SITE = 32  # roundings by which a site lies inside its element
_BESIDE = 1e-6  # of the way to the middle of its facet: where `Faces.beside` is


def _has_mesh(domain: Domain) -> bool:
    return type(domain).cell_mesh is not Domain.cell_mesh and domain.cell_mesh() is not None


def _mesh(domain: Domain) -> CellMesh:
    mesh = domain.cell_mesh()
    expect(isinstance(mesh, CellMesh), f"cell_mesh gives a {type(mesh).__name__}")
    assert mesh is not None
    return mesh


def _some(numbers: Array) -> Array:
    return numbers[:: 1 + len(numbers) // _MOST_CELLS]


def _within_cells(mesh: CellMesh, cells: Array) -> Array:
    dim = len(mesh.points)
    return mesh.place(cells, np.full((dim, len(cells)), 1 / (dim + 1)))


def _samples(domain: Domain, count: int) -> Array:
    """Points spread over the domain, and some in each tagged region, however thin."""
    mesh = domain.cell_mesh()
    tagged = [] if mesh is None else [_within_cells(mesh, _some(cells)) for cells in mesh.regions.values()]
    return np.hstack([inside(domain, count), *tagged])


@laws(lambda domain: type(domain).named_regions is not Domain.named_regions, examples=1)
def names_real_regions(domain: Domain, draw: Draw) -> None:
    """Each named region is a predicate that is true somewhere in the domain, and answers for each point alone."""
    x = _samples(domain, _POINTS)
    some = draw.rng().permutation(x.shape[1])[:50]
    for name, holds in domain.named_regions().items():
        found = expect_predicate("region", name, holds, x, "domain")
        expect((holds(x[:, some]) == found[some]).all(), f"the region {name!r} depends on the other points")


@laws(_has_mesh, examples=1)
def cells_tile_it(domain: Domain, draw: Draw) -> None:
    """The mesh is always the same. Its cells have their vertices as corners, lie in the domain, and do not fold."""
    mesh, again = _mesh(domain), _mesh(domain)
    expect(np.array_equal(mesh.points, again.points) and np.array_equal(mesh.cells, again.cells), "the mesh changes")
    expect(len(mesh.points) == domain.dim, f"the mesh has {len(mesh.points)} dimensions")
    rng = draw.rng()
    volume = 0.0
    for every, corners in by_kind(mesh):
        cells, count = _some(every), corners.shape[1]
        placed = mesh.place(cells.repeat(count), np.tile(corners, len(cells)))
        expect_close("a corner", placed, mesh.points[:, mesh.cells[cells, :count].ravel()], 1e3, slack(domain))

        reference, size = _scattered(corners, rng, max(20, _POINTS // len(cells)))
        owners, at = cells.repeat(reference.shape[1]), np.tile(reference, len(cells))
        x = mesh.place(owners, at)
        distance = domain.distance(x)
        expect(distance.min() > 0, f"cell {owners[distance.argmin()]} reaches {x[:, distance.argmin()]}, outside")
        slopes = [(mesh.place(owners, at + 1e-6 * axis[:, None]) - x).T / 1e-6 for axis in np.eye(domain.dim)]
        jacobian = np.linalg.det(np.stack(slopes, axis=1)).reshape(len(cells), -1)
        folds = jacobian.min(axis=1) * jacobian.max(axis=1) <= 0
        expect(not folds.any(), f"cell {cells[folds.argmax()]} folds")
        volume += size * abs(jacobian).mean() * len(every)

    lower, upper = domain.bounds()
    share = (domain.distance(around(domain, rng, 5 * _POINTS)) > 0).mean()
    noise = 4 / np.sqrt(max(share * 5 * _POINTS, 1)) + (0.2 if len(mesh.cells) >= _MOST_CELLS else 0.02)
    expect_close("the volume of the cells", volume, share * np.prod(upper - lower), noise)


def _scattered(corners: Array, rng: np.random.Generator, count: int) -> tuple[Array, float]:
    """Random points of a reference cell, and its volume."""
    dim, size = corners.shape
    simplex = dim if size == dim + 1 else 2 if size == 6 else 1  # the number of leading axes that span one
    x = rng.uniform(size=(dim, count))
    x[:simplex] = rng.dirichlet(np.ones(simplex + 1), count).T[1:]
    return x, 1 / (1, 2, 6)[simplex - 1]


@laws(_has_mesh, examples=1)
def cells_share_whole_facets(domain: Domain, draw: Draw) -> None:
    """Each facet of a cell lies on the boundary, or is a facet of one other cell, whose map agrees on it."""
    facets = Facets(_mesh(domain))
    crowded = np.array([facets.sharing.argmax()])
    expect(facets.sharing.max() <= 2, f"more than two cells have the facet at {facets.middles(crowded)[:, 0]}")
    x = facets.middles(_some(np.flatnonzero(facets.sharing == 1)))
    gaps = abs(domain.distance(x))
    expect(gaps.max() <= 1e3 * slack(domain), f"the facet at {x[:, gaps.argmax()]} has one cell, off the boundary")

    shared = _some(np.flatnonzero(facets.sharing == 2))
    marks = draw.rng().uniform(0.1, 1, facets.vertices.max() + 1)
    # Along the line between two corners, whether edge or diagonal, cells of any kind share a parameter.
    ends = np.sort(facets.vertices[shared], axis=1)[:, [0, -1]]
    points = []
    for entries in (shared, facets.twins[shared]):
        vertices = facets.vertices[entries]
        is_end = (vertices[..., None] == ends[:, None]).any(axis=2)
        repeats = (vertices[..., None] == vertices[:, None]).sum(axis=2)
        weights = is_end * marks[vertices] / repeats
        points.append(facets.place(entries, (weights / weights.sum(axis=1, keepdims=True))[:, None]))
    expect_close("a point of a facet, from the cell beyond it,", points[1], points[0], 1e3, slack(domain))


@laws(_has_mesh, examples=1)
def sides_follow_their_tags(domain: Domain, draw: Draw) -> None:
    """A tagged side lies on the boundary, and its predicate holds on its facets alone, right up to their edges."""
    mesh, sides = _mesh(domain), domain.named_sides()
    facets = Facets(mesh)
    width = facets.vertices.shape[1]
    weights = np.vstack([(1 - _BESIDE) * np.eye(width) + _BESIDE / width, np.full(width, 1 / width)])
    others = _some(np.flatnonzero(facets.sharing == 1))
    for name, vertices in mesh.sides.items():
        expect(name in sides, f"the side {name!r} is tagged, but is not among named_sides()")
        tagged = facets.find(vertices)
        astray = (tagged < 0) | (facets.sharing[tagged] > 1)
        expect(not astray.any(), f"the side {name!r} lists {vertices[astray][:1]}, which is no facet of the boundary")
        entries = np.union1d(others, _some(tagged))
        x = facets.place(entries, weights).reshape(domain.dim, -1)
        wrong = np.asarray(sides[name](x.copy()), bool) != np.isin(entries, tagged).repeat(len(weights))
        expect(not wrong.any(), f"the side {name!r} and its tags disagree at {x[:, wrong.argmax()]}")


@laws(_has_mesh, examples=1)
def regions_follow_their_tags(domain: Domain, draw: Draw) -> None:
    """The first region that holds a point is the first that its cell is tagged with, a few dozen roundings inside."""
    mesh, regions = _mesh(domain), domain.named_regions()
    for name in sorted({*mesh.regions} ^ {*regions}):
        expect(False, f"the region {name!r} is not both tagged and among named_regions()")
    facets, numbers = Facets(mesh), region_numbers(mesh, regions)
    within = numbers[facets.cells]
    entries = np.union1d(_some(np.arange(len(within))), _some(np.flatnonzero(within != within[facets.twins])))
    cells = facets.cells[entries]
    middles, centres = facets.middles(entries), _within_cells(mesh, cells)

    # Into the cell, by so many roundings across the facet.
    reference = facets.reference[entries].mean(axis=1).T
    inwards = 1 / (domain.dim + 1) - reference
    depth = _depths(mesh, facets, entries, reference, inwards)
    rounding = np.spacing(max(abs(np.asarray(domain.bounds())).max(), extent(domain)))
    sites = mesh.place(cells, reference + inwards * np.minimum(_SITE * rounding / depth, 1))
    for x in (centres, sites):
        wrong = first_holding(regions, x) != numbers[cells]
        expect(not wrong.any(), f"the regions and their tags disagree beside {middles[:, wrong.argmax()]}")


def _depths(mesh: CellMesh, facets: Facets, entries: Array, reference: Array, inwards: Array) -> Array:
    """How fast a point that moves `inwards` from the middle of each facet leaves it."""
    cells, corners = facets.cells[entries], facets.reference[entries].T
    steps = [corners[:, 1] - corners[:, 0], corners[:, -1] - corners[:, 0]][: len(reference) - 1]
    slopes = [
        (mesh.place(cells, reference + 1e-6 * step) - mesh.place(cells, reference)).T for step in [*steps, inwards]
    ]
    return np.asarray(abs(np.linalg.qr(np.stack(slopes, axis=2)).R[:, -1, -1]) / 1e-6)


@laws(lambda domain: _has_mesh(domain) or type(domain).named_regions is not Domain.named_regions, examples=1)
def keeps_its_names(domain: Domain, draw: Draw) -> None:
    """A pickled copy, and one rebuilt from `arguments()`, have the same mesh, sides and regions."""
    x = _samples(domain, 200)
    regions = domain.named_regions()
    for copy in (copied(domain), decode(encode(domain))):
        expect(list(copy.named_regions()) == list(regions), f"a copy has the regions {list(copy.named_regions())}")
        expect(set(copy.named_sides()) == set(domain.named_sides()), f"a copy has the sides {list(copy.named_sides())}")
        expect((first_holding(copy.named_regions(), x) == first_holding(regions, x)).all(), "a copy's regions differ")
        if (mesh := domain.cell_mesh()) is not None:
            other = _mesh(copy)
            for name in ("points", "cells"):
                expect(np.array_equal(getattr(mesh, name), getattr(other, name)), f"a copy's mesh has other {name}")
