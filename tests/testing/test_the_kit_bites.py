"""Plugins that are broken on purpose, and the law that must catch each."""

import dataclasses
import runpy
import threading
from pathlib import Path

import numpy as np
import pytest
from numpy.polynomial import legendre
from scipy.interpolate import make_interp_spline

import smcframe as smc
from smcframe.testing import LawBroken, check_basis, check_domain, check_mesh, check_process, checks

LINE, SQUARE = smc.domains.Box(-1, 2), smc.domains.Box([0, 0], [1, 2])
RING = smc.domains.Box(1, 3, periodic=True)


def altered(thing, method, change):
    """`thing`, with what a method returns passed through `change(result, *arguments)`."""

    def replacement(self, *arguments, **keywords):
        return change(original(self, *arguments, **keywords), *arguments)

    original = getattr(type(thing), method)
    thing.__class__ = type(f"Broken{type(thing).__name__}", (type(thing),), {method: replacement})
    return thing


def having(thing, **attributes):
    vars(thing).update(attributes)
    return thing


def with_space(basis, method, change):
    return altered(basis, "build", lambda space, *_: altered(space, method, change))


def with_weak_form(method, change, basis=None):
    def spoil(space, *_):
        altered(space.weak_form(), method, change)
        return space

    return altered(basis or smc.bases.SpectralElement(4, 2), "build", spoil)


def with_part(method, **changes):
    """Elements whose faces or graph have some fields passed through a function."""

    def change(part):
        return dataclasses.replace(part, **{name: f(getattr(part, name)) for name, f in changes.items()})

    return with_weak_form(method, change)


def with_masses(change):
    def spoil(space, *_):
        weak = space.weak_form()
        having(weak, site_mass=change(weak.site_mass), mass=change(weak.mass))
        return space

    return altered(smc.bases.Legendre(4), "build", spoil)


def with_sites(change):
    """Elements whose sites are moved off their nodes by `change(nudges)`."""

    def spoil(space, *_):
        weak = space.weak_form()
        nodes = np.hstack([space.nodes, space.boundary_nodes])[:, weak.site_nodes]
        having(weak, sites=nodes + change(weak.sites - nodes))
        return space

    return altered(smc.bases.SpectralElement(4, 2), "build", spoil)


def with_beside(change):
    """One element, with the points beside its boundary nodes replaced by `change(faces, points of the nodes)`."""

    def spoil(space, *_):
        nodes = np.hstack([space.nodes, space.boundary_nodes])
        altered(space.weak_form(), "faces", lambda faces: dataclasses.replace(faces, beside=change(faces, nodes)))
        return space

    return altered(smc.bases.Legendre(4), "build", spoil)


def on_the_other_facet(faces, nodes):
    beside = faces.beside.copy()
    for node in np.unique(faces.nodes):
        entries = np.flatnonzero(faces.nodes == node)
        beside[:, entries] = beside[:, entries[::-1]]
    return beside


def with_derivative(factor, *spoilt):
    def change(result, values, axes):
        return factor * result if axes == spoilt else result

    return with_space(smc.bases.SpectralElement(4, 2), "derivative", change)


def with_an_open_side(space, domain, needs):
    """The functions of a larger box, which has no boundary nodes on this one's right side."""
    wider = smc.bases.Legendre(6).build(smc.domains.Box([0, 0], [1.5, 2]), needs)
    return having(wider, domain=domain)


class Hats(smc.Basis):
    """Finite differences on an interval, with or without boundary nodes, and with a factor on each operator."""

    def __init__(self, ends=True, slope=1, bend=1):
        self.ends, self.slope, self.bend = ends, slope, bend

    def build(self, domain, needs):
        return HatSpace(domain, self)


