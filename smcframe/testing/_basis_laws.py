"""The laws of a Basis, as against those of the Space that it builds."""

import warnings

import numpy as np

from .. import _registry
from .._engine.solve import solve
from .._errors import ResolutionWarning
from .._interfaces.basis import Basis, Evidence
from .._interfaces.domain import extent
from .._interfaces.space import Space, all_nodes
from .._problem.problem import Problem
from .._results.codec import decode, encode
from ..toolkit import Array
from ._built import Subject
from ._law import Draw, Laws, copied, expect, expect_close

laws = Laws()
_ROOM_TO_ADAPT = 8  # times the nodes that there are: enough to refine every axis of a box in three dimensions
_FINE = 1e-9  # an error to allow that calls for a finer basis
_FEW_NODES = 500  # up to which a refined space is refined again, so that the kit stays quick


@laws(lambda subject: subject.needs.homogeneous, examples=1)
def walks_can_correct_it(subject: Subject, draw: Draw) -> None:
    """The heat equation converges on it with the default paths, and its solution decays."""
    domain = subject.domain
    order = subject.needs.order

    def initial(x: Array) -> Array:
        return domain.distance(x) * np.prod([subject.ramp(axis, x) for axis in domain.periodic_axes], axis=0)

    problem = Problem(domain, initial, process=_registry.built_in("processes", "Stable")(order))
    mesh = _registry.built_in("meshes", "Uniform")(0.02 * extent(domain) ** order / domain.dim, 2, 3)
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", ResolutionWarning)  # the distance has a crease
        solution = solve(problem, subject.basis, mesh, tol=1e-9, progress=False)
    first, last = (abs(solution(solution.nodes, t)).max() for t in (0, mesh.end))
    expect(0 < last < first, f"its largest value went from {first:.4g} to {last:.4g}")


@laws(examples=1)
def knows_its_size(subject: Subject, draw: Draw) -> None:
    """`size` is 0 or within a factor of ten of the node count, and `refined` has more nodes."""
    size = subject.basis.size(subject.domain, subject.needs)
    near = subject.count / 10 <= size <= 10 * (subject.count + subject.edge)
    expect(size == 0 or near, f"size is {size}, for {subject.count} nodes")
    if (finer := subject.basis.refined()) is not None:
        count = finer.build(subject.domain, subject.needs).nodes.shape[1]
        expect(count > subject.count, f"{finer!r} has {count} nodes, against {subject.count}")


def _expect_as_capable(subject: Subject, basis: Basis, space: Space) -> None:
    """A space that may take the place of the subject's must take the same problems."""
    if subject.space.weak_form() is not None:
        expect(space.weak_form() is not None, f"{basis!r} has no weak form")
    if subject.domain.periodic_axes:
        expect(space.wraps, f"{basis!r} does not wrap")


@laws(lambda subject: type(subject.basis).refined is not Basis.refined, examples=1)
def can_be_refined_again(subject: Subject, draw: Draw) -> None:
    """`refined` keeps a weak form and periodicity, and its own `refined` is None or has more nodes still."""
    finer = subject.basis.refined()
    if finer is None:
        return
    space = finer.build(subject.domain, subject.needs)
    _expect_as_capable(subject, finer, space)
    before = space.nodes.shape[1]
    if before <= _FEW_NODES and (finest := finer.refined()) is not None:
        after = finest.build(subject.domain, subject.needs).nodes.shape[1]
        expect(after > before, f"{finer!r} has {before} nodes, and is refined to {finest!r}, with {after}")


def _adapts(subject: Subject) -> bool:
    return type(subject.basis).adapted is not Basis.adapted


def _bump(subject: Subject, x: Array) -> Array:
    """A smooth function that no small basis resolves to `_FINE`."""
    return 1 / (1 + 4 * (subject.ramp(0, x) - 0.4) ** 2)


