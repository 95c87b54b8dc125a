"""Compiled maps of cells, and searches of box trees. A plane mesh is handled as the plane z = 0 of space."""

from typing import NamedTuple

import numpy as np

from smcframe.toolkit import Array, kernel

from ..._box_tree import BoxTree

_STACK = 64  # levels of a tree
_MOST_STEPS = 30
_CONVERGED = 1e-8  # a step in reference coordinates whose square is rounding
_LEASH = 0.25  # how far beyond the unit cube an iterate may stray
_FAR = 200  # times the bulge of a piece: from further off, its chord gives the distance to 1%


class Polynomials(NamedTuple):
    """The map of every cell, as a sum of monomials in its reference coordinates."""

    dim: int
    origins: Array  # (E, 3): the first vertex, to which the sum is added
    kinds: Array  # (E,)
    starts: Array  # (E + 1,): of each cell's rows of coefficients
    coefficients: Array  # (terms, 3)
    exponents: Array  # (kinds, most terms, 3)
    simplex_axes: Array  # (kinds,): how many of the first axes span a simplex. The others span a cube


class Pieces(NamedTuple):
    """Nearly flat triangles that make up the boundary."""

    cells: Array  # (n,)
    reference: Array  # (n, 3, 3): the corners in the cell's reference coordinates
    corners: Array  # (n, 3, 3)
    bulges: Array  # (n,): a bound on the distance from the flat triangle


@kernel
def _apply(maps: Polynomials, cell: int, r: Array, frame: Array, powers: Array) -> None:
    """Fill `frame`, (4, 3), with the derivatives of a map along each axis, and last its value less the origin."""
    for axis in range(3):
        powers[axis, 0] = 0.0  # stands for the power -1, whose factor is zero
        powers[axis, 1] = 1.0
        for power in range(2, powers.shape[1]):
            powers[axis, power] = powers[axis, power - 1] * r[axis]
        for row in range(4):
            frame[row, axis] = 0.0
    kind, start = maps.kinds[cell], maps.starts[cell]
    for term in range(maps.starts[cell + 1] - start):
        i, j, k = maps.exponents[kind, term, 0], maps.exponents[kind, term, 1], maps.exponents[kind, term, 2]
        a, b, c = powers[0, i + 1], powers[1, j + 1], powers[2, k + 1]
        for axis in range(maps.dim):
            coefficient = maps.coefficients[start + term, axis]
            frame[0, axis] += coefficient * i * powers[0, i] * b * c
            frame[1, axis] += coefficient * j * a * powers[1, j] * c
            frame[2, axis] += coefficient * k * a * b * powers[2, k]
            frame[3, axis] += coefficient * a * b * c
    if maps.dim == 2:
        frame[2, 2] = 1.0


@kernel
def _scratch(maps: Polynomials) -> tuple[Array, Array, Array]:
    """Room for a reference point, a frame and powers."""
    return np.zeros(3), np.zeros((4, 3)), np.zeros((3, maps.exponents.max() + 2))


@kernel
def _cofactors(frame: Array, result: Array) -> float:
    """Fill `result` with the gradients of the reference coordinates, times the Jacobian, which is returned."""
    for row in range(3):
        p, q = (row + 1) % 3, (row + 2) % 3
        result[row, 0] = frame[p, 1] * frame[q, 2] - frame[p, 2] * frame[q, 1]
        result[row, 1] = frame[p, 2] * frame[q, 0] - frame[p, 0] * frame[q, 2]
        result[row, 2] = frame[p, 0] * frame[q, 1] - frame[p, 1] * frame[q, 0]
    return frame[0, 0] * result[0, 0] + frame[0, 1] * result[0, 1] + frame[0, 2] * result[0, 2]


@kernel
def placed(maps: Polynomials, cells: Array, reference: Array) -> tuple[Array, Array]:
    """The points, (d, n), at reference points (d, n) of some cells, and the Jacobians there."""
    x, jacobians = np.empty(reference.shape), np.empty(len(cells))
    r, frame, powers = _scratch(maps)
    gradients = np.zeros((3, 3))
    for n, cell in enumerate(cells):
        for axis in range(maps.dim):
            r[axis] = reference[axis, n]
        _apply(maps, cell, r, frame, powers)
        jacobians[n] = _cofactors(frame, gradients)
        for axis in range(maps.dim):
            x[axis, n] = maps.origins[cell, axis] + frame[3, axis]
    return x, jacobians


