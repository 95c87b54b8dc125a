"""The laws of a WeakForm."""

import itertools

import numpy as np
from scipy.sparse import coo_array
from scipy.sparse.csgraph import connected_components
from scipy.spatial import KDTree

from .._interfaces.domain import Domain, extent, slack, wrapped
from .._interfaces.weak_form import weak_derivative
from ..toolkit import Array
from ._built import Subject
from ._law import Draw, Laws, expect, expect_close, expect_shape
from ._operator_laws import MIXER, second_derivative_tables

laws = Laws()
_GEOMETRY = 0.05  # how far the quadrature of a coarse, curved element may be out
_COARSE_NORMAL = 0.2  # how far the normal of a coarse element may be from that of a curved boundary
_COARSE_WAVE = 0.25  # how far a few nodes may be out for the longest wave of a periodic axis
_LIKENESS_SMOOTH = 1.6  # the factor by which a graph's energy may differ, for the plainest functions
_LIKENESS_ROUGH = 8.0  # the factor by which a graph's energy may differ for the roughest functions
_PROBE = 1e-3  # of the gap to the next node: clear of rounding, and too short for a function to change much


def _has_one(subject: Subject) -> bool:
    return subject.holds_constants and subject.needs.order == 2 and subject.space.weak_form() is not None


def _ramps(subject: Subject) -> Array:
    return np.array([subject.ramp(axis, subject.nodes) for axis in range(subject.domain.dim)])


def _gradient(subject: Subject, values: Array) -> Array:
    return np.array([subject.weak.slopes(values, axis) for axis in range(subject.domain.dim)])


@laws(_has_one, examples=1)
def sites_carry_the_mass(subject: Subject, draw: Draw) -> None:
    """Each node has sites next to it, whose masses are positive, add up to its own, and in all give the volume."""
    weak = subject.weak
    domain = subject.domain
    expect(subject.space.weak_form() is weak, "weak_form() gave another object when it was asked again")
    expect_shape("sites", weak.sites, (domain.dim, len(weak.site_nodes)))
    expect_shape("site_mass", weak.site_mass, weak.site_nodes.shape)
    expect_close("the list of nodes that have sites", np.unique(weak.site_nodes), np.arange(subject.nodes.shape[1]), 0)
    gaps = _shortest(subject, weak.sites - subject.nodes[:, weak.site_nodes])
    expect_close("the gap from a site to its node", gaps, 0 * gaps, 1e3, slack(domain))
    expect(weak.site_mass.min() > 0, f"a site has the mass {weak.site_mass.min():.4g}")
    expect_close("a node's mass", weak.mass, np.bincount(weak.site_nodes, weak.site_mass), 1e-12)
    expect_close("the total mass", weak.mass.sum(), subject.volume, 0.02)
    data = draw.rng().normal(size=(1, len(weak.site_nodes)))
    due = np.bincount(weak.site_nodes, weak.site_mass * data[0]) / weak.mass
    expect_close("the average over a node's sites", weak.average(data), due[None], 1e-10)


@laws(_has_one, examples=1)
def sites_lie_in_their_own_elements(subject: Subject, draw: Draw) -> None:
    """Where elements meet, each site is moved off its node, into the element in which `interpolate` gives its datum."""
    weak = subject.weak
    shared = np.flatnonzero(np.bincount(weak.site_nodes)[weak.site_nodes] > 1)
    if not len(shared):
        return
    sites = weak.sites[:, shared]
    nodes = subject.nodes[:, weak.site_nodes[shared]]
    nudges = _shortest(subject, sites - nodes)
    lengths = np.linalg.norm(nudges, axis=0)
    expect(lengths.min() > 0, f"a site is at its node {nodes[:, lengths.argmin()].tolist()}, which has other sites")
    gaps = KDTree(subject.nodes.T).query(nodes.T, 2)[0][:, 1]
    probes = wrapped(subject.domain, sites + _PROBE * gaps * nudges / lengths)
    data = draw.rng().uniform(size=(4, len(weak.site_nodes)))
    expect_close("the datum just beyond a site", weak.interpolate(data, probes), data[:, shared], 0.1)


def _shortest(subject: Subject, gaps: Array) -> Array:
    """Vectors (d, n), each the short way round along the periodic axes."""
    lower, upper = subject.domain.bounds()
    widths = (upper - lower)[:, None]
    return np.asarray(np.where(subject.bounded[:, None], gaps, gaps - widths * np.round(gaps / widths)))


@laws(_has_one, examples=1)
def slopes_are_derivatives(subject: Subject, draw: Draw) -> None:
    """`slopes` are exact for linear functions, and near for the longest wave along a periodic axis."""
    for axis in range(subject.domain.dim):
        got = _gradient(subject, 1 + subject.ramp(axis, subject.nodes)[None])
        due = np.zeros((subject.domain.dim, 1, len(subject.weak.site_nodes)))
        due[axis] = subject.ramp(axis, subject.weak.sites, 1)
        expect_close(f"a slope of a ramp along {axis}", got, due, 1e-8 if subject.bounded[axis] else _COARSE_WAVE)


