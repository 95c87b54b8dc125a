"""The laws of a Domain."""

from collections.abc import Callable

import numpy as np

from .._interfaces.domain import Domain, extent, has_boundary, scatter, slack
from .._interfaces.geometry.facets import Facets
from .._results.codec import decode, encode
from ..toolkit import Array
from ._law import Draw, Laws, copied, expect, expect_close, expect_shape

laws = Laws()
_BOUNDARY_POINTS = 4000  # at which sides are looked for: a side with a thousandth of the boundary is found


def around(domain: Domain, rng: np.random.Generator, count: int, overhang: float = 0.0) -> Array:
    """Random points of the bounds, widened on each side by this share of their width."""
    lower, upper = domain.bounds()
    return lower[:, None] + (upper - lower)[:, None] * rng.uniform(-overhang, 1 + overhang, (domain.dim, count))


def inside(domain: Domain, count: int) -> Array:
    """Points of the domain. In many dimensions only the middle of the bounds may be found."""
    middle = np.mean(domain.bounds(), axis=0)[:, None]
    x = np.concatenate([scatter(domain, count), middle[:, domain.distance(middle) > 0]], axis=1)[:, :count]
    expect(x.shape[1], "the distance is positive nowhere within the bounds")
    return x


def volume(domain: Domain) -> float:
    """By counting points, to about 1%."""
    lower, upper = domain.bounds()
    share = (domain.distance(around(domain, np.random.default_rng(0), 10**5)) > 0).mean()
    return float(np.prod(upper - lower) * share)


@laws(examples=3)
def has_the_right_shapes(domain: Domain, draw: Draw) -> None:
    """The bounds are two arrays (d,), in order. Distances are (n,), and leave the points as they were."""
    lower, upper = domain.bounds()
    expect_shape("the lower bound", lower, (domain.dim,))
    expect_shape("the upper bound", upper, (domain.dim,))
    expect((lower < upper).all(), f"the bounds are {lower} and {upper}")
    x = around(domain, np.random.default_rng(0), draw.choice("points", 7, 1, 0), 0.2)
    before = x.copy()
    expect_shape("the distance", domain.distance(x), x.shape[1:])
    expect((x == before).all(), "distance changed its argument")


@laws()
def is_positive_inside_only(domain: Domain, draw: Draw) -> None:
    """The distance is positive somewhere within the bounds, and negative beyond them along any axis that has ends."""
    lower, upper = domain.bounds()
    x = around(domain, draw.rng(), 2000, draw.choice("overhang", 0.05, 1, 100))
    beyond = (lower - slack(domain) > x.T) | (upper + slack(domain) < x.T)
    x = x[:, np.delete(beyond, domain.periodic_axes, axis=1).any(axis=1)]
    if has_boundary(domain):
        distance = domain.distance(x)
        expect(distance.max() < 0, f"it is {distance.max():.4g} at {x[:, distance.argmax()]}, beyond the bounds")
    inside(domain, 10)


@laws(examples=20)
def never_overstates_the_distance(domain: Domain, draw: Draw) -> None:
    """The ball round a point, with the distance as its radius, lies in the domain."""
    x = draw.point("x", inside(domain, 200))
    [radius] = domain.distance(x)
    axes = np.eye(domain.dim)
    downhill = radius - domain.distance(x + 1e-6 * radius * axes) + 1e-300
    directions = np.column_stack(
        [draw.rng().normal(size=(domain.dim, 200)), axes, -axes, downhill / abs(downhill).max()]
    )
    y = x + radius * np.concatenate(
        [share * directions / np.linalg.norm(directions, axis=0) for share in (0.5, 1)], axis=1
    )
    beyond = domain.distance(y)
    expect(
        beyond.min() >= -100 * slack(domain), f"the distance is {radius:.6g}, yet {y[:, beyond.argmin()]} is outside"
    )


@laws(has_boundary, examples=3)
def projects_onto_its_boundary(domain: Domain, draw: Draw) -> None:
    """`project` takes a point near the boundary, on either side, to one that is on it and close by."""
    edge = domain.project(inside(domain, 50))
    x = edge + 1e-4 * extent(domain) * draw.rng().normal(size=edge.shape)
    y = domain.project(x.copy())
    expect_close("the distance of a projected point", domain.distance(y), np.zeros(y.shape[1]), 1e3, slack(domain))
    expect_close("a projected point", y, x, 0.02, extent(domain))


@laws(lambda domain: domain.is_box or domain.is_ball)
def is_the_shape_it_declares(domain: Domain, draw: Draw) -> None:
    """A box fills its bounds, and a ball is inscribed in them."""
    lower, upper = domain.bounds()
    x = around(domain, draw.rng(), 2000)
    found = domain.distance(x) > 0
    if domain.is_box:
        expect(found.all(), f"it declares is_box, but {x[:, found.argmin()]} is outside")
    if domain.is_ball:
        wrong = found != (np.linalg.norm(x.T - (lower + upper) / 2, axis=1) < extent(domain) / 2)
        expect(not wrong.any(), f"it declares is_ball, but {x[:, wrong.argmax()]} is on the wrong side")