@kernel
def _depth(maps: Polynomials, cell: int, x: Array, r: Array, frame: Array, powers: Array, gradients: Array) -> float:
    """How far a point lies inside a cell, to first order, by Newton's method. Outside, it is negative."""
    dim, simplex = maps.dim, maps.simplex_axes[maps.kinds[cell]]
    is_affine = maps.starts[cell + 1] - maps.starts[cell] == dim + 1
    for axis in range(dim):
        r[axis] = 1 / (simplex + 1) if axis < simplex else 0.5
    strayed, longest, jacobian = 0, np.inf, 1.0
    for _ in range(_MOST_STEPS):
        _apply(maps, cell, r, frame, powers)
        jacobian = _cofactors(frame, gradients)
        longest = 0.0
        for row in range(dim):
            step = 0.0
            for axis in range(dim):
                step += gradients[row, axis] * (x[axis] - maps.origins[cell, axis] - frame[3, axis]) / jacobian
            longest = max(longest, abs(step))
            r[row] += step
            if not -_LEASH <= r[row] <= 1 + _LEASH:
                strayed += 1
                r[row] = -_LEASH if r[row] < 0 else 1 + _LEASH
        if is_affine or longest < _CONVERGED or strayed > 2 * dim:
            break
    if not (is_affine or longest < _CONVERGED):
        return -np.inf

    depth, rest, across_x, across_y, across_z = np.inf, 1.0, 0.0, 0.0, 0.0
    for row in range(dim):
        gx, gy, gz = gradients[row, 0], gradients[row, 1], gradients[row, 2]
        share = r[row] if row < simplex else min(r[row], 1 - r[row])
        depth = min(depth, share / np.sqrt(gx * gx + gy * gy + gz * gz))
        if row < simplex:
            rest, across_x, across_y, across_z = rest - r[row], across_x + gx, across_y + gy, across_z + gz
    return abs(jacobian) * min(depth, rest / np.sqrt(across_x**2 + across_y**2 + across_z**2))


@kernel
def _gap(boxes: Array, node: int, x: Array) -> float:
    """The distance from a point to a box."""
    total = 0.0
    for axis in range(boxes.shape[2]):
        total += max(boxes[node, 0, axis] - x[axis], x[axis] - boxes[node, 1, axis], 0.0) ** 2
    return float(np.sqrt(total))


@kernel
def holding_cells(maps: Polynomials, tree: BoxTree, points: Array, rounding: float) -> Array:
    """The cell in which each point, (d, n), lies deepest; or -1 if it is outside all by more than `rounding`."""
    found = np.full(points.shape[1], -1)
    r, frame, powers = _scratch(maps)
    x, gradients, stack = np.zeros(3), np.zeros((3, 3)), np.zeros(_STACK, np.int64)
    leaves = len(tree.items)
    for n in range(len(found)):
        for axis in range(maps.dim):
            x[axis] = points[axis, n]
        deepest, height, stack[0] = -rounding, 1, 1
        while height and deepest < rounding:
            height -= 1
            node = stack[height]
            if not _gap(tree.boxes, node, x) <= rounding:
                continue
            if node < leaves:
                stack[height], stack[height + 1] = 2 * node, 2 * node + 1
                height += 2
                continue
            cell = tree.items[node - leaves]
            depth = _depth(maps, cell, x, r, frame, powers, gradients)
            if depth >= deepest:
                deepest, found[n] = depth, cell
    return found


@kernel
def _to_triangle(corners: Array, x: Array) -> tuple[float, float, float]:
    """The distance from a point to a triangle, and the weights of its last two corners at the nearest point."""
    uu = uv = vv = wu = wv = 0.0
    for axis in range(3):
        u, v, w = corners[1, axis] - corners[0, axis], corners[2, axis] - corners[0, axis], x[axis] - corners[0, axis]
        uu, uv, vv, wu, wv = uu + u * u, uv + u * v, vv + v * v, wu + w * u, wv + w * v
    area, third = uu * vv - uv * uv, uu - 2 * uv + vv
    least, best_s, best_t = np.inf, 0.0, 0.0
    for part in range(4):  # the three edges, and the inside
        s = t = 0.0
        if part == 0:
            s = min(max(wu / uu, 0.0), 1.0)
        elif part == 1:
            t = min(max(wv / vv, 0.0), 1.0)
        elif part == 2:
            t = min(max((wv - wu + uu - uv) / third, 0.0), 1.0)
            s = 1 - t
        else:
            s, t = (vv * wu - uv * wv) / area, (uu * wv - uv * wu) / area
            if not (s >= 0 and t >= 0 and s + t <= 1):
                break
        square = 0.0
        for axis in range(3):
            first = corners[0, axis]
            square += (x[axis] - first - s * (corners[1, axis] - first) - t * (corners[2, axis] - first)) ** 2
        if square < least:
            least, best_s, best_t = square, s, t
    return np.sqrt(least), best_s, best_t