@laws(_has_one, examples=1)
def obeys_the_divergence_theorem(subject: Subject, draw: Draw) -> None:
    """The integral of div F is zero, and for a linear v that of v div F is minus that of grad v . F."""
    weak = subject.weak
    v = np.vstack([np.ones(len(weak.mass)), _ramps(subject)])
    flux = draw.rng().normal(size=(subject.domain.dim, 2, len(weak.site_nodes)))
    divergence = weak.divergence(flux.copy())
    due = -np.einsum("aip,ajp->ij", _gradient(subject, v) * weak.site_mass, flux)
    scale = (abs(divergence) @ weak.mass).max()
    expect_close("the integral of v div F", (v * weak.mass) @ divergence.T, due, 1e-10, scale)


@laws(_has_one, examples=1)
def diffusion_is_the_divergence_of_a_flux(subject: Subject, draw: Draw) -> None:
    """`diffusion` is the divergence of the conductivity times the slopes, for each form of the conductivity."""
    weak = subject.weak
    values = subject.functions(draw)
    if subject.domain.periodic_axes:  # there a sawtooth has no slope at the nodes, and must still be damped
        values = np.outer([1, -2], (1 + _ramps(subject)).prod(axis=0))
    gradient = _gradient(subject, values)
    uneven = draw.rng().uniform(1, 9, (2, len(weak.site_nodes)))
    for conductivity in (None, uneven[:1], uneven, np.broadcast_to(uneven[:, :1], uneven.shape)):
        flux = gradient if conductivity is None else conductivity * gradient
        expect_close("the diffusion", weak.diffusion(values, conductivity), weak.divergence(flux), 1e-9)


@laws(lambda subject: _has_one(subject) and not subject.space.smooth, examples=1)
def operators_at_nodes_are_the_weak_ones(subject: Subject, draw: Draw) -> None:
    """Where functions have creases, `derivative` and `laplacian` are those of the weak form at the interior nodes."""
    space = subject.space
    weak = subject.weak
    values = subject.functions(draw)
    interior = np.s_[:, : subject.count]
    expect_close("the Laplacian", space.laplacian(values), weak.diffusion(values)[interior], 1e-8)
    for axis in range(subject.domain.dim):
        for axes in (axis,), (axis, axis):
            due = weak_derivative(weak, values, axes)[interior]
            expect_close(f"the derivative along {axes}", space.derivative(values, axes), due, 1e-8)
    for axes in itertools.permutations(range(subject.domain.dim), 2):
        # On curved elements the two orders of a mixed derivative differ, and either will do.
        flux = np.eye(subject.domain.dim)[axes[0], :, None, None] * weak.slopes(values, axes[1])
        due = weak_derivative(weak, values, axes)[interior]
        asymmetry = abs(weak.divergence(flux)[interior] - due).max() / abs(due).max()
        expect_close(f"the derivative along {axes}", space.derivative(values, axes), due, 1e-8 + asymmetry)


@laws(_has_one, examples=1)
def diffusion_is_symmetric(subject: Subject, draw: Draw) -> None:
    """Under the mass, diffusion is symmetric for quadratics, and takes energy from any function."""
    weak = subject.weak
    ramps = _ramps(subject)
    smooth = np.vstack([ramps, ramps**2])
    form = (smooth * weak.mass) @ weak.diffusion(smooth).T
    expect_close("(u, Laplacian v), against (v, Laplacian u),", form, form.T, _GEOMETRY)
    rough = subject.functions(draw)
    gain = (rough * weak.diffusion(rough)) @ weak.mass
    expect(gain.max() < 0, f"(u, Laplacian u) is {gain.max():.4g}")


@laws(_has_one, examples=1)
def faces_measure_the_boundary(subject: Subject, draw: Draw) -> None:
    """Faces list every boundary node, beside it on the boundary, with the weight that a uniform flow out implies."""
    weak = subject.weak
    domain = subject.domain
    faces = weak.faces()
    expect_shape("the weights", faces.weights, faces.nodes.shape)
    expect_shape("beside", faces.beside, (domain.dim, len(faces.nodes)))
    boundary = subject.count + np.arange(subject.edge)
    expect_close("the list of nodes that have faces", np.unique(faces.nodes), boundary, 0)
    if not subject.edge:
        return
    expect(faces.weights.min() > 0, f"a weight is {faces.weights.min():.4g}")
    gaps = np.linalg.norm(_shortest(subject, faces.beside - subject.nodes[:, faces.nodes]), axis=0)
    expect_close("the gap from a node to the point beside it", gaps, 0 * gaps, 1e-5, extent(domain))
    expect_close("the distance of a point beside a node", domain.distance(faces.beside), 0 * gaps, 1e3, slack(domain))

    stopped = np.linalg.norm(_vector_areas(subject), axis=0)[boundary]
    weights = np.bincount(faces.nodes, faces.weights)[boundary]
    corners = np.bincount(faces.nodes)[boundary] > 1
    due = np.where(corners, np.maximum(stopped, weights), stopped)  # normals that differ partly cancel
    expect_close("the weight of a boundary node", weights, due, _GEOMETRY)
    expect(weights.sum() < 2 * stopped.sum(), f"the weights add up to {weights.sum():.4g}, not {stopped.sum():.4g}")


