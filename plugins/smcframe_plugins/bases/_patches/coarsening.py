"""Coarser elements on patches: a lower degree, and neighbouring strips merged."""

import numpy as np

from smcframe.toolkit import Array

from .._shared.spectra import LOWEST, TARGET, WORTHWHILE
from .errors import Errors
from .reference_element import Square
from .refinement import Plan


def coarsened(errors: Errors, fixed: list[Array]) -> Plan | None:
    """A mesh that keeps every error within the target and each family's fixed places, if one is much smaller."""
    strips = errors.strips
    mesh = strips.mesh
    present = mesh.square.degree
    enough = int(errors.spectra.enough().max())
    plans = [Plan(degree, _merged(errors, degree, fixed)) for degree in sorted({enough, present})]
    sizes = [plan.nodes(mesh.families) for plan in plans]
    return plans[int(np.argmin(sizes))] if min(sizes) <= WORTHWHILE * mesh.points.shape[1] else None


def _merged(errors: Errors, degree: int, fixed: list[Array]) -> list[Array]:
    """The partitions, without the edges that are not needed. No two that go are neighbours."""
    strips = errors.strips
    if degree < LOWEST:
        return strips.mesh.partitions
    error = strips.worst(errors.error)
    hopeful = np.maximum(error, np.roll(error, -1)) < TARGET  # of each strip, merged with the next
    loss = np.where(hopeful, _losses(errors, degree, hopeful), np.inf)
    partitions = []
    for edges, first, places in zip(strips.mesh.partitions, strips.starts, fixed, strict=False):
        keep = np.ones(len(edges), bool)
        for edge in range(1, len(edges) - 1):
            keep[edge] = not keep[edge - 1] or loss[first + edge - 1] > TARGET or edges[edge] in places
        partitions.append(edges[keep])
    return partitions


def _losses(errors: Errors, degree: int, hopeful: Array) -> Array:
    """For each hopeful strip, how far one polynomial across it and the next would be from the functions.

    The spectra cannot tell, since they do not see a kink between elements. The polynomial is two degrees short, so
    that the last two modes of the merged element, by which it will be judged, are within the target too.
    """
    strips = errors.strips
    square = strips.mesh.square
    merged = Square(degree - 2)
    ticks = (square.ticks + 1) / 2
    losses = np.zeros(len(strips.width))
    for axis, lines in enumerate((errors.local_with_shape.swapaxes(2, 3), errors.local_with_shape)):
        number = strips.number[axis]
        pairs = np.minimum(number, number[strips.following[axis]])
        before = np.flatnonzero((strips.following[axis] >= 0) & hopeful[pairs])
        after = strips.following[axis, before]
        share = (strips.width[number[before]] / (strips.width[number[before]] + strips.width[number[after]]))[:, None]

        new = (merged.ticks + 1) / 2
        is_before = new <= share
        within = np.where(is_before, new / share, (new - share) / (1 - share))
        reading = square.rule.cardinals(2 * within - 1)
        reading = np.concatenate([reading * is_before[..., None], reading * ~is_before[..., None]], axis=2)
        old = np.concatenate([share * ticks, share + (1 - share) * ticks], axis=1)
        there_and_back = merged.rule.cardinals(2 * old - 1) @ reading

        values = np.concatenate([lines[:, before], lines[:, after]], axis=3)
        values -= values[..., :1].copy()
        gaps = abs(values @ there_and_back.swapaxes(1, 2) - values).max(axis=(2, 3))
        allowed = np.minimum(errors.allowed_with_shape[:, before], errors.allowed_with_shape[:, after])
        np.maximum.at(losses, pairs[before], (gaps / allowed).max(axis=0))
    return losses