class HatSpace(smc.Space):
    smooth = False

    def __init__(self, domain, basis):
        self.basis, self.grid = basis, np.linspace(*np.ravel(domain.bounds()), 13)
        super().__init__(domain, self.grid[None, 1:-1], self.grid[None, [0, -1]] if basis.ends else None)

    def to_modal(self, values):
        ends = values[:, 11:] if self.basis.ends else np.zeros((len(values), 2))
        return np.hstack([ends[:, :1], values[:, :11], ends[:, 1:]])

    def modes(self, x, axes=()):
        return make_interp_spline(self.grid, np.eye(13), 1)(x[0], len(axes)).T

    def integrate(self, f):
        x = np.linspace(self.grid[0], self.grid[-1], 1201)
        return np.trapezoid(f(x[None]), x)

    def derivative(self, values, axes):
        v, h = self.to_modal(values), self.grid[1] - self.grid[0]
        return self.basis.slope * (v[:, 2:] - v[:, :-2]) / (2 * h) if len(axes) == 1 else np.diff(v, 2) / h**2

    def laplacian(self, values, x=None):
        return self.basis.bend * super().laplacian(values, x)


class Warming(smc.processes.Diffusion):
    """A diffusivity of 1 + t. Its steps are those of the time 0."""

    def generator(self, u):
        return (1 + self.clock(u)) * super().generator(u)

    def clock(self, u):
        return u.t


class Confined(smc.processes.Diffusion):
    """Its generator is defined only in the domain, as it would be with coefficients from a table."""

    def generator(self, u):
        assert (u.domain.distance(u.x) > 0).all()
        return super().generator(u)


def released(name):
    """A plugin of release 0.1.0."""
    return runpy.run_path(str(Path(__file__).parents[1] / "released/0.1.0/programs.py"))[name]


Levy = released("Levy")


class PaperLaplacian(smc.bases.Jacobi):
    """As printed: (p + 1) in place of (p + 1)(p + 2)."""

    def build(self, domain, needs):
        space = super().build(domain, needs)

        def laplacian(values, x=None):
            s = ((space.nodes if x is None else x)[0] - 0.5) / 1.5
            slopes = legendre.legval(s, legendre.legder(np.eye(self.degree + 2)))[1:]
            p = np.arange(self.degree + 1)[:, None]
            return -space.to_modal(values)[:, : self.degree + 1] @ ((p + 1) * 2 / (p + 2) * slopes) / 1.5**2

        return having(space, laplacian=laplacian)


class Counting(smc.meshes.Uniform):
    calls = 0

    def next_slab(self, last):
        self.calls = 1 if last is None else self.calls + 1
        return smc.Interval((self.calls - 1) / 4, self.calls / 4, 3)


class Striding(smc.meshes.Uniform):
    """It takes the last slab to have begun where it was asked to."""

    def next_slab(self, last):
        start = 0 if last is None else last.start + 0.25
        return smc.Interval(start, min(start + 0.25, 1), 3)


class FirstOnly(smc.bases.Jacobi):
    def adapted(self, evidence):
        tail = evidence.space.to_modal(evidence.values)[0, self.degree]
        return self if abs(tail) < evidence.allowed.max() else FirstOnly(2 * self.degree)


class Stuck(smc.bases.Jacobi):
    def refined(self):
        return Stuck(12)


def without_weak_form(basis):
    return with_space(basis, "weak_form", lambda _: None)


def step_with(**changes):
    def change(move, x, reach, limit, rng):
        return dataclasses.replace(move, **{name: f(move, x) for name, f in changes.items()})

    return change


Ball, Hexagon = smc.domains.Ball, smc.domains.Hexagon
Brownian, Stable, Diffusion = smc.processes.Brownian, smc.processes.Stable, smc.processes.Diffusion
Jacobi, Uniform = smc.bases.Jacobi, smc.meshes.Uniform

