"""A trajectory that gathers error indicators from its slabs."""

from collections.abc import Callable, Iterable, Mapping
from typing import Self, TypeAlias

import numpy as np

from ..._interfaces.domain import scatter
from ..._precision import beside
from ...toolkit import Array
from ..discrete.layers import BoundaryLayers, unresolved_layers
from ..discrete.model import Model
from ..discrete.regime import Regime
from ..march.span import Span
from ..march.trajectory import Trajectory, moved
from ..slab.iteration import SolvedSlab
from ..survey import PROBES
from . import indicators
from .indicators import Indicator

_BySpecies: TypeAlias = dict[str, list[Indicator]]

_SLABS = 4  # spread over the run, on which the residual is read


class Assessed(Trajectory):
    """If only some times are kept, each slab is read as it is added. Otherwise they are read when asked for.

    Args:
        span: The problem and its span.
        model: The model on which to begin.
        time_nodes: "radau" or "lobatto".
        estimator: Fills in the errors of such a trajectory.
        generation: How many trajectories before it took the same slabs.

    Attributes:
        smearing: For how long after a breakpoint any of its bases may smear each species' layer at Dirichlet data.
        probed: If only some times are kept, each species at a few points, by the time at which a slab ended.
        readers: Each is shown every slab as it is added.
    """

    def __init__(
        self, span: Span, model: Model, time_nodes: str, estimator: Callable[["Assessed"], None], generation: int = 0
    ) -> None:
        super().__init__(model, time_nodes, span.keep)
        self.span = span
        self.generation = generation
        self.smearing = dict.fromkeys(model.number, 0.0)
        self.probed: dict[float, dict[str, Array]] = {}
        self.readers: list[Callable[[SolvedSlab], None]] = []
        self._estimator = estimator
        self._layers: list[dict[str, BoundaryLayers]] = []
        self._spectra: list[dict[str, Indicator]] = []
        self._aliasing: list[dict[str, Indicator]] = []
        self._pulses: list[dict[str, Indicator]] = []
        self._features: list[dict[str, Indicator]] = []
        span.survey.refuse_faulty_start({name: track.initial for name, track in self.record.tracks.items()})

    def estimate_errors(self) -> None:
        self._estimator(self)

    def add(self, solved: SolvedSlab) -> None:
        super().add(solved)
        for component in self.model.components:
            if len(component.conditions.fixed) and not component.process.jumps:
                self.smearing[component.name] = max(self.smearing[component.name], component.settling_time)
        if self.span.keep is not None:
            self._read(solved)
        if self.generation:
            delay = min((time - solved.end for time in self.span.times if time >= solved.end), default=0.0)
            layers = {name: unresolved_layers(self.model, solved.pieces, name) for name in solved.pieces}
            self._layers.append({name: each.worst(delay) for name, each in layers.items()})
        for read in self.readers:
            read(solved)

    def before(self, number: int) -> Self:
        """A trajectory with the slabs before one of these. All must be `whole`."""
        if number:
            return self.replayed(lambda so_far: len(so_far.accepted) == number)
        return type(self)(self.span, self._model_of(0), self.time_nodes, self._estimator)

    @property
    def is_plain_diffusion(self) -> bool:
        """Whether the equations are that, over the range of values from the start to the end."""
        if self.latest is None:
            return True
        model, ends = self.latest_model, []
        for component, track in zip(model.components, self.record.tracks.values(), strict=True):
            ends.append(np.vstack([moved(track.initial.first[None], track.initial, component), track.latest.last]))
        jacobian = model.jacobian([each[1:] for each in ends], np.array([beside(self.record.end, -1)]))
        return Regime(model, jacobian, ends).is_plain_diffusion

    def in_initial_data(self, enough: Mapping[str, float]) -> dict[str, Indicator]:
        """How far the interpolant of the initial data is from them."""
        start, snapshots = self.record.start, {name: track.initial for name, track in self.record.tracks.items()}
        return {
            name: Indicator(each.error, indicators.placed(each._replace(datum="the initial data")), start, start)
            for name, each in self.span.survey.oscillation_at_start(snapshots, enough).items()
        }

    def in_data(self, enough: Mapping[str, float]) -> _BySpecies:
        """The effect of what the other data do between the nodes in space, on the slabs where it may be worst."""
        found = [indicators.of_data_in_space(self.span.survey, solved, enough) for solved in self._sampled_slabs()]
        return self._by_species([*found, *self._features])

    def in_pulses(self) -> _BySpecies:
        """That of what they do between the nodes in time, unless the mesh has seen to it."""
        slabs = [] if self.heeds_data else self._sampled_slabs()
        return self._by_species(self._pulses or (indicators.of_data_in_time(self.span.survey, each) for each in slabs))

    def in_aliasing(self) -> _BySpecies:
        found = (indicators.of_aliasing(self.span.survey, each) for each in self.whole.values())
        return self._by_species(self._aliasing or found)

    def in_time(self) -> _BySpecies:
        return self._by_species(self._spectra or map(indicators.of_spectrum, self.whole.values()))

    def in_space(self, x: Array, enough: Mapping[str, float]) -> dict[str, Indicator]:
        """The largest error that the residual at the points x suggests, on a few slabs."""
        found = dict.fromkeys(enough, Indicator(0.0, "the solution", self.record.start, self.record.end))
        numbers = sorted(self.whole)
        for index in sorted({round(k * (len(numbers) - 1) / _SLABS) for k in range(1, _SLABS + 1)} if numbers else ()):
            on_slab = indicators.of_residual(self._model_of(numbers[index]), self.whole[numbers[index]], x, enough)
            found = {name: max(found[name], on_slab[name]) for name in found}
        return found

    def in_layers(self, name: str, times: Array) -> Array:
        """At some times, the error in one species from the layers that a check leaves unresolved."""
        errors = np.zeros(len(times))
        for slab, layers in zip(self.record.slabs, self._layers, strict=False):
            if len(layers[name].heights):
                later = slice(np.searchsorted(times, slab.start, side="right"), None)
                errors[later] = np.maximum(errors[later], layers[name].left(times[later] - slab.end))
        return errors

    def _read(self, solved: SolvedSlab) -> None:
        survey, x = self.span.survey, scatter(self.model.domain, PROBES)
        self.probed[solved.end] = {
            name: each.space.evaluate(each.last[None], x)[0] for name, each in solved.pieces.items()
        }
        self._spectra.append(indicators.of_spectrum(solved))
        self._aliasing.append(indicators.of_aliasing(survey, solved))
        if not self.heeds_data:
            self._pulses.append(indicators.of_data_in_time(survey, solved))
        if survey.is_eventful(solved.start, solved.end):
            enough = {name: sizes[-1] for name, sizes in solved.corrections.items()}
            self._features.append(indicators.of_data_in_space(survey, solved, enough))

    def _model_of(self, number: int) -> Model:
        model, basis = self.latest_model, self.accepted[number].basis
        return model if basis is model.basis else Model(model.data, basis, model.start)

    def _sampled_slabs(self) -> list[SolvedSlab]:
        if not self.accepted:
            return []
        numbers = self.span.survey.sampled_slabs([self.record.start, *(slab.end for slab in self.accepted)])
        at_hand = np.array(sorted(self.whole))
        nearest = {int(at_hand[abs(at_hand - number).argmin()]) for number in numbers}
        return [self.whole[number] for number in sorted(nearest)]

    def _by_species(self, slabs: Iterable[dict[str, Indicator]]) -> _BySpecies:
        found = list(slabs)
        return {name: [each[name] for each in found] for name in self.record.tracks}
