"""The elements of one axis, and the ways to cut them."""

import bisect
import itertools
import math
from collections.abc import Iterable, Sequence
from typing import NamedTuple

import numpy as np

from smcframe.toolkit import Array

from .._boxes.misses import Span
from .._shared.cuts import LAYER_DECAY, LAYER_RATIO
from .._shared.marking import layers_for
from .._shared.rounding import last_place
from .._shared.spectra import LOWEST, TARGET

GRADING = 1 / LAYER_RATIO  # the ratio of neighbouring widths in a geometric grading
STEEPEST = 6  # the largest ratio of neighbouring widths that is left alone
_NARROWEST = 1e-10  # of the box: the least width to cut an element to
_FEWEST_ROUNDINGS = 2**12  # in the width of an element, so that its nodes are well apart
_SAME_BREAK = 2**8  # roundings within which two breaks that were located by bisection are one
_MOST_SHRINKING = 100  # no part that is cut round an element's roughness is this many times narrower than it
_SLIVER = 0.2  # an edge this near a break, in widths of the narrower of its elements, moves onto the break
_ROUGH_DEGREE = 12  # rough elements are split and not raised, so one of a higher degree is taken to be smooth
_ALIKE = 2  # an element less than this many times as wide as each neighbour is no layer of a grading
_DEEP = 30  # an element this many times narrower than the widest may be at the bottom of a grading


class Element(NamedTuple):
    lower: float
    upper: float
    degree: int

    @property
    def width(self) -> float:
        return self.upper - self.lower

    def cut(self, places: Iterable[float], degrees: Iterable[int] | None = None) -> list["Element"]:
        """The parts between ascending places inside it, by default of its own degree."""
        ends = itertools.pairwise([self.lower, *places, self.upper])
        return [Element(*pair, p) for pair, p in zip(ends, degrees or itertools.repeat(self.degree), strict=False)]


class Limits(NamedTuple):
    """What holds for the elements of one axis.

    Attributes:
        highest: The highest degree to raise an element to.
        usual: The degree of new elements about which little is known.
        narrowest: The least width to cut an element to.
        fixed: The edges that must stay, ascending: both sides of the box, and the breaks between them.
    """

    highest: int
    usual: int
    narrowest: float
    fixed: list[float]

    @classmethod
    def of(cls, edges: Array, breaks: Array, dim: int) -> "Limits":
        lower, upper = float(edges[0]), float(edges[-1])
        rounding = last_place(edges)
        fixed = [lower]
        for place in sorted(np.asarray(breaks, float).tolist()):
            if fixed[-1] + _SAME_BREAK * rounding < place < upper - _SAME_BREAK * rounding:
                fixed.append(place)
        highest, usual = (16, 10) if dim == 1 else (12, 8)  # beyond one dimension a degree costs more
        narrowest = max(_NARROWEST * (upper - lower), _FEWEST_ROUNDINGS * rounding)
        return cls(highest, usual, narrowest, [*fixed, upper])

    def degree(self, wanted: float) -> int:
        return min(max(math.ceil(wanted), LOWEST), self.highest)


def partition(edges: Array, degrees: Array) -> list[Element]:
    lower, *inner, upper = np.asarray(edges, float).tolist()
    return Element(lower, upper, 0).cut(inner, np.asarray(degrees).tolist())


def arrays(elements: Sequence[Element]) -> tuple[Array, Array]:
    """The edges and the degrees."""
    return np.array([elements[0].lower, *(e.upper for e in elements)]), np.array([e.degree for e in elements])


def node_count(elements: Sequence[Element]) -> int:
    """Their nodes, but for the upper end."""
    return sum(element.degree for element in elements)


def graded_round(element: Element, error: float, rough: Span, limits: Limits) -> list[Element] | None:
    """Parts that close in on the span in which an element's roughness is gathered, if it is wide enough for them."""
    if element.width < _MOST_SHRINKING * limits.narrowest:
        return None
    below, above = rough
    if below == element.lower or above == element.upper:
        return _graded(element, error, -1 if below == element.lower else 1, limits)
    return element.cut([below, (below + above) / 2, above], [limits.usual] * 4)


def split(element: Element, parts: int, degree: int) -> list[Element]:
    """Equal parts."""
    return element.cut([element.lower + element.width * i / parts for i in range(1, parts)], [degree] * parts)