@laws(lambda domain: domain.periodic_axes, examples=2)
def ignores_its_periodic_axes(domain: Domain, draw: Draw) -> None:
    """Only a box has `periodic_axes`. They are distinct axes, along which the distance does not vary."""
    axes = list(domain.periodic_axes)
    expect(domain.is_box and not domain.is_ball, "it must declare is_box, and not is_ball")
    expect(len(set(axes) & set(range(domain.dim))) == len(axes), f"they are {axes}, in {domain.dim} dimensions")
    rng = draw.rng()
    x = around(domain, rng, 200)
    moved = x.copy()
    moved[axes] = around(domain, rng, 200, overhang=2)[axes]
    expect_close("the distance, after a move along them,", domain.distance(moved), domain.distance(x), 1e-12)


@laws(lambda domain: has_boundary(domain) and type(domain).named_sides is not Domain.named_sides, examples=1)
def names_real_sides(domain: Domain, draw: Draw) -> None:
    """Each named side is a predicate, true on some of the boundary, that rounding in the points does not upset."""
    rng = draw.rng()
    x = _on_boundary(domain, rng)
    if (mesh := domain.cell_mesh()) is not None:  # rays may miss a small side
        facets = Facets(mesh)
        x = np.hstack([x, facets.middles(np.flatnonzero(facets.sharing == 1))])
    nudged = x + np.spacing(abs(np.asarray(domain.bounds())).max()) * rng.choice([-4, 4], x.shape)
    for name, matches in domain.named_sides().items():
        found = expect_predicate("side", name, matches, x, "boundary")
        upset = (matches(nudged.copy()) != found).sum() / found.sum()
        expect(upset < 0.1, f"rounding changes the answer for {upset:.0%} of the side {name!r}: is it tested by ==?")


def _on_boundary(domain: Domain, rng: np.random.Generator) -> Array:
    """Where rays from within meet the boundary. Unlike nearest points, few of them are corners."""
    starts = inside(domain, _BOUNDARY_POINTS)
    x = starts[:, rng.integers(starts.shape[1], size=_BOUNDARY_POINTS)]
    directions = rng.normal(size=x.shape)
    directions[list(domain.periodic_axes)] = 0
    directions /= np.linalg.norm(directions, axis=0)
    for _ in range(20):
        x = x + directions * domain.distance(x)
    return domain.project(x)


@laws(lambda domain: domain.patches(), examples=1)
def patches_tile_it(domain: Domain, draw: Draw) -> None:
    """The patches lie in the domain, do not fold, and add up to its area."""
    u, v = (grid.ravel() for grid in np.meshgrid(*[(np.arange(40) + 0.5) / 40] * 2))
    area = 0.0
    for number, patch in enumerate(domain.patches()):
        x = patch.map(u, v)
        expect_shape(f"the map of patch {number}", x, (2, len(u)))
        expect(domain.distance(x).min() > 0, f"patch {number} reaches {x[:, domain.distance(x).argmin()]}, outside")
        along_u = (patch.map(u + 1e-6, v) - x) / 1e-6
        along_v = (patch.map(u, v + 1e-6) - x) / 1e-6
        jacobian = along_u[0] * along_v[1] - along_u[1] * along_v[0]
        expect(jacobian.min() * jacobian.max() > 0, f"patch {number} folds")
        area += abs(jacobian.mean())
    expect_close("the area of the patches", area, volume(domain), 0.02)


@laws(lambda domain: domain.patches(), examples=1)
def patches_share_whole_sides(domain: Domain, draw: Draw) -> None:
    """Each side of a patch lies on the boundary, or is a side of one other patch, traced at the same pace."""
    s = np.linspace(0, 1, 9)
    zero = np.zeros(9)
    edges = [(s, zero), (s, zero + 1), (zero, s), (zero + 1, s)]
    sides = np.array([patch.map(u, v) for patch in domain.patches() for u, v in edges])
    shortest = int(np.ptp(sides, axis=2).max(axis=1).argmin())
    expect(
        np.ptp(sides[shortest], axis=1).max() > 1e3 * slack(domain),
        f"a side of patch {shortest // 4} shrinks to a point; a triangle takes three quadrilaterals",
    )
    for number, side in enumerate(sides):
        gaps = np.minimum(*(abs(sides - way).max(axis=(1, 2)) for way in (side, side[:, ::-1])))
        shared = (gaps < 10 * slack(domain)).sum() == 2
        outer = abs(domain.distance(side)).max() < 1e3 * slack(domain)
        expect(shared or outer, f"the side of patch {number // 4} from {side[:, 0]} to {side[:, -1]} is neither")


@laws(examples=1)
def can_be_pickled(domain: Domain, draw: Draw) -> None:
    """A copy made by cloudpickle behaves as the original does."""
    x = around(domain, draw.rng(), 50)
    expect_close("the copy's distance", copied(domain).distance(x), domain.distance(x), 0)


@laws(examples=1)
def can_be_saved(domain: Domain, draw: Draw) -> None:
    """`arguments()` are data, and rebuild the same domain."""
    x = around(domain, draw.rng(), 50)
    expect_close("the rebuilt distance", decode(encode(domain)).distance(x), domain.distance(x), 0)


def expect_predicate(kind: str, name: str, holds: Callable[[Array], Array], x: Array, where: str) -> Array:
    """Check that a named side or region is true at some of the points x, which lie `where`. Returns its answers."""
    expect(isinstance(name, str) and name != "*", f"a {kind} is named {name!r}")
    found = holds(x.copy())
    expect_shape(f"what the {kind} {name!r} gives", found, x.shape[1:])
    expect(np.isin(found, (0, 1)).all(), f"the {kind} {name!r} gives numbers, not truth values")
    expect(found.any(), f"the {kind} {name!r} holds none of {x.shape[1]} points of the {where}")
    return found
