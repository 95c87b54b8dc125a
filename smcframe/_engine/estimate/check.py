"""The error estimate: the difference from a reference solution, the *check*, and what even that does not see."""

import contextlib
import functools
from collections.abc import Mapping
from types import MappingProxyType
from typing import NamedTuple

import numpy as np

from ..._errors import IncompatibleError
from ..._interfaces.basis import Basis
from ..._precision import LAST_DIGITS, ROUNDING
from ..._record.piece import Piece
from ..._record.record import ErrorProfile
from ..discrete.model import Model
from ..march.attempts import Breakdown
from ..march.march import Ending
from ..march.meter import BudgetSpent
from ..march.run import Run
from . import profiles
from .assessed import Assessed
from .comparison import crowded, differences, probed_differences
from .finer import MOST_NODES, finer_bases, finer_mesh
from .perturbation import GROWING, perturb_start
from .reference import TIGHTER, ReferenceController
from .singular import has_unstable_jump

SAFETY = 2  # times the difference: the check has errors of its own, which matter where convergence is slow
_FRACTIONAL_SAFETY = 3  # times the difference: in a fractional boundary layer, the check can leave two thirds
_THIN_SAFETY = 5  # times the difference, while both runs smear a layer at Dirichlet data over their first gap
STAND_IN = 10  # times the error that the residual suggests, where there is no finer basis
_DIVERGED = 0.05  # of the solution's size: two runs that have grown this far apart agree later only by chance


class Check(NamedTuple):
    """The second run.

    Attributes:
        trajectory: The run, if one could be made.
        finer: Whether its bases were finer.
        is_unaffordable: Whether the budget ran out before it was finished.
        unseen: The largest error at a target time that it shares with the first run, by species.
    """

    trajectory: Assessed | None
    finer: bool
    is_unaffordable: bool = False
    unseen: Mapping[str, float] = MappingProxyType({})

    def reaches(self, end: float) -> bool:
        return self.trajectory is not None and self.trajectory.record.end == end


def start(run: Run, model: Model, time_nodes: str, tol: float, generation: int = 0) -> Assessed:
    """An empty trajectory, whose errors are estimated if they are ever asked for."""
    return Assessed(run.span, model, time_nodes, functools.partial(_estimate_later, run.later(), tol), generation)


def estimate(run: Run, trajectory: Assessed, tol: float, suspicion: float | None = None) -> Check:
    """Fill in the errors of a trajectory that was solved to `tol`.

    If rounding is suspected to have grown, the check takes no guesses from it, and a relative difference above
    `suspicion` lasts.
    """
    check = second_run(run, trajectory, tol, is_independent=suspicion is not None)
    record, survey = trajectory.record, run.span.survey
    survey.learn(solved.pieces for solved in trajectory.whole.values())
    gaps = {name: _gaps(trajectory, check.trajectory, name) for name in record.tracks}
    finest = check.trajectory if check.trajectory is not None and check.reaches(record.end) else trajectory
    # What the survey finds matters only beside the gaps.
    enough = {name: max(gaps[name].at_times[-1], LAST_DIGITS * track.size) for name, track in record.tracks.items()}
    unseen = _unseen(finest, gaps, enough)
    in_space = {} if check.finer else trajectory.in_space(crowded(trajectory.model.domain), enough)
    at_start, in_time = trajectory.in_initial_data(enough), trajectory.in_time()
    may_diverge = profiles.may_diverge(trajectory)

    for name, track in record.tracks.items():
        times, shared = gaps[name].times, unseen[name]
        stand_in = 0.0 if check.finer else STAND_IN * in_space[name].error
        layers = finest.in_layers(name, times)
        at_times = np.maximum(gaps[name].at_times, layers) + shared.at_times + stand_in
        at_times[0] = at_start[name].error + LAST_DIGITS * track.size
        # At a singularity in time, a higher degree changes less than the spectrum shows to be missing.
        between = np.maximum(gaps[name].between, profiles.within(times, in_time[name]) / SAFETY)
        between = np.maximum(between, layers[1:]) + shared.between + stand_in
        between[:1] = np.maximum(between[:1], max(at_times[0], survey.rough_start[name]))
        errors = seen = ErrorProfile(times, at_times, between)
        if may_diverge:
            if record.keep is not None and check.trajectory is not None:
                seen = probed_differences(trajectory, check.trajectory, name)
            far = (suspicion or _DIVERGED) * SAFETY * track.size
            errors = profiles.at_least(errors, seen.times, profiles.diverged(seen, far, run.span.breakpoints))
        track.errors = profiles.until(errors, record.end)
    judged = np.minimum(run.span.times or record.end, record.end).reshape(-1)
    return check._replace(unseen={name: max(map(each.at, judged)) for name, each in unseen.items()})


