"""The error estimate: the difference from a run that is finer in space and in time, and what even that does not see."""

import contextlib
import functools
from typing import NamedTuple

import numpy as np

from ..._errors import IncompatibleError
from ..._interfaces.basis import Basis
from ..._interfaces.domain import scatter
from ..._record.record import ErrorProfile
from ..discrete.model import Model
from ..march.march import Breakdown
from ..march.run import Run, Span
from ..march.trajectory import Trajectory
from ..slab.collocation import ROUNDING
from . import indicators, profiles
from .comparison import crowded, differences, probe, probed_differences
from .finer import finer_bases, finer_mesh
from .perturbation import GROWING, perturb_start
from .reference import TIGHTER, ReferenceController
from .singular import has_unstable_jump

_MOST_TO_REPEAT = 100_000  # nodes of a run that is repeated only to find its error in time
_SAFETY = 2  # times the difference: the finer run has errors of its own, which matter where convergence is slow
_FRACTIONAL_SAFETY = 3  # likewise: in its boundary layer, a finer basis can leave two thirds of the error
_THIN_SAFETY = 5  # likewise, while a layer at Dirichlet data is thinner than the first gap, and both runs smear it
_STAND_IN = 10  # times the error that the residual suggests, where there is no second opinion
_ROUNDING = 8 * np.finfo(float).eps  # of the solution's size: the least that is ever claimed
_DIVERGED = 0.05  # of the solution's size: two runs that have grown this far apart agree later only by chance
_GLIMPSED = 64  # points at which two runs that keep few times are compared at the others


class Check(NamedTuple):
    """The second run, if one could be made, and whether its bases were finer."""

    trajectory: Trajectory | None
    finer: bool


def start(run: Run, model: Model, time_nodes: str, tol: float) -> Trajectory:
    """An empty trajectory, whose errors are estimated if they are ever asked for."""
    trajectory = run.trajectory(model, time_nodes, functools.partial(_estimate_later, run.later(), tol))
    run.span.survey.refuse_faulty_start({name: track.initial for name, track in trajectory.record.tracks.items()})
    if run.span.keep is not None:
        trajectory.readers.append(functools.partial(indicators.note, run.span.survey))
        trajectory.readers.append(functools.partial(probe, scatter(model.domain, _GLIMPSED)))
    return trajectory


def estimate(run: Run, trajectory: Trajectory, tol: float, divergence: float = _DIVERGED) -> Check:
    """Fill in the errors of a trajectory that was solved to `tol`. A relative difference above `divergence` lasts."""
    check = second_run(run, trajectory, tol)
    record, survey = trajectory.record, run.span.survey
    survey.learn(solved.pieces for solved in trajectory.whole.values())
    gaps = {name: _gaps(trajectory, check.trajectory, name, run.span) for name in record.tracks}
    # What the survey finds matters only beside those.
    enough = {name: max(gaps[name].at_times[-1], _ROUNDING * track.size) for name, track in record.tracks.items()}
    witness = (
        check.trajectory if check.trajectory is not None and check.trajectory.record.end == record.end else trajectory
    )
    snapshots = {name: track.initial for name, track in witness.record.tracks.items()}
    in_data, in_pulses = indicators.in_data(witness, survey, enough), indicators.between_time_nodes(witness, survey)
    in_aliasing = indicators.in_aliasing(witness, survey)
    in_space = {} if check.finer else indicators.in_space(trajectory, crowded(trajectory.model.domain), enough)
    at_start, in_time = indicators.in_initial_data(trajectory, survey, enough), indicators.in_time(trajectory)

    for name, track in record.tracks.items():
        times = gaps[name].times
        floor = (_ROUNDING + witness.statistics.concealed) * track.size
        floor += 0.0 if check.finer else _STAND_IN * in_space[name].error
        unseen = profiles.onward(times, [*in_data[name], *in_pulses[name], *in_aliasing[name]]) + floor
        layers = indicators.in_layers(witness, name, times, enough[name])
        left = survey.left_of_start(snapshots, name, times, max(gaps[name].at_times[1:].min(initial=np.inf), floor))
        at_times = np.maximum(gaps[name].at_times, layers) + unseen + left
        at_times[0] = at_start[name].error + _ROUNDING * track.size
        # At a singularity in time, a higher degree changes less than the spectrum shows to be missing.
        between = np.maximum(gaps[name].between, profiles.within(times, in_time[name]) / _SAFETY)
        between = np.maximum(between, layers[1:]) + unseen[1:] + left[:-1]
        between[:1] = np.maximum(between[:1], max(at_times[0], survey.rough_start[name]))
        if profiles.may_diverge(trajectory):
            seen = ErrorProfile(times, at_times, between)
            if record.keep is not None and check.trajectory is not None:
                seen = probed_differences(trajectory, check.trajectory, name)
            diverged = profiles.diverged(seen, divergence * _SAFETY * track.size, run.span.breakpoints)
            diverged = diverged[np.searchsorted(seen.times, times, side="right") - 1]
            at_times, between = np.maximum(at_times, diverged), np.maximum(between, diverged[1:])
        track.errors = profiles.until(ErrorProfile(times, at_times, between), record.end)
    return check


