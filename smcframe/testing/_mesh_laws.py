"""The laws of a TimeMesh."""

import dataclasses
import numbers
from collections.abc import Iterator

from .._interfaces.mesh import Interval, Report, TimeMesh
from .._limits import MOST_DEGREE
from ._law import Draw, Laws, copied, expect

laws = Laws()
_MOST_SLABS = 100_000  # in a rehearsal: a mesh that needs more is taken never to arrive


def _rehearse(mesh: TimeMesh, draw: Draw) -> Iterator[tuple[Report | None, Interval]]:
    """Play the engine for a made-up solution, whose error falls with the length and with the degree."""
    scale = (mesh.end - mesh.start) * draw.choice("the solution's time scale, over the span", 1, 0.1, 30)
    iterations = draw.choice("iterations", 8, 1, 60)
    cut = draw.choice("the slab that the solver cuts in two", None, 0, 1)
    last = None
    now = mesh.start
    count = 0
    for number in range(_MOST_SLABS):
        slab = mesh.next_slab(last)
        expect(isinstance(slab, Interval), f"at t = {now}, next_slab must return an Interval, not {slab!r}")
        yield last, slab
        start = (slab.start + slab.end) / 2 if number == cut else slab.start
        ratio = min(0.9, (slab.end - start) / scale / 4)
        report = Report(
            start=start,
            end=slab.end,
            degree=slab.degree,
            count=count + 1,
            split=number == cut,
            retried=last is not None and not last.accepted,
            iterations=iterations,
            error=ratio ** (slab.degree + 1),
            spectrum=tuple(ratio**k for k in range(slab.degree + 1)),
        )
        if mesh.accepts(report):
            last = report
            now = slab.end
            count += 1
        else:
            last = dataclasses.replace(report, accepted=False, count=count)
        if mesh.end - now <= 1e-9 * (slab.end - slab.start):
            return
    expect(False, f"after {_MOST_SLABS} slabs it had only reached t = {now}")


@laws()
def tiles_its_span(mesh: TimeMesh, draw: Draw) -> None:
    """Slabs run from start to end with no gap and no overlap."""
    for last, slab in _rehearse(mesh, draw):
        due = mesh.start if last is None else last.end if last.accepted else last.start
        margin = 1e-9 * abs(slab.end - slab.start)
        expect(abs(slab.start - due) <= margin, f"{slab} should start at {due}")
        expect(slab.start < slab.end <= mesh.end + margin, f"{slab} should end after it starts, and by {mesh.end}")


@laws()
def gives_whole_degrees(mesh: TimeMesh, draw: Draw) -> None:
    """Every degree is an integer from 1 to the limit, and the nodes are of a known kind."""
    expect(mesh.nodes in ("radau", "lobatto"), f"nodes is {mesh.nodes!r}")
    for _, slab in _rehearse(mesh, draw):
        expect(isinstance(slab.degree, numbers.Integral) and 1 <= slab.degree <= MOST_DEGREE, f"it gave {slab}")


@laws()
def keeps_no_state(mesh: TimeMesh, draw: Draw) -> None:
    """The same report gets the same slab, in whatever order reports come."""
    for last, slab in list(_rehearse(mesh, draw))[::-1]:
        again = mesh.next_slab(last)
        expect(again == slab, f"it gave {slab} at first, and {again} when asked again")


@laws(examples=1)
def can_be_pickled(mesh: TimeMesh, draw: Draw) -> None:
    """A copy made by cloudpickle behaves as the original does."""
    expect(copied(mesh).next_slab(None) == mesh.next_slab(None), "the copy begins with another slab")
