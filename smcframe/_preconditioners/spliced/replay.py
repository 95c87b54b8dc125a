"""Replaying a tape: weighing its walks for complex killing rates, and summing a source along them.

Nothing here is random. Every weight is an S x S matrix, since a walk may change species on its way. The kernels
take `species`, any sequence of length S: given a tuple, they are compiled for that length and lose their inner loops.
"""

from collections.abc import Sized

import numpy as np

from ...toolkit import Array, kernel
from .compiling import inlined, signed, unsigned


@kernel
def weigh(
    rows: Array, far: Array, splices: Array, factors: Array, weights: Array, killings: Array, row: Array, species: Sized
) -> None:
    """Add the weight of every splice to its entry, and then divide by the total weight of the entry's vertex.

    That total is the vertex's killing plus its entries, and killing is handed on like a splice. No difference is
    taken, so a killing rate that is tiny beside the conductances keeps all its digits.

    Args:
        rows: Of the tape.
        far: Of the tape.
        splices: Of the tape.
        factors: Of the tape.
        weights: (K, ways, entries, S, S), for K shifts: out of each entry's vertex and, last, into it. They begin
            as the weights of the edges, and end as chances.
        killings: (K, V, S, S). They end as the inverses of the totals: the time that a walk stays at each vertex.
        row: Scratch space, (2 + the most entries of a vertex, S, S).
        species: Of length S.
    """
    ways = weights.shape[1]
    pending = np.empty(len(species), np.bool_)
    own = len(row) - 1
    spare = len(row) - 2
    for k in range(len(weights)):
        outward = weights[k, 0]
        inward = weights[k, ways - 1]
        killing = killings[k]
        for v in range(len(killing)):
            first = signed(rows[v, 0])
            last = signed(rows[v + 1, 0])
            _move(row, own, killing, v, species)
            _add(killing, v, row, own, species)
            for entry in range(first, last):
                _move(row, entry - first, outward, entry, species)
                _add(killing, v, row, entry - first, species)
            _invert(killing, v, pending, species)
            for entry in range(first, last):
                _add_product(outward, entry, 1.0, killing, v, row, entry - first, species)
                if ways == 2:
                    _move(row, spare, inward, entry, species)
                    _add_product(inward, entry, 1.0, row, spare, killing, v, species)
                _add_product(killing, signed(far[entry]), 1.0, inward, entry, row, own, species)
            for way in range(ways):
                merged = weights[k, way]
                for splice in range(rows[v, 1], rows[v + 1, 1]):
                    entering = signed(splices[splice, way])
                    leaving = signed(splices[splice, 1 - way]) - first
                    target = signed(splices[splice, 2])
                    _add_product(merged, target, np.float64(factors[splice]), inward, entering, row, leaving, species)


@inlined
def _move(to: Array, i: int, source: Array, j: int, species: Sized) -> None:
    for a in range(len(species)):
        for b in range(len(species)):
            to[i, a, b] = source[j, a, b]
            source[j, a, b] = 0


@inlined
def _add(to: Array, i: int, source: Array, j: int, species: Sized) -> None:
    for a in range(len(species)):
        for b in range(len(species)):
            to[i, a, b] += source[j, a, b]


@inlined
def _add_product(to: Array, i: int, factor: float, left: Array, j: int, right: Array, k: int, species: Sized) -> None:
    for a in range(len(species)):
        for c in range(len(species)):
            scaled = complex(factor * left[j, a, c].real, factor * left[j, a, c].imag)
            for b in range(len(species)):
                to[i, a, b] += scaled * right[k, c, b]


@inlined
def _invert(matrices: Array, v: int, pending: Array, species: Sized) -> None:
    """Invert matrix v in place. Pivots are taken from the diagonal, so the units of the species do not matter."""
    size = len(species)
    for a in range(size):
        pending[a] = True
    for _ in range(size):
        pivot = 0
        largest = -1.0
        for a in range(size):
            value = matrices[v, a, a]
            square = value.real * value.real + value.imag * value.imag
            if pending[a] and square > largest:
                pivot = a
                largest = square
        pending[pivot] = False
        reciprocal = matrices[v, pivot, pivot].conjugate() * (1 / largest)
        matrices[v, pivot, pivot] = 1
        for b in range(size):
            matrices[v, pivot, b] *= reciprocal
        for a in range(size):
            if a != pivot:
                multiple = matrices[v, a, pivot]
                matrices[v, a, pivot] = 0
                for b in range(size):
                    matrices[v, a, b] -= multiple * matrices[v, pivot, b]


@kernel
def gather(
    near: Array,
    far: Array,
    chances: Array,
    stays: Array,
    mass: Array,
    columns: Array,
    parts: Array,
    x: Array,
    species: Sized,
) -> None:
    """Replace a source by its expected sum along the walks from every vertex.

    The loops run over entries, not vertices: a sum over a vertex's few entries compiles to slow vector loads.

    Args:
        near: Of the tape.
        far: Of the tape.
        chances: The weights, as `weigh` leaves them.
        stays: The killings, as `weigh` leaves them.
        mass: (V, S).
        columns: (V, S): the column of `parts` that holds each species at each vertex, or -1.
        parts: (2 K, unknowns): the real and the imaginary part for each shift.
        x: Scratch space, (V + 1, S).
        species: Of length S.
    """
    size = len(species)
    vertices = len(mass)
    for k in range(len(chances)):
        outward = chances[k, 0]
        inward = chances[k, chances.shape[1] - 1]
        for v in range(vertices):
            for a in range(size):
                column = columns[v, a]
                x[v, a] = 0
                if column >= 0:
                    x[v, a] = complex(mass[v, a] * parts[2 * k, column], mass[v, a] * parts[2 * k + 1, column])
        for entry in range(len(near)):  # hand each source on to the later vertices whose pieces cross it
            for a in range(size):
                for b in range(size):
                    x[far[entry], a] += inward[entry, a, b] * x[near[entry], b]
        for v in range(vertices):
            for a in range(size):
                x[vertices, a] = x[v, a]
                x[v, a] = 0
            for a in range(size):
                for b in range(size):
                    x[v, a] += stays[k, v, a, b] * x[vertices, b]
        for back in range(len(near)):  # follow each entry to a sum that is already complete
            entry = unsigned(len(near) - 1 - back)
            for a in range(size):
                for b in range(size):
                    x[near[entry], a] += outward[entry, a, b] * x[far[entry], b]
        for v in range(vertices):
            for a in range(size):
                column = columns[v, a]
                if column >= 0:
                    parts[2 * k, column] = x[v, a].real
                    parts[2 * k + 1, column] = x[v, a].imag
