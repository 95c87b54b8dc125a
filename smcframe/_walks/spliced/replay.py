"""Replaying a tape: weighing its walks for complex killing rates, and summing a source along them.

Nothing here is random. Every weight is an S x S matrix, since a walk may change species on its way. The kernels
take `species`, any sequence of length S: given a tuple, they are compiled for that length and lose their inner loops.
"""

from collections.abc import Sized

import numpy as np

from ...toolkit import Array, kernel


@kernel
def weigh(
    rows: Array, far: Array, splices: Array, factors: Array, weights: Array, killings: Array, species: Sized
) -> None:
    """Add the weight of every splice to its entry, and turn each vertex's killing into the time spent there.

    A vertex's total weight is its killing plus its entries. No difference is ever taken, so a killing rate that is
    tiny beside the conductances keeps all its digits.

    Args:
        rows: Of the tape.
        far: Of the tape.
        splices: Of the tape.
        factors: Of the tape.
        weights: (K, ways, entries, S, S), for K shifts: out of each entry's vertex and, last, into it. On entry they
            are the weights of the edges alone.
        killings: (K, V, S, S). On return, the inverse of each vertex's total weight.
        species: Of length S.
    """
    size = len(species)
    ways = weights.shape[1]
    widest = 0
    for v in range(len(rows) - 1):
        widest = max(widest, np.int64(rows[v + 1, 0] - rows[v, 0]))
    leaving = np.empty((widest + 1, size, size), np.complex128)  # the chance of each entry, and last of being killed
    own = np.empty((size, size), np.complex128)
    pending = np.empty(size, np.bool_)
    for k in range(len(weights)):
        outward = weights[k, 0]
        inward = weights[k, ways - 1]
        killing = killings[k]
        for v in range(len(killing)):
            first = rows[v, 0]
            last = rows[v + 1, 0]
            for a in range(size):
                for b in range(size):
                    total = own[a, b] = killing[v, a, b]
                    for entry in range(first, last):
                        total += outward[entry, a, b]
                    killing[v, a, b] = total
            _invert(killing, v, pending, species)
            for a in range(size):
                for b in range(size):
                    total = 0j
                    for c in range(size):
                        total += killing[v, a, c] * own[c, b]
                    leaving[widest, a, b] = total
                    for entry in range(first, last):
                        total = 0j
                        for c in range(size):
                            total += killing[v, a, c] * outward[entry, c, b]
                        leaving[entry - first, a, b] = total
            for entry in range(first, last):
                end = far[entry]
                for a in range(size):
                    for b in range(size):
                        for c in range(size):
                            killing[end, a, b] += inward[entry, a, c] * leaving[widest, c, b]
            for way in range(ways):
                for splice in range(rows[v, 1], rows[v + 1, 1]):
                    entering = splices[splice, way]
                    onward = splices[splice, 1 - way] - first
                    target = splices[splice, 2]
                    for a in range(size):
                        for b in range(size):
                            total = 0j
                            for c in range(size):
                                total += inward[entering, a, c] * leaving[onward, c, b]
                            weights[k, way, target, a, b] += factors[splice] * total


@kernel
def _invert(matrices: Array, v: int, pending: Array, species: Sized) -> None:
    """Invert matrix v in place. Pivots are taken from the diagonal, so the units of the species do not matter."""
    size = len(species)
    for a in range(size):
        pending[a] = True
    for _ in range(size):
        pivot = 0
        largest = -1.0
        for a in range(size):
            square = matrices[v, a, a].real ** 2 + matrices[v, a, a].imag ** 2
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
    rows: Array, far: Array, weights: Array, stays: Array, mass: Array, columns: Array, parts: Array, species: Sized
) -> None:
    """Replace a source by its expected sum along the walks from every vertex.

    Args:
        rows: Of the tape.
        far: Of the tape.
        weights: As `weigh` leaves them.
        stays: The killings, as `weigh` leaves them.
        mass: (V, S).
        columns: (V, S): the column of `parts` that holds each species at each vertex, or -1.
        parts: (2 K, unknowns): the real and the imaginary part for each shift.
        species: Of length S.
    """
    size = len(species)
    vertices = len(mass)
    x = np.empty((vertices, size), np.complex128)
    total = np.empty(size, np.complex128)
    for k in range(len(weights)):
        outward = weights[k, 0]
        inward = weights[k, weights.shape[1] - 1]
        stay = stays[k]
        real = parts[2 * k]
        imaginary = parts[2 * k + 1]
        for v in range(vertices):
            for a in range(size):
                column = columns[v, a]
                x[v, a] = complex(mass[v, a] * real[column], mass[v, a] * imaginary[column]) if column >= 0 else 0j
        for v in range(vertices):  # hand each source on to the later vertices whose pieces cross it
            for b in range(size):
                spent = 0j
                for c in range(size):
                    spent += stay[v, b, c] * x[v, c]
                for entry in range(rows[v, 0], rows[v + 1, 0]):
                    for a in range(size):
                        x[far[entry], a] += inward[entry, a, b] * spent
        for v in range(vertices - 1, -1, -1):  # follow each vertex's entries to sums that are already complete
            for a in range(size):
                summed = x[v, a]
                for entry in range(rows[v, 0], rows[v + 1, 0]):
                    for b in range(size):
                        summed += outward[entry, a, b] * x[far[entry], b]
                total[a] = summed
            for a in range(size):
                summed = 0j
                for b in range(size):
                    summed += stay[v, a, b] * total[b]
                x[v, a] = summed
                column = columns[v, a]
                if column >= 0:
                    real[column] = summed.real
                    imaginary[column] = summed.imag