BROKEN = {
    "distance of the wrong sign": (altered(Ball(2), "distance", lambda d, x: -d), "is_positive_inside_only"),
    "distance with no sign": (altered(Ball(2), "distance", lambda d, x: abs(d)), "is_positive_inside_only"),
    "distance twice too large": (
        altered(Ball(3), "distance", lambda d, x: 2 * d),
        "never_overstates_the_distance",
    ),
    "distance 2% too large": (
        altered(Hexagon(), "distance", lambda d, x: 1.02 * d),
        "never_overstates_the_distance",
    ),
    "distance as a column": (altered(Ball(2), "distance", lambda d, x: d[:, None]), "has_the_right_shapes"),
    "bounds too tight": (
        altered(Hexagon(), "bounds", lambda b: (0.9 * b[0], b[1])),
        "is_positive_inside_only",
    ),
    "a false box": (having(Hexagon(), is_box=True), "is_the_shape_it_declares"),
    "a missing patch": (altered(Hexagon(), "patches", lambda patches: patches[1:]), "patches_tile_it"),
    "patches out of step": (
        altered(Hexagon(), "patches", lambda p: [smc.Patch(lambda u, v: p[0].map(u * (1 + u) / 2, v)), *p[1:]]),
        "patches_share_whole_sides",
    ),
    "the paper's Laplacian": (PaperLaplacian(5), "operators_at_nodes_agree"),
    "a slope with no chain rule": (
        with_space(Jacobi(5), "modes", lambda modes, x, axes=(): modes * 1.5 ** len(axes)),
        "derivatives_match_differences",
    ),
    "a wrong transform": (
        with_space(Jacobi(5), "to_modal", lambda c, values: 1.001 * c),
        "nodal_and_modal_forms_agree",
    ),
    "weights for (-1, 1)": (
        with_space(Jacobi(5), "integrate", lambda total, f: total / 1.5),
        "integrates_its_functions",
    ),
    "the paper's fractional constant": (
        with_space(Jacobi(5), "fractional_laplacian", lambda result, *_: 2 * result),
        "fractional_laplacian_is_its_integral",
    ),
    "a clock twice too fast": (
        altered(Brownian(), "step", step_with(duration=lambda m, x: m.duration / 2)),
        "walk_agrees_with_generator",
    ),
    "a clock twice too slow": (
        altered(Stable(0.8), "step", step_with(position=lambda m, x: x + (m.position - x) / 2**1.25)),
        "walk_agrees_with_generator",
    ),
    "a generator with a stray half": (
        altered(Brownian(), "generator", lambda g, u: g / 2),
        "walk_agrees_with_generator",
    ),
    "a drift in the generator only": (
        altered(Diffusion(2), "generator", lambda g, u: g + u.derivative(0)),
        "walk_agrees_with_generator",
    ),
    "a step past its limit": (
        altered(Brownian(), "step", step_with(duration=lambda m, x: 2 * m.duration)),
        "steps_have_the_right_shapes",
    ),
    "undeclared jumps": (
        altered(Brownian(), "generator", lambda g, u: g + 0.01 * (u(u.x + 0.3) - u.values)),
        "generator_has_its_order",
    ),
    "a step beyond its reach": (
        altered(Brownian(), "step", step_with(position=lambda m, x: 2 * m.position - x)),
        "stays_within_reach",
    ),
    "a collapsed patch": (
        altered(Hexagon(), "patches", lambda p: [smc.Patch(lambda u, v: p[0].map(u, u * v))]),
        "patches_share_whole_sides",
    ),
    "a wrong order": (having(Stable(1), order=2), "generator_has_its_order"),
    "a false self-similarity": (having(Diffusion(1, [3]), self_similar=True), "is_self_similar"),
    "a transition with no killing": (
        altered(Brownian(), "transition", lambda moved, *_: (moved[0], np.ones_like(moved[1]))),
        "transition_agrees_with_walk",
    ),
    "an ignored seed": (
        altered(
            Brownian(),
            "step",
            step_with(position=lambda m, x: x + np.random.default_rng().permutation(m.position - x, axis=1)),
        ),
        "follows_its_seed",
    ),
    "a process that holds a lock": (having(Brownian(), lock=threading.Lock()), "can_be_pickled"),
    "a mesh with a gap": (
        altered(
            Uniform(1, 4, 3),
            "next_slab",
            lambda slab, last: dataclasses.replace(slab, start=slab.start * 1.01),
        ),
        "tiles_its_span",
    ),
    "a mesh that overshoots": (having(smc.meshes.Explicit([0, 0.5, 1], 3), end=0.9), "tiles_its_span"),
    "a degree of zero": (having(Uniform(1, 4, 3), degree=0), "gives_whole_degrees"),
    "a mesh that does not expect a cut": (Striding(1, 4, 3), "tiles_its_span"),
    "a mesh that counts calls": (Counting(1, 4, 3), "keeps_no_state"),
    "creases and a doubled Laplacian": (Hats(bend=2), "operators_at_nodes_are_consistent"),
    "creases and a slope of the wrong sign": (Hats(slope=-1), "operators_at_nodes_are_consistent"),
    "no ends and a doubled Laplacian": (Hats(ends=False, bend=2), "operators_at_nodes_obey_green"),
    "no ends and a slope of the wrong sign": (Hats(ends=False, slope=-1), "operators_at_nodes_obey_green"),
    "no ends, and modes that do not vanish": (
        with_space(Hats(ends=False), "modes", lambda modes, *_: modes + 0.1),
        "vanishes_where_its_data_do",
    ),
    "a quadrature of jumps with too high an order": (Levy(1.2, 3, order=1.8), "generator_has_its_order"),
    "a quadrature of jumps with too low an order": (Levy(1.5, 0, order=1.0), "generator_has_its_order"),
    "a Laplacian left out of the order": (
        altered(Stable(1.2), "generator", lambda g, u: g + u.laplacian()),
        "generator_has_its_order",
    ),
    "one time for a whole batch": (altered(Warming(2), "clock", lambda t, u: t[0]), "gives_each_function_its_own_time"),
    "steps that suit no time": (altered(Warming(2), "clock", lambda t, u: t + 2), "walk_agrees_with_generator"),
    "steps that forget the capacity": (
        altered(Brownian(), "generator", lambda g, u: u.transport(1, capacity=2)),
        "walk_agrees_with_generator",
    ),
    "steps that forget the conductivity's gradient": (
        altered(
            Diffusion(lambda x: 2 * np.exp(x[None])), "generator", lambda g, u: u.transport(lambda x: np.exp(x[0]))
        ),
        "walk_agrees_with_generator",
    ),
    "jumps that claim to reflect": (having(Stable(1.2), reflects=True), "can_take_a_flux"),
    "a false immobility": (having(Brownian(), immobile=True), "stays_where_it_is"),
    "an immobile process that creeps": (
        altered(smc.processes.Immobile(), "step", step_with(position=lambda m, x: x + 1e-3)),
        "stays_where_it_is",
    ),
    "a displacement with half the variance": (
        altered(Brownian(), "displacement", lambda moves, *_: moves / 2**0.5),
        "displacement_agrees_with_generator",
    ),
    "a displacement to one side": (
        altered(Brownian(), "displacement", lambda moves, *_: abs(moves)),
        "displacement_agrees_with_generator",
    ),
    "a clock with alpha for alpha/2": (
        altered(Stable(1.2), "subordination", lambda pair: (pair[0], lambda rates: rates**1.2)),
        "clock_gives_its_rates",
    ),
    "a distance that sees a periodic axis": (
        altered(smc.domains.Box(0, 1, periodic=True), "distance", lambda d, x: 0.5 - abs(x[0] - 0.5)),
        "ignores_its_periodic_axes",
    ),
    "a side that is nowhere": (
        altered(Ball(2), "named_sides", lambda _: {"top": lambda x: x[1] > 2}),
        "names_real_sides",
    ),
    "a side tested by ==": (
        altered(smc.domains.Box([0, 0], [1, 1]), "named_sides", lambda _: {"lid": lambda x: x[1] == 1}),
        "names_real_sides",
    ),
    "a side that gives a distance": (
        altered(Ball(2), "named_sides", lambda _: {"top": lambda x: x[1]}),
        "names_real_sides",
    ),
    "a size that counts entries of a matrix": (altered(Jacobi(20), "size", lambda n, *_: n * n), "knows_its_size"),
    "adapting with no need": (altered(Jacobi(6), "adapted", lambda *_: Jacobi(8)), "adapts_only_at_need"),
    "adapting past the most": (altered(Jacobi(6), "adapted", lambda *_: Jacobi(90)), "adapts_for_the_better"),
    "adapting for the worse": (altered(Jacobi(6), "adapted", lambda *_: Jacobi(1)), "adapts_for_the_better"),
    "adapting to the first function alone": (FirstOnly(6), "adapts_to_every_function"),
    "adapting for want of evidence": (
        altered(Jacobi(6), "adapted", lambda answer, evidence: answer if len(evidence.values) else Jacobi(8)),
        "adapts_only_at_need",
    ),
    "adapting away the weak form": (
        altered(Jacobi(6), "adapted", lambda *_: without_weak_form(Jacobi(7))),
        "adapts_for_the_better",
    ),
    "refining away the weak form": (altered(Jacobi(6), "refined", without_weak_form), "can_be_refined_again"),
    "refining to a fixed degree": (Stuck(6), "can_be_refined_again"),
    "resampling in another order": (
        with_space(Jacobi(5), "resample", lambda values, *_: values[:, ::-1]),
        "resamples_as_it_evaluates",
    ),
    "masses for (-1, 1)": (with_masses(lambda mass: mass / 1.5), "sites_carry_the_mass"),
    "sites in the wrong element": (with_sites(lambda nudges: -nudges), "sites_lie_in_their_own_elements"),
    "sites left at their nodes": (with_sites(lambda nudges: 0 * nudges), "sites_lie_in_their_own_elements"),
    "a Laplacian 3% off the weak form's": (
        with_space(smc.bases.SpectralElement(4, 2), "laplacian", lambda result, *_: 1.03 * result),
        "operators_at_nodes_are_the_weak_ones",
    ),
    "a slope 3% off the weak form's": (with_derivative(1.03, 0), "operators_at_nodes_are_the_weak_ones"),
    "slopes with no chain rule": (with_weak_form("slopes", lambda s, *_: 0.75 * s), "slopes_are_derivatives"),
    "a divergence that leaks": (with_weak_form("divergence", lambda d, flux: d + 1e-6), "obeys_the_divergence_theorem"),
    "a divergence of the wrong sign": (
        with_weak_form("divergence", lambda d, flux: -d),
        "obeys_the_divergence_theorem",
    ),
    "a conductivity outside the divergence": (
        with_weak_form("diffusion", lambda d, values, c=None: d if c is None else d * c.mean()),
        "diffusion_is_the_divergence_of_a_flux",
    ),
    "a diffusion with a drift": (
        with_weak_form("diffusion", lambda d, values, c=None: d + values[:, -1:]),
        "diffusion_is_symmetric",
    ),
    "interpolation that is scaled": (
        with_weak_form("interpolate", lambda values, *_: 1.01 * values),
        "interpolates_as_it_evaluates",
    ),
    "a graph with a gap": (
        with_part("graph", edges=lambda ends: np.where(ends[0] == 2, 2, ends)),
        "graph_resembles_the_laplacian",
    ),
    "doubled conductances": (with_part("graph", conductance=lambda c: 2 * c), "graph_resembles_the_laplacian"),
    "areas that point backwards": (with_part("graph", area=lambda area: -area), "graph_resembles_the_laplacian"),
}
ELSEWHERE = {
    "faces of the reference square": (
        with_part("faces", weights=lambda w: 2 * w),
        "faces_measure_the_boundary",
        SQUARE,
    ),
    "faces numbered from zero": (with_part("faces", nodes=lambda n: n - n.min()), "faces_measure_the_boundary", SQUARE),
    "faces beside other nodes": (with_part("faces", beside=lambda x: x[:, ::-1]), "faces_measure_the_boundary", SQUARE),
    "faces at the nodes themselves": (
        with_beside(lambda faces, nodes: nodes[:, faces.nodes]),
        "faces_lie_on_their_own_facets",
        SQUARE,
    ),
    "faces on the wrong side of a corner": (with_beside(on_the_other_facet), "faces_lie_on_their_own_facets", SQUARE),
    "sites in the wrong row of elements": (
        with_sites(lambda nudges: nudges * [[1], [-1]]),
        "sites_lie_in_their_own_elements",
        SQUARE,
    ),
    "sites in the wrong patch": (with_sites(lambda nudges: -nudges), "sites_lie_in_their_own_elements", Hexagon()),
    "a mixed derivative 3% off the weak form's": (
        with_derivative(1.03, 0, 1),
        "operators_at_nodes_are_the_weak_ones",
        SQUARE,
    ),
    "a side with no boundary nodes": (
        altered(smc.bases.Legendre(6), "build", with_an_open_side),
        "boundary_nodes_cover_the_boundary",
        SQUARE,
    ),
    "boundary nodes that the modes miss": (
        with_space(smc.bases.Zernike(4), "evaluate", lambda values, *_: values + 0.01),
        "vanishes_where_its_data_do",
        Ball(2),
    ),
    "a weak kronecker that swaps functions": (
        with_weak_form("kronecker", lambda apply, *_: lambda r: apply(r[::-1]), smc.bases.Legendre(4)),
        "weak_kronecker_follows_its_factors",
        SQUARE,
    ),
    "a projection with the wrong constant": (
        with_space(smc.bases.WeightedPolynomials(2), "fractional_laplacian", lambda result, *_: 1.15 * result),
        "fractional_laplacian_is_its_integral",
        SQUARE,
    ),
    "a false claim to wrap": (
        altered(Hats(), "build", lambda space, *_: having(space, wraps=True)),
        "wraps_round",
        RING,
    ),
    "wavenumbers for a period of 2 pi": (
        with_space(Jacobi(6), "fractional_laplacian", lambda result, *_: result / np.pi**1.2),
        "fractional_laplacian_damps_waves",
        RING,
    ),
    "a periodic hexagon": (having(Hexagon(), periodic_axes=(0,)), "ignores_its_periodic_axes", None),
}


