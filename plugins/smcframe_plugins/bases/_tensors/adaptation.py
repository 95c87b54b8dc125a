"""Fitting a global basis on a box to the evidence of a run, or handing over to elements."""

import dataclasses
import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from scipy.fft import next_fast_len

import smcframe as smc
from smcframe.toolkit import Array

from .._box_elements.mesh import BoxElements
from .._box_elements.partition import GRADING, Limits
from .._boxes.axis import Axis
from .._boxes.grid import Layout
from .._boxes.indicators import Indicated
from .._boxes.misses import Spans, on_sides, wanting
from .._boxes.samples import Samples
from .._shared.coarsening import is_worthwhile
from .._shared.marking import NEARLY
from .._shared.spectra import Spectra
from .line import AxisLine
from .periodic_line import PeriodicLine
from .space import TensorSpace
from .stretching import StretchedLine, count_matching

HIGHEST_DEGREE = 4096  # each dense table of such an axis takes 134 MB, and the walks keep dozens
_HIGHEST_BOUNDED = {1: 128, 2: 256, 3: 96}  # by dimension: beyond this degree, elements cost less than dense tables
_UNEVEN = 1e6  # a global basis cannot keep errors in proportion to an allowance that varies by more
_LEAST_GROWTH = 1.15  # the least factor in the nodes of an axis that is raised, so that it does not creep
_MOST_GROWTH = 2.5  # the largest factor in the nodes of an axis: a flat spectrum says little about how far it goes on
_IN_REACH = 1.8  # an axis that needs a smaller factor in its nodes stays global, since elements would waste more
_SPREAD_GROWTH = 1.6  # the factor in the nodes of an axis that has misses all along it
_LOCATES = 24  # nodes on an axis, below which roughness cannot be told to be local
_CHEAP_PERIODIC = 256  # nodes on a periodic axis, up to which transforms beat elements, and patterns may yet spread
_ACROSS_FEATURE = 20  # evenly spaced nodes that it takes to resolve a feature
_ROUGH = 0.1  # of the peak: roughness above this counts towards the rough part of an axis
_LOCAL = 0.2  # of a periodic axis: roughness over more of it is a pattern
_FEW_PLACES = 3  # on a periodic axis: roughness in more places is a pattern
_STRETCHED_FROM = 48  # nodes on an axis: with fewer, the map is too slight to save any
_NEAR_END = 0.9  # of the way from the middle of an axis: beyond this, stretched nodes lie further apart than plain ones
_ELEMENT_COST = 2  # elements need about this many times the nodes of a global basis, where both are rough
_FITTING_ROUNDS = 6  # of fitting elements to the global interpolant
_CLOSER = 0.5  # of a global interpolant's error: elements that follow it so closely are drawn to its ripples
_INTERPOLANT_NOISE = 1e-13  # of a global interpolant's size: elements are not fitted to anything smaller
_COMPROMISES = 16  # counts that are tried between those wanted and the present ones, when nodes are short


class Degrees(NamedTuple):
    """The degree of each axis, and whether they are meant for a stretched basis in place of a plain one."""

    by_axis: tuple[int, ...]
    stretch: bool = False


def adapted_tensor(evidence: smc.Evidence) -> Degrees | BoxElements | None:
    """Better degrees, or a mesh of elements, or None if the space will do or nothing better is in reach."""
    space = evidence.space
    if isinstance(space, TensorSpace):
        return _Adaptation(evidence, space.lines, space.layout).adapted()
    assert isinstance(space, AxisLine)
    return _Adaptation(evidence, [space], Layout([len(space.inner)], [len(space.ticks)])).adapted()


