"""What a finished run shows of its own errors, with no second run: in its data, in space and in time."""

from collections.abc import Iterable

import numpy as np

from ...toolkit import Array
from ..discrete.layers import unresolved_layers
from ..discrete.model import Model
from ..march.trajectory import Indicator, Trajectory
from ..slab.iteration import SolvedSlab
from ..slab.resolution import error_in_space, spectrum, truncation
from ..survey import Oscillation, Survey

_SLABS = 4  # spread over the run, on which the residual is read
_SLIGHT = 0.01  # of the error that is known: a layer that adds less is left out
_UNSEEN = 10  # times a slab's last correction: a smaller effect of the data need not be weighed closely


def note(survey: Survey, trajectory: Trajectory) -> None:
    """Read the latest slab of a trajectory that keeps only chosen times, while its values are at hand."""
    solved = trajectory.latest
    assert solved is not None
    trajectory.noted["spectrum"].append(_of_spectrum(solved))
    trajectory.noted["passing"].append(_of_aliasing(survey, solved))
    if not trajectory.heeds_data:
        trajectory.noted["pulses"].append(_of_pulses(survey, solved))
    if survey.is_eventful(trajectory.record.slabs[-1].start, trajectory.record.end):
        enough = {name: _UNSEEN * sizes[-1] for name, sizes in solved.corrections.items()}
        trajectory.noted["data"].append(_of_data(survey, solved, enough))


def note_layers(times: tuple[float, ...], trajectory: Trajectory) -> None:
    """Read the latest slab for unresolved layers, while its model is at hand. Those count that last until the `times`."""
    solved, end = trajectory.latest, trajectory.record.end
    assert solved is not None
    delay = min((time - end for time in times if time >= end), default=0.0)
    found = {name: unresolved_layers(trajectory.latest_model, solved.pieces, name) for name in solved.pieces}
    trajectory.layers.append({name: layers.worst(delay) for name, layers in found.items()})


def in_layers(trajectory: Trajectory, name: str, times: Array, enough: float) -> Array:
    """At some times, the error in one species from the layers that were noted, where that is not far below `enough`."""
    errors = np.zeros(len(times))
    for slab, noted in zip(trajectory.record.slabs, trajectory.layers, strict=False):
        if (noted[name].heights > _SLIGHT * enough).any():
            later = slice(np.searchsorted(times, slab.start, side="right"), None)
            errors[later] = np.maximum(errors[later], noted[name].left(times[later] - slab.end))
    return errors


def in_initial_data(trajectory: Trajectory, survey: Survey, enough: dict[str, float]) -> dict[str, Indicator]:
    """How far the interpolant of the initial data is from them."""
    record = trajectory.record
    misses = survey.oscillation_at_start({name: track.initial for name, track in record.tracks.items()}, enough)
    return {
        name: Indicator(miss.error, _placed(miss._replace(datum="the initial data")), record.start, record.start)
        for name, miss in misses.items()
    }


def in_data(trajectory: Trajectory, survey: Survey, enough: dict[str, float]) -> dict[str, list[Indicator]]:
    """The effect of what the other data do between the nodes in space, on the slabs where it is likely to be worst."""
    found = [_of_data(survey, solved, enough) for solved in _telling(trajectory, survey)]
    return _by_species(trajectory, [*found, *trajectory.noted["data"]])


def between_time_nodes(trajectory: Trajectory, survey: Survey) -> dict[str, list[Indicator]]:
    """The effect of what the data do between the nodes in time, likewise, unless the mesh has seen to that."""
    slabs = [] if trajectory.heeds_data else _telling(trajectory, survey)
    return _by_species(trajectory, trajectory.noted["pulses"] or (_of_pulses(survey, solved) for solved in slabs))


def in_aliasing(trajectory: Trajectory, survey: Survey) -> dict[str, list[Indicator]]:
    """What lasts of the errors from jumps and peaks in reactions and fluxes, on which two runs can agree."""
    return _by_species(
        trajectory, trajectory.noted["passing"] or (_of_aliasing(survey, each) for each in trajectory.whole.values())
    )


def in_space(trajectory: Trajectory, x: Array, enough: dict[str, float]) -> dict[str, Indicator]:
    """The error that the residual at the points x suggests, or a unresolved layer."""
    found = dict.fromkeys(enough, Indicator(0.0, "the solution", trajectory.record.start, trajectory.record.end))
    numbers = sorted(trajectory.whole)
    for index in sorted({round(k * (len(numbers) - 1) / _SLABS) for k in range(1, _SLABS + 1)} if numbers else ()):
        solved, basis = trajectory.whole[numbers[index]], trajectory.accepted[numbers[index]].basis
        pieces, model = solved.pieces, trajectory.latest_model
        if basis is not model.basis:
            model = Model(model.data, basis, model.start)
        for name in pieces:
            error = error_in_space(model, pieces, name, x, enough[name])
            height = float(unresolved_layers(model, pieces, name).heights.max(initial=0))
            found[name] = max(found[name], _on(solved, error, "the solution"), _on(solved, height, "a thin layer"))
    return found


def in_time(trajectory: Trajectory) -> dict[str, list[Indicator]]:
    """The error that each slab's spectrum suggests."""
    return _by_species(trajectory, trajectory.noted["spectrum"] or map(_of_spectrum, trajectory.whole.values()))


def _of_data(survey: Survey, solved: SolvedSlab, enough: dict[str, float]) -> dict[str, Indicator]:
    misses = survey.oscillation_in_space(solved.pieces, enough)
    return {name: _on(solved, miss.error, _placed(miss)) for name, miss in misses.items()}


def _of_pulses(survey: Survey, solved: SolvedSlab) -> dict[str, Indicator]:
    return {name: _on(solved, error, "the data") for name, error in survey.oscillation_in_time(solved.pieces).items()}


def _of_aliasing(survey: Survey, solved: SolvedSlab) -> dict[str, Indicator]:
    return {name: _on(solved, error, "the reaction") for name, error in survey.lasting_aliasing(solved.pieces).items()}


def _of_spectrum(solved: SolvedSlab) -> dict[str, Indicator]:
    spectra = {name: spectrum(piece, solved.corrections[name][-1]) for name, piece in solved.pieces.items()}
    return {name: _on(solved, truncation(sizes), "the solution") for name, sizes in spectra.items()}


def _on(solved: SolvedSlab, error: float, subject: str) -> Indicator:
    [piece, *_] = solved.pieces.values()
    return Indicator(error, subject, piece.start, piece.end)


def _by_species(trajectory: Trajectory, slabs: Iterable[dict[str, Indicator]]) -> dict[str, list[Indicator]]:
    found = list(slabs)
    return {name: [each[name] for each in found] for name in trajectory.record.tracks}


def _placed(miss: Oscillation) -> str:
    """The datum, and the middle one of the places at which it is missed."""
    if not miss.points.size:
        return miss.datum
    middle = miss.points[:, abs(miss.points - miss.points.mean(axis=1, keepdims=True)).sum(axis=0).argmin()]
    return f"{miss.datum} near x = {np.array2string(middle, precision=4)}"


def _telling(trajectory: Trajectory, survey: Survey) -> list[SolvedSlab]:
    if not trajectory.accepted:
        return []
    numbers = survey.sampled_slabs([trajectory.record.start, *(slab.end for slab in trajectory.accepted)])
    at_hand = np.array(sorted(trajectory.whole))
    nearest = {int(at_hand[abs(at_hand - number).argmin()]) for number in numbers}
    return [trajectory.whole[number] for number in sorted(nearest)]