def _gaps(trajectory: Trajectory, second: Trajectory | None, name: str, span: Span) -> ErrorProfile:
    """The errors of one species that a second run shows; or with none, those that the slabs' spectra add up to."""
    track = trajectory.record.tracks[name]
    if second is not None:
        found = differences(track, second.record.tracks[name], span.times, span.breakpoints)
        usual = _SAFETY if track.initial.layout.needs.order == 2 else _FRACTIONAL_SAFETY
        smearing = (
            np.inf if has_unstable_jump(trajectory, span.survey) else trajectory.smearing[name]
        )  # what that adds, stays
        safety = np.where(profiles.ages(found.times, span.breakpoints) < smearing, _THIN_SAFETY, usual)
        return ErrorProfile(found.times, safety * found.at_times, safety[1:] * found.between)
    total = sum(slab.corrections[-1] for slab in track.slabs) + sum(
        each.error for each in indicators.in_time(trajectory)[name]
    )
    edges = np.array([trajectory.record.start, *(slab.end for slab in trajectory.accepted)])
    return ErrorProfile(edges, np.full(len(edges), total), np.full(len(edges) - 1, total))


def second_run(run: Run, trajectory: Trajectory, tol: float) -> Check:
    """Solve the trajectory's slabs again with higher degrees, and on finer bases if those can be had."""
    if not trajectory.accepted:
        return Check(None, False)
    bases = {id(slab.basis): slab.basis for slab in trajectory.accepted}
    finer = finer_bases(trajectory.model, bases)
    if finer is not None and (second := _follow(run, trajectory, tol, finer)) is not None:
        return Check(second, True)
    return Check(_follow(run, trajectory, tol, bases) if trajectory.model.count <= _MOST_TO_REPEAT else None, False)


def _estimate_later(run: Run, tol: float, trajectory: Trajectory) -> None:
    with run.pool:
        estimate(run, trajectory, tol)


def _follow(run: Run, leader: Trajectory, tol: float, bases: dict[int, Basis]) -> Trajectory | None:
    run, tol = run.for_check(), max(tol / TIGHTER, ROUNDING)
    mesh = finer_mesh(run.span, leader)
    try:
        trajectory = start(run, Model(run.span.data, bases[id(leader.accepted[0].basis)], mesh.start), mesh.nodes, tol)
        trajectory.heeds_data = leader.heeds_data
        trajectory.generation = leader.generation + 1
        if leader.statistics.growth > GROWING:
            perturb_start(trajectory, run.span.survey)
        trajectory.readers.append(functools.partial(indicators.note_layers, run.span.times))
        with contextlib.suppress(Breakdown):
            run.march(trajectory, mesh, ReferenceController(run.span, tol, leader, bases))
    except IncompatibleError:
        return None
    return trajectory
