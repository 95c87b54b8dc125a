"""Numbering things from the topology alone, so that no tolerance is needed."""

import itertools

import numpy as np

from smcframe.toolkit import Array

from .._elements.reference import lattice


def distinct(rows: Array) -> Array:
    """A number for each row (..., length), the same for equal rows, that rises with their lexical order."""
    flat = rows.reshape(-1, rows.shape[-1])
    order = np.lexsort(flat.T[::-1])
    numbers = np.zeros(len(flat), np.int64)
    numbers[order[1:]] = np.diff(flat[order], axis=0).any(axis=1).cumsum()
    return numbers.reshape(rows.shape[:-1])


def lattice_numbers(vertices: Array, degree: int) -> tuple[Array, Array]:
    """Numbers for the nodes of cubes with these vertices, (E, 2^d), which keep their own. Some may go unused.

    Returns those, (E, n), and whether each end of each axis of each cube has no neighbour, (d, 2, E).
    """
    dim = vertices.shape[1].bit_length() - 1
    corners, nodes = lattice(dim, 1), lattice(dim, degree)
    numbers = np.empty((len(vertices), len(nodes)), np.int64)
    numbers[:, (nodes % degree == 0).all(axis=1)] = vertices
    count = int(vertices.max()) + 1
    is_boundary = np.empty((dim, 2, len(vertices)), bool)
    for rank in range(1, dim + 1):
        faces = [face for face in itertools.product((0, 1, -1), repeat=dim) if face.count(-1) == rank]  # -1 is free
        tips = np.stack([vertices[:, ((corners == face) | np.less(face, 0)).all(axis=1)] for face in faces])
        names, places = _oriented(tips, rank, degree)
        kinds = np.where(nodes % degree == 0, nodes // degree, -1)
        for face, name, place in zip(faces, names, places, strict=True):
            numbers[:, (kinds == face).all(axis=1)] = count + name[:, None] * (degree - 1) ** rank + place
        count += (int(names.max()) + 1) * (degree - 1) ** rank
        if rank == dim - 1:
            for face, is_alone in zip(faces, np.bincount(names.ravel())[names] == 1, strict=True):
                is_boundary[np.argmax(face), max(face)] = is_alone
    return numbers, is_boundary


def _oriented(tips: Array, rank: int, degree: int) -> tuple[Array, Array]:
    """For faces with these vertices, (F, E, 2^rank): a name that neighbours share, and an order for the inner nodes.

    A face is known by its lowest vertex and the one opposite. Its axes start there, towards the lower neighbour first.
    """
    inner = lattice(rank, degree - 2) if degree > 1 else np.empty((0, rank), int)
    if len(tips) == 1:  # a cube's own inside
        return np.arange(tips.shape[1])[None], np.arange(len(inner))[None, None]
    lowest = tips.argmin(axis=2)[..., None]
    diagonal = np.take_along_axis(tips, lowest ^ [0, 2**rank - 1], axis=2)
    names = np.unique(diagonal @ [int(tips.max()) + 1, 1], return_inverse=True)[1].reshape(tips.shape[:2])
    neighbours = np.take_along_axis(tips, lowest ^ [2 ** (rank - 1), 1], axis=2)
    flipped = np.where(lattice(rank, 1)[:, None], degree - 2 - inner, inner)
    strides = (degree - 1) ** np.arange(rank)
    orders = np.stack([flipped @ strides[::-1], flipped @ strides])
    return names, orders[(neighbours[..., 0] > neighbours[..., 1]).astype(int), lowest[..., 0]]


def by_appearance(numbers: Array, is_last: Array) -> Array:
    """Numbers without gaps, in the order of first appearance, but with those that are marked after all the others."""
    flat = numbers.ravel()
    first = np.full(len(is_last), len(flat))
    np.minimum.at(first, flat, np.arange(len(flat)))
    appearing = flat[first[flat] == np.arange(len(flat))]
    renumbered = np.empty(len(is_last), np.int64)
    renumbered[appearing[np.argsort(is_last[appearing], kind="stable")]] = np.arange(len(appearing))
    return np.asarray(renumbered[numbers])