class _Adaptation:
    """One look at the evidence. A *count* is the number of interior nodes of an axis."""

    def __init__(self, evidence: smc.Evidence, lines: Sequence[AxisLine], layout: Layout) -> None:
        self.evidence = evidence
        self.domain = evidence.space.domain
        self.axes = [line.axis for line in lines]
        self.counts = [len(line.inner) for line in lines]
        self.layout = layout
        self.allowed = self.layout.block(evidence.allowed)
        self.samples = Samples.of(self.axes, self.layout.block(evidence.values), self.allowed)
        indicators = evidence.indicators
        self.indicated = Indicated.of(self.axes, layout.block(indicators[None]) if indicators.size else indicators)
        self.misses = np.hstack([evidence.misses, self.indicated.points])
        fractional = any(isinstance(line, PeriodicLine) and line.order < 2 for line in lines)
        self.elements_serve = not fractional
        self.may_stretch = len(lines) > 1 and not any(isinstance(line, StretchedLine) for line in lines)

    def adapted(self) -> Degrees | BoxElements | None:
        spectra = [self._spectra(a) for a in range(len(self.axes))]
        missed = {} if self._is_converging(spectra) else self._missed()
        failing = bool(missed) or any(each.error[0] > 1 for each in spectra)
        wanted, local = self._raised(spectra, missed) if failing else (self.counts, False)
        raised = zip(self.axes, wanted, self.counts, strict=True)
        highest = _HIGHEST_BOUNDED[1 if missed else len(self.axes)]  # data that are missed call for even nodes
        too_high = any(not axis.periodic and new > max(old, highest) for axis, new, old in raised)
        if self.elements_serve and (local or too_high or self._has_breaks() or self._is_uneven()):
            mesh = self._elements()
            if mesh.size(self.domain) <= self.evidence.most:
                return mesh
        counts = self._affordable(wanted) if failing else self._lowered(spectra)
        if counts == self.counts:
            return None
        fewer = self._stretched(counts) if failing and not missed else None
        return Degrees(tuple(count - 1 for count in fewer or counts), stretch=fewer is not None)

    def _spectra(self, a: int) -> Spectra:
        return self.samples.spectra(a).with_singularities(self.indicated.ends[a].max(axis=1))

    def _roughness(self, a: int) -> Array:
        """That of the functions at each site of an axis, and that of a layer at each end that is marked."""
        axis = self.axes[a]
        roughness = self.samples.roughness(a)
        if (ends := self.indicated.ends[a][0]).any():
            layers = np.zeros((1, len(axis.sites), 1))
            layers[0, -2:, 0] = ends  # the ends are the last two sites
            roughness = np.maximum(roughness, abs(axis.high_pass(layers)).ravel())
        return roughness

    def _stretched(self, counts: Sequence[int]) -> list[int] | None:
        """The counts at which stretched nodes do as well as plain ones, if they are enough fewer."""
        if not self.may_stretch or max(counts) < _STRETCHED_FROM:
            return None
        fewer = list(counts)
        for a, axis in enumerate(self.axes):
            if not axis.periodic:
                roughness = self._roughness(a)
                offsets = abs(axis.sites - axis.edges.mean()) / (np.ptp(axis.edges) / 2)
                if roughness[offsets > _NEAR_END].max() > _ROUGH * roughness.max() and counts[a] >= _LOCATES:
                    return None
                fewer[a] = count_matching(counts[a], min(offsets[roughness.argmax()], _NEAR_END))
        return fewer if is_worthwhile(self._size(fewer), self._size(counts)) else None

    def _raised(self, spectra: Sequence[Spectra], missed: dict[int, Spans]) -> tuple[list[int], bool]:
        """The counts that would cure a failing basis, and whether its trouble is local, and so better for elements."""
        wanted = list(self.counts)
        local = False
        for a, each in enumerate(spectra):
            if each.error[0] > NEARLY:
                needed = _count(self.axes[a], int(each.needed()[0]))
                in_reach = len(self.axes) > 1 and needed < _IN_REACH * self.counts[a]
                local = local or (each.error[0] > 1 and not in_reach and self._elements_need(a, needed) < needed)
                wanted[a] = math.ceil(np.clip(needed, _LEAST_GROWTH * wanted[a] + 1, _MOST_GROWTH * wanted[a] + 2))
            if a in missed:
                wanted[a] = max(wanted[a], math.ceil(_SPREAD_GROWTH * self.counts[a]) + 1)
            if missed.get(a):
                needed = self._even_nodes_for(a, missed[a])
                local = local or not self.axes[a].periodic or needed > _CHEAP_PERIODIC
                wanted[a] = max(wanted[a], min(needed, _CHEAP_PERIODIC))
        return wanted, local

    def _is_converging(self, spectra: Sequence[Spectra]) -> bool:
        """Whether a few more modes are wanted, and will do. Misses are then the peaks of that error, not features."""
        parts = zip(self.axes, spectra, self.counts, strict=True)
        growths = [_count(axis, int(each.needed()[0])) / count for axis, each, count in parts if each.error[0] > 1]
        return bool(growths) and max(growths) < _SPREAD_GROWTH

    def _missed(self) -> dict[int, Spans]:
        misses = self.misses
        if not misses.size:
            return {}
        lower, upper = self.domain.bounds()
        return wanting(misses, lower, upper, on_sides(misses, lower, upper, self.domain.periodic_axes))

    def _even_nodes_for(self, a: int, spans: Spans) -> int:
        narrowest = min(upper - lower for lower, upper in spans)
        return math.ceil(_ACROSS_FEATURE * np.ptp(self.axes[a].edges) / narrowest)

    def _limits(self, a: int) -> Limits:
        return Limits.of(self.axes[a].edges, self.evidence.breaks[a], len(self.axes))

    def _has_breaks(self) -> bool:
        """Whether there is a break inside the box, or where a periodic axis closes."""
        for a, (axis, breaks) in enumerate(zip(self.axes, self.evidence.breaks, strict=True)):
            if len(breaks) and (len(self._limits(a).fixed) > 2 or (axis.periodic and _within(axis, breaks))):
                return True
        return False

    def _is_uneven(self) -> bool:
        allowed = self.evidence.allowed
        return bool((allowed.max(axis=1) > _UNEVEN * allowed.min(axis=1)).any())

    def _elements_need(self, a: int, needed: int) -> float:
        """Roughly the nodes that elements would take on an axis: for its rough part, and to grade away from that."""
        least = _CHEAP_PERIODIC / _MOST_GROWTH if self.axes[a].periodic else _LOCATES
        if not self.elements_serve or self.counts[a] < least:
            return math.inf
        axis = self.axes[a]
        roughness = self._roughness(a)[np.argsort(axis.sites)]
        rough = roughness > _ROUGH * roughness.max()
        part = float(rough.mean())
        places = 1 + np.count_nonzero(np.diff(np.flatnonzero(rough)) > _LOCATES / 4)
        if axis.periodic and (part > _LOCAL or places > _FEW_PLACES):
            return math.inf
        layers = 2 * places * (1 - math.log(part, GRADING))
        return _ELEMENT_COST * part * needed + layers * self._limits(a).highest

    def _size(self, counts: Sequence[int]) -> int:
        ends = np.subtract(self.layout.full_shape, self.counts).tolist()
        return math.prod(count + extra for count, extra in zip(counts, ends, strict=True))

    def _friendly(self, counts: Sequence[int]) -> list[int]:
        """Round up those counts that change on periodic axes, to ones that transform fast."""
        changes = zip(self.axes, counts, self.counts, strict=True)
        rounded = (next_fast_len(new, real=True) if axis.periodic and new != old else new for axis, new, old in changes)
        return [min(count, HIGHEST_DEGREE + 1) for count in rounded]

    def _affordable(self, wanted: Sequence[int]) -> list[int]:
        """The counts that go as far towards those wanted as the budget allows."""
        for share in np.linspace(1, 0, _COMPROMISES, endpoint=False):
            between = [old + int(share * (new - old)) for old, new in zip(self.counts, wanted, strict=True)]
            if self._size(counts := self._friendly(between)) <= self.evidence.most:
                return counts
        return self.counts

    def _lowered(self, spectra: Sequence[Spectra]) -> list[int]:
        if not (self.evidence.coarsen and len(self.evidence.values)):
            return self.counts
        enough = []
        for axis, each in zip(self.axes, spectra, strict=True):
            enough.append(_count(axis, math.ceil(_LEAST_GROWTH * each.enough()[0])))
        counts = np.minimum(self._friendly(enough), self.counts).tolist()
        return counts if is_worthwhile(self._size(counts), self.layout.count) else self.counts

    def _elements(self) -> BoxElements:
        """Elements fitted to the global interpolant, as closely as that can be believed, and then to the misses."""
        evidence = self.evidence
        mesh = self._even_mesh()
        believed = self._errors(1 if self._has_breaks() else _CLOSER)
        for fitting in range(_FITTING_ROUNDS):
            space = mesh.build(self.domain)
            weak = space.weak_form()
            nearest = [_nearest(old.sites, new.sites) for old, new in zip(self.axes, space.axes, strict=True)]
            allowed = np.empty((len(believed), len(weak.site_nodes)))
            allowed[:, weak.site_numbers] = self.allowed[np.ix_(np.arange(len(allowed)), *nearest)]
            values = evidence.space.resample(evidence.values, space)[:, weak.site_nodes] if len(allowed) else allowed
            seen = dataclasses.replace(
                evidence,
                space=space,
                values=values,
                allowed=np.maximum(allowed, believed[:, None]),
                misses=self.misses if fitting == 0 else self.misses[:, :0],
                indicators=np.empty(0),
                coarsen=False,
            )
            if (better := mesh.adapted(seen, self._at_sides(mesh) if fitting == 0 else None)) is mesh:
                break
            mesh = better
        return mesh

    def _at_sides(self, mesh: BoxElements) -> Indicated:
        """The sides of the box that are marked, as ends of the elements of a mesh."""
        ends = [np.zeros((len(degrees), 2)) for degrees in mesh.degrees]
        for new, old in zip(ends, self.indicated.ends, strict=True):
            new[[0, -1], [0, 1]] = old[0]
        return Indicated(ends, self.misses[:, :0])

    def _even_mesh(self) -> BoxElements:
        """Equal elements with about the nodes of the global basis."""
        edges = []
        degrees = []
        for a, axis in enumerate(self.axes):
            limits = self._limits(a)
            parts = math.ceil((len(axis.ticks) - 1) / limits.highest) or 1
            edges.append(np.linspace(axis.edges[0], axis.edges[1], parts + 1))
            degrees.append(np.full(parts, limits.degree((len(axis.ticks) - 1) / parts)))
        return BoxElements(tuple(edges), tuple(degrees))

    def _errors(self, share: float) -> Array:
        """A share of the estimated error of each function's interpolant, (k,), but no less than its noise."""
        errors = []
        for row in range(len(self.evidence.values)):
            one = Samples(self.axes, *(array[row : row + 1] for array in self.samples[1:]))
            error = max(one.spectra(a).error[0] for a in range(len(self.axes)))
            errors.append(max(share * error * one.allowed.item(), _INTERPOLANT_NOISE * one.size.item()))
        return np.array(errors)


def _count(axis: Axis, last_mode: int) -> int:
    """The interior nodes of an axis whose spectrum ends at that mode."""
    return 2 * last_mode + 1 if axis.periodic else last_mode - 1


def _within(axis: Axis, x: Array) -> bool:
    return bool(((axis.edges[0] <= x) & (x <= axis.edges[-1])).any())


def _nearest(ticks: Array, x: Array) -> Array:
    return np.asarray(abs(ticks[:, None] - x).argmin(axis=0))