def second_run(run: Run, trajectory: Assessed, tol: float, is_independent: bool = False) -> Check:
    """Solve the trajectory's slabs again with higher degrees, and on finer bases if those can be had."""
    if not trajectory.accepted:
        return Check(None, False)
    follow = functools.partial(_follow, run.for_check(), trajectory, max(tol / TIGHTER, ROUNDING), is_independent)
    bases = {id(slab.basis): slab.basis for slab in trajectory.accepted}
    finer = finer_bases(trajectory.model, bases)
    try:
        if finer is not None and (second := follow(finer)) is not None:
            return Check(second, True)
        return Check(follow(bases) if trajectory.model.count <= MOST_NODES // 5 else None, False)
    except BudgetSpent:
        return Check(None, False, is_unaffordable=True)


def safety_of(piece: Piece) -> float:
    """The usual factor from the difference between two runs to the error of the coarser."""
    return SAFETY if piece.layout.needs.order == 2 else _FRACTIONAL_SAFETY


def _unseen(finest: Assessed, gaps: dict[str, ErrorProfile], enough: dict[str, float]) -> dict[str, ErrorProfile]:
    """The errors that a run shares with its check: what even that misses of the data, and leaves of its iteration."""
    tracks, found = finest.record.tracks, {}
    snapshots = {name: track.initial for name, track in tracks.items()}
    kinds = finest.in_data(enough), finest.in_pulses(), finest.in_aliasing()
    for name, track in tracks.items():
        times = gaps[name].times
        floor = (LAST_DIGITS + finest.statistics.concealed) * track.size
        lasting = floor + profiles.onward(times, [indicator for kind in kinds for indicator in kind[name]])
        least = max(gaps[name].at_times[1:].min(initial=np.inf), floor)
        fading = finest.span.survey.left_of_start(snapshots, name, times, least)
        found[name] = ErrorProfile(times, lasting + fading, lasting[1:] + fading[:-1])
    return found


def _gaps(trajectory: Assessed, second: Assessed | None, name: str) -> ErrorProfile:
    """The errors of one species that a second run shows; or with none, those that the slabs' spectra add up to."""
    track, span = trajectory.record.tracks[name], trajectory.span
    if second is None:
        total = sum(slab.corrections[-1] for slab in track.slabs) + sum(
            each.error for each in trajectory.in_time()[name]
        )
        edges = np.array([trajectory.record.start, *(slab.end for slab in trajectory.accepted)])
        return ErrorProfile(edges, np.full(len(edges), total, float), np.full(len(edges) - 1, total, float))
    found = differences(track, second.record.tracks[name], span.times, span.breakpoints)
    # What a superlinear gradient term makes of a smeared jump stays for good.
    smearing = np.inf if has_unstable_jump(trajectory, span.survey) else trajectory.smearing[name]
    safety = np.where(profiles.ages(found.times, span.breakpoints) < smearing, _THIN_SAFETY, safety_of(track.initial))
    return ErrorProfile(found.times, safety * found.at_times, safety[1:] * found.between)


def _estimate_later(run: Run, tol: float, trajectory: Assessed) -> None:
    with run.pool:
        estimate(run, trajectory, tol)


def _follow(run: Run, leader: Assessed, tol: float, is_independent: bool, bases: dict[int, Basis]) -> Assessed | None:
    mesh = finer_mesh(leader)
    try:
        model = Model(run.span.data, bases[id(leader.accepted[0].basis)], mesh.start)
        trajectory = start(run, model, mesh.nodes, tol, leader.generation + 1)
        trajectory.heeds_data = leader.heeds_data
        if leader.statistics.growth > GROWING:
            perturb_start(trajectory)
        with contextlib.suppress(Breakdown):
            controller = ReferenceController(run.span, tol, leader, bases, is_independent)
            if run.march(trajectory, mesh, controller) is Ending.SPENT:
                raise BudgetSpent
    except IncompatibleError:
        return None
    return trajectory