def graded_towards(element: Element, error: float, ends: Sequence[bool], limits: Limits) -> list[Element]:
    """Layers that shrink towards the lower end, the upper end, or both, if the element is wide enough for them."""
    if element.width < _MOST_SHRINKING * limits.narrowest:
        return [element]
    if not all(ends):
        return _graded(element, error, -1 if ends[0] else 1, limits)
    lower, upper = split(element, 2, element.degree)
    return _graded(lower, error, -1, limits) + _graded(upper, error, 1, limits)


def _graded(element: Element, error: float, end: int, limits: Limits) -> list[Element]:
    """Babuska and Guo's hp mesh: geometric layers towards one end, with degrees that fall linearly.

    Only a fixed edge is likely to be the very place of a singularity, so any other gets one layer.
    """
    edge = element.lower if end < 0 else element.upper
    layers = int(layers_for(error)) if edge in limits.fixed else 1
    places = [edge - end * element.width / GRADING**layer for layer in range(layers, 0, -1)]
    outer = max(math.log(error / TARGET, 1 / LAYER_DECAY) + 1, min(element.degree, limits.usual))
    degrees = [limits.degree(outer - layer) for layer in range(layers, -1, -1)]
    degrees[0] = min(degrees[0], limits.usual)
    return element.cut(places[::-end], degrees[::-end])


def cut_out(element: Element, spans: Sequence[Span], limits: Limits) -> list[Element]:
    """Give each span, (lower, upper), an element of its own. One that nearly reaches an edge goes on to it."""
    places = [element.lower]
    for lower, upper in spans:
        least = max((upper - lower) / 2, limits.narrowest)
        for place in (lower, upper):
            if places[-1] + least <= place <= element.upper - least:
                places.append(place)
    return element.cut(places[1:], [max(element.degree, limits.usual)] * len(places))


def finer(elements: Sequence[Element]) -> list[Element]:
    """Raise the degrees by a quarter; but cut the elements at the bottom of a grading, where that would gain little."""
    widths = [math.inf, *(element.width for element in elements), math.inf]
    deep = max(widths[1:-1]) / _DEEP
    last = len(elements) - 1
    result = []
    for i, element in enumerate(elements):
        raised = element._replace(degree=element.degree + max(2, math.ceil(element.degree / 4)))
        below = element.lower + element.width / GRADING
        above = element.upper - element.width / GRADING
        at_bottom = element.width < min(deep, _ALIKE * widths[i], _ALIKE * widths[i + 2])
        if not at_bottom or element.width < _FEWEST_ROUNDINGS * math.ulp(element.upper):
            result.append(raised)
        elif i in (0, last):
            result += raised.cut([above if i else below])
        else:
            result += element.cut([below, above]) if element.degree <= _ROUGH_DEGREE else [raised]
    return result


def with_breaks(elements: Sequence[Element], limits: Limits) -> list[Element]:
    """Make every fixed place an edge, by moving an edge that is near it or else by cutting."""
    edges = [elements[0].lower, *(element.upper for element in elements)]
    degrees = [element.degree for element in elements]
    for place in sorted(set(limits.fixed) - set(edges)):
        above = bisect.bisect(edges, place)
        near = min(above - 1, above, key=lambda i: abs(edges[i] - place))
        movable = edges[near] not in limits.fixed
        if movable and abs(edges[near] - place) < _SLIVER * min(np.diff(edges[near - 1 : near + 2])):
            edges[near] = place
        else:
            edges.insert(above, place)
            degrees.insert(above, degrees[above - 1])
    return partition(np.array(edges), np.array(degrees))


def balanced(elements: Sequence[Element], limits: Limits, periodic: bool) -> list[Element]:
    """Grade each element towards a much narrower neighbour, unless breaks alone have made that one narrow."""
    result = list(elements)
    fixed = set(limits.fixed)
    settled = False
    while not settled:
        settled = True
        for i in reversed(range(len(result))):
            for side in (-1, 1):
                if not (periodic or 0 <= i + side < len(result)):
                    continue
                element = result[i]
                neighbour = result[(i + side) % len(result)]
                narrow = max(neighbour.width, limits.narrowest)
                if element.width > STEEPEST * narrow and not {neighbour.lower, neighbour.upper} <= fixed:
                    step = min(GRADING * narrow, element.width / 2)
                    result[i : i + 1] = element.cut([element.lower + step if side < 0 else element.upper - step])
                    settled = False
                    break
    return result
