"""Cheap signs of error, from the solution alone: between the nodes in space, and from the spectrum in time."""

import warnings
from typing import NamedTuple

import numpy as np

from .._errors import ResolutionWarning
from .._interfaces.domain import scatter
from ..toolkit import Array
from .model import Model
from .old_solution import Solution
from .pointwise import decay_rate, true_residual
from .time_error import spectrum, truncation

_PLAINLY = 3e-3  # the relative error that draws a warning


class Signs(NamedTuple):
    """Rough sizes of error, in the units of u."""

    initial: float  # of the interpolated initial data
    space: float
    time: float  # of the worst slab
    worst: int  # its number


def signs(model: Model, solution: Solution, x: Array | None = None) -> Signs:
    """Judged at the points x, or by default at a few that are spread over the domain."""
    if x is None:
        x = scatter(model.domain, 256 if 16 < model.count < 10_000 else 128)
    in_time = [truncation(spectrum(slab, model.count)) for slab in solution.slabs]
    in_space, slabs = 0.0, solution.slabs
    for number in sorted({round(k * (len(slabs) - 1) / 4) for k in range(1, 5)} if slabs else ()):
        slab = slabs[number]
        # At a time node the residual is that of space alone. What the nodes miss is rough, and decays fast.
        t = slab.start + (slab.end - slab.start) * slab._rule.nodes[[(slab.degree - 1) // 2]]
        lifetime = min(model.operator.grid_time, slab.end - solution.start)
        gaps = lifetime * abs(true_residual(model, slab, x, t))
        if gaps.max() > _PLAINLY * slab._size():  # before it raises an alarm: a stiff reaction damps it too
            gaps /= 1 + lifetime * np.fmax(decay_rate(model, slab, x, t), 0)
        in_space = max(in_space, float(gaps.max()))
    worst = int(np.argmax(in_time)) if in_time else 0
    return Signs(initial_error(model, solution._first, x), in_space, max(in_time, default=0.0), worst)


def initial_error(model: Model, first: Array, x: Array) -> float:
    """The largest difference at the points x between the initial data and their interpolant."""
    gaps = abs(model.data.initial(x, finite=False) - model.space.evaluate(first[None], x)[0])
    return float(gaps[np.isfinite(gaps)].max(initial=0.0))


def warn_if_coarse(model: Model, solution: Solution, plain: bool) -> None:
    """Warn of a run that is plainly under-resolved, and say what to raise."""
    found, size = signs(model, solution), solution._size()
    size = max(size, found.initial, found.space, 1e-300)
    complaints = []
    if max(found.initial, found.space) > _PLAINLY * size:
        what = "the initial data" if found.initial > found.space else "the solution"
        finer = model.basis.refined()
        complaints.append(
            f"{model.basis!r} does not resolve {what} in space (error about "
            f"{max(found.initial, found.space) / size:.0e} of its size): raise its degree or level"
            + (f", as in {finer!r}" if finer else "")
        )
    if found.time > _PLAINLY * size:
        slab = solution.slabs[found.worst]
        complaints.append(
            f"the slab from t = {slab.start:g} to {slab.end:g} is not resolved in time (error about "
            f"{found.time / size:.0e} of the solution's size): raise the mesh's steps or degree, or use an "
            "adaptive mesh"
        )
    if complaints and plain and found.initial <= _PLAINLY * size:
        level = max(found.space, found.time) / size
        complaints = [f"plain sampling has left an error of about {level:.0e} of the solution: raise paths first"]
    if complaints:
        warnings.warn("; and ".join(complaints), ResolutionWarning, stacklevel=3)