def _adapted(subject: Subject, heights: list[float], allowed: float, most: int) -> Basis | None:
    """The basis's answer to the evidence of bumps with these heights, with no leave to coarsen."""
    weak = subject.space.weak_form()
    values = np.outer(heights, _bump(subject, subject.nodes if weak is None else weak.sites))
    dim = subject.domain.dim
    evidence = Evidence(
        space=subject.space,
        values=values.copy(),
        allowed=np.full(values.shape, allowed),
        misses=np.zeros((dim, 0)),
        breaks=(np.zeros(0),) * dim,
        coarsen=False,
        most=most,
    )
    answer = subject.basis.adapted(evidence)
    expect(answer is None or isinstance(answer, Basis), f"it gave {answer!r}, which is neither a Basis nor None")
    expect_close("a value of the evidence, after the call,", evidence.values, values, 0)
    return answer


@laws(_adapts, examples=1)
def adapts_only_at_need(subject: Subject, draw: Draw) -> None:
    """A function that it resolves changes nothing in `adapted`. With no functions, a basis on a box stays as it is."""
    most = _ROOM_TO_ADAPT * subject.nodes.shape[1]
    for_nothing, for_zero = (_adapted(subject, heights, 1e-3, most) or subject.basis for heights in ([], [0.0]))
    # Elements on any other domain may first have to follow its shape.
    if subject.domain.is_box:
        expect(for_nothing is subject.basis, f"for no functions it gave {for_nothing!r}")
    is_same = for_zero is subject.basis if for_nothing is subject.basis else repr(for_zero) == repr(for_nothing)
    expect(is_same, f"for the function 0 it gave {for_zero!r}")


def _adapts_to_a_bump(subject: Subject) -> bool:
    return _adapts(subject) and subject.holds_constants and subject.needs.order == 2


@laws(_adapts_to_a_bump, examples=1)
def adapts_to_every_function(subject: Subject, draw: Draw) -> None:
    """A function that makes `adapted` give a new basis does so among resolved functions too."""
    most = _ROOM_TO_ADAPT * subject.nodes.shape[1]
    alone = _adapted(subject, [1.0], _FINE, most)
    if alone is not None and alone is not subject.basis:
        among = _adapted(subject, [0.0, 1.0, 0.0], _FINE, most)
        expect(among is not None and among is not subject.basis, "it passed over the second function of three")


@laws(_adapts_to_a_bump, examples=1)
def adapts_for_the_better(subject: Subject, draw: Draw) -> None:
    """A new basis from `adapted` keeps within `most`, keeps a weak form, and comes nearer to what was unresolved."""

    def error(space: Space) -> float:
        values = space.project(_bump(subject, all_nodes(space))[None])
        return float(np.linalg.norm(space.evaluate(values, subject.points)[0] - _bump(subject, subject.points)))

    for most in subject.nodes.shape[1] * np.array([1, _ROOM_TO_ADAPT]):
        answer = _adapted(subject, [1.0], _FINE, int(most))
        if answer is None or answer is subject.basis:
            continue
        space = answer.build(subject.domain, subject.needs)
        count = space.nodes.shape[1]
        expect(count <= most, f"{answer!r} has {count} interior nodes, where the most is {most}")
        _expect_as_capable(subject, answer, space)
        if most > subject.nodes.shape[1]:
            before = error(subject.space)
            after = error(space)
            expect(after < before, f"{answer!r} has the error {after:.3g}, against {before:.3g}")


@laws(examples=1)
def can_be_pickled(subject: Subject, draw: Draw) -> None:
    """Copies of the basis and of its space, made by cloudpickle, behave as the originals do."""
    values = subject.functions(draw)
    due = subject.space.evaluate(values, subject.points)
    for space in (copied(subject.space), copied(subject.basis).build(subject.domain, subject.needs)):
        expect_close("the copy's value", space.evaluate(values, subject.points), due, 1e-12)


@laws(examples=1)
def can_be_saved(subject: Subject, draw: Draw) -> None:
    """`arguments()` are data, and rebuild a space with the same nodes."""
    rebuilt = decode(encode(subject.basis)).build(subject.domain, subject.needs)
    expect_close("a rebuilt node", rebuilt.nodes, subject.space.nodes, 0)