@pytest.mark.parametrize("name", [*BROKEN, *ELSEWHERE])
def test_the_fault_is_caught_by_its_law(name):
    plugin, law, domain = ELSEWHERE.get(name) or (*BROKEN[name], LINE)
    with pytest.raises(LawBroken, match=rf"breaks the law {law}: .*\n  seen: .*\n  input: ") as caught:
        for check in checks(plugin, domain):
            if check.name == law:
                check()
    assert "it raised" not in str(caught.value) or name in ("undeclared jumps", "a process that holds a lock")


@pytest.mark.parametrize(
    ("plugin", "domain"),
    [
        (Hats(), LINE),
        (Hats(ends=False), LINE),
        (Levy(1.2, 3), LINE),
        (Warming(2), LINE),
        (Confined(2), smc.domains.Box(1, 2)),
    ],
    ids=repr,
)
def test_a_right_plugin_passes(plugin, domain):
    (check_basis if isinstance(plugin, smc.Basis) else check_process)(plugin, domain)


@pytest.mark.parametrize(
    ("check", "sound", "name"),
    [
        (check_domain, Hexagon(), "a missing patch"),
        (lambda basis: check_basis(basis, LINE), Jacobi(5), "the paper's Laplacian"),
        (lambda process: check_process(process, SQUARE), Brownian(), "a generator with a stray half"),
        (check_mesh, Uniform(1, 4, 3), "a mesh with a gap"),
    ],
)
def test_one_call_runs_them_all(check, sound, name):
    check(sound)
    with pytest.raises(LawBroken) as caught:
        check(BROKEN[name][0])
    assert BROKEN[name][1] in caught.value.laws


@pytest.mark.parametrize(("basis", "dim"), [(Jacobi(5), 1), (smc.bases.Zernike(4), 2)], ids=repr)
def test_a_forgotten_map_is_caught_with_no_domain_given(basis, dim):
    def forget(space, domain, needs):
        if domain.dim != dim:
            raise smc.IncompatibleError("it is for another dimension")
        radius = np.ptp(domain.bounds(), axis=0)[0] / 2
        return altered(space, "modes", lambda modes, x, axes=(): modes * radius ** len(axes))

    with pytest.raises(LawBroken, match="derivatives_match_differences"):
        for check in checks(altered(basis, "build", forget)):
            if check.name == "derivatives_match_differences":
                check()


def test_the_solver_also_refuses_a_gap():
    with pytest.raises(ValueError, match=r"must run from 0\.25"):
        smc.solve(smc.Problem(LINE, 0), Jacobi(2), BROKEN["a mesh with a gap"][0])


def test_the_solver_also_refuses_undeclared_jumps():
    problem = smc.Problem(LINE, 1, boundary=1, process=BROKEN["undeclared jumps"][0])
    with pytest.raises(TypeError, match="jumps = True"):
        smc.solve(problem, Jacobi(4), Uniform(1, 1, 2))