@kernel
def _linearise(
    maps: Polynomials, pieces: Pieces, piece: int, s: float, t: float, work: tuple[Array, Array, Array], flat: Array
) -> None:
    """Fill `flat` with the corners of the triangle that is tangent to a piece at one of its points, and that point."""
    r, frame, powers = work
    cell, reference = pieces.cells[piece], pieces.reference
    for axis in range(3):
        r[axis] = (
            (1 - s - t) * reference[piece, 0, axis] + s * reference[piece, 1, axis] + t * reference[piece, 2, axis]
        )
    _apply(maps, cell, r, frame, powers)
    for axis in range(3):
        flat[3, axis] = maps.origins[cell, axis] + frame[3, axis]
        for corner in range(3):
            offset = frame[3, axis]
            for row in range(maps.dim):
                offset += frame[row, axis] * (reference[piece, corner, row] - r[row])
            flat[corner, axis] = maps.origins[cell, axis] + offset


@kernel
def nearest_pieces(maps: Polynomials, pieces: Pieces, tree: BoxTree, points: Array) -> tuple[Array, Array, Array]:
    """For each point, the distance to the boundary, the nearest piece, and the nearest point of it, (d, n).

    Near a curved piece the distance is found by the Gauss-Newton method. Further off it is a lower bound.
    """
    count, leaves = points.shape[1], len(tree.items)
    distances, found, feet = np.full(count, np.nan), np.zeros(count, np.int64), np.full(points.shape, np.nan)
    work = _scratch(maps)
    x, flat, stack, gaps = np.zeros(3), np.zeros((4, 3)), np.zeros(_STACK, np.int64), np.zeros(_STACK)
    for n in range(count):
        for axis in range(maps.dim):
            x[axis] = points[axis, n]
        if not np.isfinite(x[0] + x[1] + x[2]):
            continue
        least, best_s, best_t, height, stack[0], gaps[0] = np.inf, 0.0, 0.0, 1, 1, 0.0
        while height:
            height -= 1
            node = stack[height]
            if gaps[height] >= least:
                continue
            if node < leaves:
                left, right = _gap(tree.boxes, 2 * node, x), _gap(tree.boxes, 2 * node + 1, x)
                stack[height], gaps[height] = 2 * node + (left < right), max(left, right)
                stack[height + 1], gaps[height + 1] = 2 * node + (left >= right), min(left, right)
                height += 2
                continue
            piece = tree.items[node - leaves]
            distance, s, t = _to_triangle(pieces.corners[piece], x)
            bulge = pieces.bulges[piece]
            bound = max(distance - bulge, gaps[height])
            if bound < least and distance < _FAR * bulge:
                for _ in range(_MOST_STEPS):
                    _linearise(maps, pieces, piece, s, t, work, flat)
                    before_s, before_t = s, t
                    distance, s, t = _to_triangle(flat, x)
                    if abs(s - before_s) + abs(t - before_t) < _CONVERGED:
                        bound = distance
                        break
                bound = bound if bound > 0 else distance
            if bound < least:
                least, best_s, best_t, found[n] = bound, s, t, piece
        distances[n] = least

        corners = pieces.corners[found[n]]
        if pieces.bulges[found[n]] > 0:
            _linearise(maps, pieces, found[n], best_s, best_t, work, flat)
        else:
            for axis in range(3):
                first = corners[0, axis]
                flat[3, axis] = first + best_s * (corners[1, axis] - first) + best_t * (corners[2, axis] - first)
        for axis in range(maps.dim):
            feet[axis, n] = flat[3, axis]
    return distances, found, feet
