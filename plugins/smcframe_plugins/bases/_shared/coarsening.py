"""hp coarsening: which neighbours along an axis may be merged, and whether a coarser basis is worth the change."""

from collections.abc import Callable, Sequence

import numpy as np

from smcframe.toolkit import Array

from .lobatto import element_rule
from .spectra import TARGET, Spectra

_WORTHWHILE = 0.8  # of the nodes: a change of basis costs new walks, so a coarser one must save a fifth


def is_worthwhile(new_nodes: float, nodes: float) -> bool:
    """Whether a basis saves enough nodes to pay for the change."""
    return new_nodes <= _WORTHWHILE * nodes


def disjoint_pairs(count: int, may_merge: Callable[[int], bool]) -> list[int]:
    """The first element of each pair that is merged in a row of `count`, where `may_merge(i)` judges i and i + 1."""
    firsts: list[int] = []
    for first in range(count - 1):
        if first - 1 not in firsts[-1:] and may_merge(first):
            firsts.append(first)
    return firsts


def degree_of_union(lines: Array, widths: Array, degrees: Sequence[int], trial: int) -> int:
    """The degree that one element needs to hold, within the target, the functions of a row of neighbours.

    Args:
        lines: The functions along L lines through the row, (L, sites), in units of the allowed error.
        widths: The width of each element of the row.
        degrees: The degree of each, which has degree + 1 sites at its Gauss-Lobatto nodes, in ascending order.
        trial: The degree at which the union is tried. It is returned if no lower one will do.
    """
    rule = element_rule(trial)
    onto_union, back = _transfers(widths, degrees, trial)
    rises = lines - lines[:, :1]  # so that an offset adds no rounding
    on_union = rises @ onto_union.T
    # A spectrum shows nothing of a kink between the new nodes, so compare at the old ones too.
    if abs(on_union @ back.T - rises).max(initial=0) > 2 * TARGET:
        return trial
    amplitudes = abs(on_union @ rule.to_chebyshev.T).max(axis=0, initial=0)
    amplitudes[0] = 0
    return int(Spectra(amplitudes[None], np.array([trial])).enough()[0])


def _transfers(widths: Array, degrees: Sequence[int], degree: int) -> tuple[Array, Array]:
    """The matrices that interpolate from a row's sites to the nodes of its union, and back."""
    union = element_rule(degree)
    edges = 2 * np.append(0, np.cumsum(widths)) / np.sum(widths) - 1
    holders = np.searchsorted(edges[1:-1], union.nodes)
    onto_union = []
    sites = []
    for element, rule in enumerate(map(element_rule, degrees)):
        half = (edges[element + 1] - edges[element]) / 2
        within = np.clip((union.nodes - edges[element]) / half - 1, -1, 1)
        onto_union.append(rule.cardinals(within) * (holders == element)[:, None])
        sites.append(edges[element] + half * (1 + rule.nodes))
    return np.hstack(onto_union), union.cardinals(np.concatenate(sites))
