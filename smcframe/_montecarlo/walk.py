"""The walk of a batch of walkers, for any process and domain."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from .._interfaces.domain import Domain, slack, wrapped
from .._interfaces.process import Step, Stepper
from .._interfaces.streams import Streams, keep_walkers
from ..toolkit import Array

_MOST_STEPS = 1_000_000  # a process that needs more is faulty, and would otherwise hang
_NEARLY = 1 - 1e-10  # of the horizon: what is left beyond this is the rounding of a sum of durations
_THINNEST_SHELL = 1 / 64  # of the domain's slack: a walker nearer than this can no longer move in rounding

SHELL = 0.01  # a walk that only corrects ends at this fraction of its first distance from the boundary


class Ending(NamedTuple):
    """Where each walk ended, (d, n), how long it took, and whether it had left the domain."""

    position: Array
    elapsed: Array
    exited: Array


def walk(
    domain: Domain,
    step: Stepper,
    x: Array,
    horizon: Array,
    rng: Streams,
    shell: float,
    visit: Callable[[Array, Array, Array, Array], None] | None = None,
) -> Ending:
    """Walk from x, (d, n), until the time `horizon`, (n,), or until the walker leaves the domain.

    A walker also leaves when its distance to the boundary falls to `shell` times what it was at first.
    Along a periodic axis it wraps round.
    `visit(walkers, points, times, weights)` is given each step's samples that lie in the domain.
    """
    x = wrapped(domain, x)
    reach = domain.distance(x)
    end = Ending(x.copy(), np.zeros(len(reach)), reach <= 0)
    margin = np.maximum(shell * reach, _THINNEST_SHELL * slack(domain))
    walkers = np.arange(len(reach))
    elapsed = np.zeros(len(reach))
    for _ in range(_MOST_STEPS):
        exited = reach <= margin
        done = exited | (elapsed >= horizon * _NEARLY)
        if done.any():
            stopped = np.flatnonzero(done)
            who = walkers[stopped]
            end.position[:, who] = x.take(stopped, axis=1)
            end.elapsed[who] = elapsed[stopped]
            end.exited[who] = exited[stopped]
            going = np.flatnonzero(~done)
            walkers, x, reach, elapsed, horizon, margin = _take(going, walkers, x, reach, elapsed, horizon, margin)
            keep_walkers(rng, going)
        if not len(walkers):
            return end
        move = _checked(step(x.copy(), reach, horizon - elapsed, rng), x, horizon)
        if visit is not None:
            sample, delay, weight = quadrature(move, x, rng)
            sample = wrapped(domain, sample)
            inside = domain.distance(sample) > 0
            visit(*_take(np.flatnonzero(inside), walkers, sample, elapsed + delay, weight))
        x = wrapped(domain, move.position)
        elapsed = np.minimum(elapsed + move.duration, horizon)
        reach = domain.distance(x)
    raise RuntimeError(f"{len(walkers)} walks did not end in {_MOST_STEPS} steps: the steps are too short")


def quadrature(move: Step, x: Array, rng: Streams) -> tuple[Array, Array, Array]:
    """The sample, delay and weight of a step from x, with the defaults filled in."""
    sample = move.sample
    delay = move.delay
    if sample is None or delay is None:
        moment = rng.uniform()
        sample = x + np.sqrt(moment) * (move.position - x) if sample is None else sample
        delay = moment * move.duration if delay is None else delay
    return sample, delay, move.duration if move.weight is None else move.weight


def _take(chosen: Array, *arrays: Array) -> list[Array]:
    """The chosen walkers of each array. `take` is several times as fast as a mask, and keeps rows contiguous."""
    return [array.take(chosen, axis=-1) for array in arrays]


def _checked(move: Step, x: Array, horizon: Array) -> Step:
    if np.shape(move.position) != x.shape or np.shape(move.duration) != horizon.shape:
        raise ValueError(
            f"the process's step must return positions {x.shape} and durations {horizon.shape}, "
            f"got {np.shape(move.position)} and {np.shape(move.duration)}"
        )
    if not np.isfinite(move.position).all() or not (move.duration >= 0).all():
        raise ValueError("the process's step returned a position that is not finite, or a bad duration")
    return move
