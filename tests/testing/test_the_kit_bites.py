"""Plugins that are broken on purpose, and the law that must catch each."""

import dataclasses
import threading

import numpy as np
import pytest
from numpy.polynomial import legendre

import smcframe as smc
from smcframe.testing import LawBroken, check_basis, check_domain, check_mesh, check_process, checks

LINE, SQUARE = smc.domains.Box(-1, 2), smc.domains.Box([0, 0], [1, 2])


def altered(thing, method, change):
    """`thing`, with what a method returns passed through `change(result, *arguments)`."""

    def replacement(self, *arguments):
        return change(original(self, *arguments), *arguments)

    original = getattr(type(thing), method)
    thing.__class__ = type(f"Broken{type(thing).__name__}", (type(thing),), {method: replacement})
    return thing


def having(thing, **attributes):
    vars(thing).update(attributes)
    return thing


def with_space(basis, method, change):
    return altered(basis, "build", lambda space, *_: altered(space, method, change))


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
    "a mesh that counts calls": (Counting(1, 4, 3), "keeps_no_state"),
}


@pytest.mark.parametrize("name", BROKEN)
def test_the_fault_is_caught_by_its_law(name):
    plugin, law = BROKEN[name]
    with pytest.raises(LawBroken, match=rf"breaks the law {law}: .*\n  seen: .*\n  input: "):
        for check in checks(plugin, LINE):
            if check.name == law:
                check()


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


def test_the_solver_also_refuses_a_gap():
    with pytest.raises(ValueError, match=r"must run from 0\.25"):
        smc.solve(smc.Problem(LINE, 0), Jacobi(2), BROKEN["a mesh with a gap"][0])


def test_the_solver_also_refuses_undeclared_jumps():
    problem = smc.Problem(LINE, 1, boundary=1, process=BROKEN["undeclared jumps"][0])
    with pytest.raises(TypeError, match="jumps = True"):
        smc.solve(problem, Jacobi(4), Uniform(1, 1, 2))