def _vector_areas(subject: Subject) -> Array:
    """Each node's face weights times their inward normals, (d, N): what the boundary stops of each uniform flow."""
    weak = subject.weak
    flows = np.eye(subject.domain.dim)[..., None].repeat(len(weak.site_nodes), axis=2)
    return np.asarray(weak.mass * weak.divergence(flows))


def _inward_normals(domain: Domain, x: Array, steps: Array) -> Array:
    """At points of the boundary, (d, p), by central differences of the distance with these steps, (p,)."""
    shifts = np.eye(domain.dim)[..., None] * steps
    gradient = np.array([domain.distance(x + shift) - domain.distance(x - shift) for shift in shifts])
    return np.asarray(gradient / np.linalg.norm(gradient, axis=0))


@laws(lambda subject: _has_one(subject) and subject.edge and subject.domain.dim > 1, examples=1)
def faces_lie_on_their_own_facets(subject: Subject, draw: Draw) -> None:
    """Where facets meet, `beside` is off the node, on the facet whose weight the entry carries."""
    faces = subject.weak.faces()
    shared = np.bincount(faces.nodes)[faces.nodes] > 1
    if not shared.any():
        return
    nodes = faces.nodes[shared]
    beside = faces.beside[:, shared]
    gaps = np.linalg.norm(_shortest(subject, beside - subject.nodes[:, nodes]), axis=0)
    place = subject.nodes[:, nodes[gaps.argmin()]].tolist()
    expect(gaps.min() > slack(subject.domain), f"a point beside the node {place} is the node itself")
    distinct = np.unique(np.vstack([nodes, beside]), axis=1).shape[1]
    expect(distinct == len(nodes), "two entries of one node have the same point beside it")

    areas = faces.weights[shared] * _inward_normals(subject.domain, beside, gaps / 10)
    got = np.array([np.bincount(nodes, component)[nodes] for component in areas])
    totals = np.bincount(nodes, faces.weights[shared])[nodes]
    due = _vector_areas(subject)[:, nodes]
    expect_close("the mean normal of a node's facets", got / totals, due / totals, _COARSE_NORMAL, 1)


@laws(_has_one, examples=1)
def interpolates_as_it_evaluates(subject: Subject, draw: Draw) -> None:
    """For data that do not jump, `interpolate` gives what `evaluate` does."""
    values = subject.functions(draw)
    got = subject.weak.interpolate(values[:, subject.weak.site_nodes], subject.points)
    expect_close("an interpolated value", got, subject.space.evaluate(values, subject.points), 1e-8)


@laws(_has_one, examples=1)
def graph_resembles_the_laplacian(subject: Subject, draw: Draw) -> None:
    """The graph joins all nodes by positive conductances, and its energy and cross-sections are near the true ones."""
    weak = subject.weak
    graph = weak.graph()
    expect_shape("the edges", graph.edges, (2, len(graph.conductance)))
    expect_shape("the area", graph.area, (subject.domain.dim, len(graph.conductance)))
    expect(graph.conductance.min() > 0, f"a conductance is {graph.conductance.min():.4g}")
    first, second = weak.site_nodes[graph.edges]
    links = coo_array((graph.conductance, (first, second)), shape=(len(weak.mass),) * 2)
    parts = connected_components(links, directed=False, return_labels=False)
    expect(parts == 1, f"it falls into {parts} parts")

    for values, likeness in ((_ramps(subject), _LIKENESS_SMOOTH), (subject.functions(draw), _LIKENESS_ROUGH)):
        energy = ((values[:, second] - values[:, first]) ** 2 @ graph.conductance).sum()
        factor = energy / (_gradient(subject, values) ** 2 @ weak.site_mass).sum()
        expect(1 / likeness < factor < likeness, f"its energy is {factor:.3g} times the integral of |grad u|^2")

    # Each axis's edges fill the domain once, with their cross-sections times their lengths.
    lengths = _shortest(subject, subject.nodes[:, second] - subject.nodes[:, first])
    factor = (graph.area * lengths).sum() / (subject.domain.dim * weak.mass.sum())
    expect(1 / _LIKENESS_SMOOTH < factor < _LIKENESS_SMOOTH, f"its areas are {factor:.3g} times what is due")


@laws(lambda subject: _has_one(subject) and subject.space.factors(), examples=1)
def weak_kronecker_follows_its_factors(subject: Subject, draw: Draw) -> None:
    """`kronecker` is None, or sums the factors' diffusions, each on its own axis, to the whole diffusion."""
    lines = [line.weak_form() for line in subject.space.factors()]
    seconds = [line.diffusion(np.eye(len(line.mass))) for line in lines if line is not None]
    if len(seconds) < len(lines):
        return
    operator = subject.weak.kronecker(np.array([MIXER] * len(lines)), second_derivative_tables(seconds))
    if operator is not None:
        values = subject.functions(draw)
        due = MIXER @ subject.weak.diffusion(values)
        expect_close("the sum of Kronecker products", operator(values.copy()), due, 1e-8)
