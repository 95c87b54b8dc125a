"""The compiled walk of the local way, over a mesh of convex cells."""

import math
from typing import NamedTuple

import numpy as np

from .._interfaces.space import Cells, Space, all_nodes
from ..toolkit import Array, kernel

_RADIUS = 2.0  # of a step, in units of the local node spacing 1 / sqrt(stiffness)
_SHELL = 0.05  # a walk ends at this fraction of its first distance from the boundary
_FINENESS = 0.25, 100  # the range of a node's stiffness, over the mean, within which it sets the node's paths
_EFFORT_POWER = 0.7  # of that fineness: at 0 long slabs stall, and 1 takes longer for the same iterations
_MOST_CROSSINGS = 256  # of cells in one search: more means that rounding has it going in circles
_ON_SIDE = 1e-9  # of a step's radius: a point this far beyond a side still counts as in the cell
_NEARLY = 0.999  # of the horizon: what is left beyond this is not worth a step
_FIRST_GUESS = 64  # entries of a row, for which room is made at first

STEP_TABLES = 4  # one for each of a walk's first steps, which are stratified, and one for all the rest
_MULTIPLIER = np.uint64(6364136223846793005)  # of the linear congruential generator that picks those
_INCREMENT = np.uint64(1442695040888963407)


class Grid(NamedTuple):
    """The cells, laid out for walking. Side k of a cell runs from corner k to corner k + 1."""

    points: Array  # (nodes, 2), measured from the middle of the domain
    home: Array  # (interior nodes,): a cell that has the node as a corner
    corners: Array  # (cells, 4)
    across: Array  # (cells, 4): the cell beyond each side, or -1
    sides: Array  # (cells, 4, 3): a x + b y + c is the distance inward from each side
    ramps: Array  # (cells, 2, 2): the middle and the slope of the ramp that shares out a deposit
    clearance: Array  # (cells, 4): the distance from each corner to the boundary
    radius: Array  # (cells,)
    effort: Array  # (interior nodes,): the share of paths, since noise matters most where the grid is fine
    steps: Array  # the process's unit steps
    unit_duration: float

    @classmethod
    def build(cls, space: Space, cells: Cells, steps: Array, unit_duration: float) -> "Grid":
        count = space.nodes.shape[1]
        corners = cells.corners
        points = all_nodes(space).T
        points = np.ascontiguousarray(points - points.mean(axis=0))
        home = np.empty(len(points), np.int32)
        home[corners] = np.arange(len(corners))[:, None]
        clearance = np.zeros(len(points))
        clearance[:count] = space.domain.distance(space.nodes)
        fineness = cells.stiffness[:count] / np.average(cells.stiffness, weights=cells.area)
        return cls(
            points=points,
            home=home[:count],
            corners=corners.astype(np.int32),
            across=_across(corners, len(points)),
            sides=_sides(corners, points),
            ramps=np.stack([cells.divides, 0.5 / np.minimum(cells.divides, 1 - cells.divides)], axis=-1),
            clearance=clearance[corners],
            radius=_RADIUS / np.sqrt(cells.stiffness[corners].max(axis=1)),
            effort=np.clip(fineness, *_FINENESS) ** _EFFORT_POWER,
            steps=steps,
            unit_duration=unit_duration,
        )


def _across(corners: Array, nodes: int) -> Array:
    """The cell beyond each side, which is the other one with the same pair of nodes."""
    following = np.roll(corners, -1, axis=1)
    pairs = (np.minimum(corners, following).astype(np.int64) * nodes + np.maximum(corners, following)).ravel()
    order = np.argsort(pairs, kind="stable")
    twins = np.flatnonzero(np.diff(pairs[order]) == 0)
    across = np.full(corners.size, -1, np.int32)
    across[order[twins]] = order[twins + 1] // 4
    across[order[twins + 1]] = order[twins] // 4
    return across.reshape(-1, 4)


def _sides(corners: Array, points: Array) -> Array:
    sides = np.empty((len(corners), 4, 3))
    for k in range(4):
        tail = points[corners[:, k]]
        along = points[corners[:, (k + 1) % 4]] - tail
        inward = along[:, ::-1] * [-1, 1] / np.hypot(*along.T)[:, None]
        sides[:, k, :2] = inward
        sides[:, k, 2] = -(inward * tail).sum(axis=1)
    return sides


@kernel
def sample_rows(
    grid: Grid, nodes: Array, keys: Array, horizon: float, paths: int, clock: Array
) -> tuple[Array, Array, Array]:
    """Walk from some nodes. Returns their rows of the sparse matrix: starts, columns and weights."""
    points, home, corners, across, sides, ramps, clearance, radius, effort, steps, unit_duration = grid
    interior = len(home)
    rank = clock.shape[1]
    ticks = len(clock) - 1
    mask = steps.shape[1] - 1
    pace = unit_duration / horizon  # times are fractions of the horizon

    def locate(cell: int, x: float, y: float) -> tuple[int, float, float]:
        """Cross from `cell` to the one that holds (x, y), or -1. Also gives the place within it."""
        for _ in range(_MOST_CROSSINGS):
            d0 = sides[cell, 0, 0] * x + sides[cell, 0, 1] * y + sides[cell, 0, 2]
            d1 = sides[cell, 1, 0] * x + sides[cell, 1, 1] * y + sides[cell, 1, 2]
            d2 = sides[cell, 2, 0] * x + sides[cell, 2, 1] * y + sides[cell, 2, 2]
            d3 = sides[cell, 3, 0] * x + sides[cell, 3, 1] * y + sides[cell, 3, 2]
            least = min(min(d0, d1), min(d2, d3))
            if least >= -_ON_SIDE * radius[cell]:
                return cell, d3 / (d3 + d1), d0 / (d0 + d2)
            cell = across[cell, 0 if least == d0 else 1 if least == d1 else 2 if least == d2 else 3]
            if cell < 0:
                break
        return -1, 0.0, 0.0

    starts = np.zeros(len(nodes) + 1, np.int32)
    columns = np.empty(_FIRST_GUESS * len(nodes), np.int32)
    weights = np.empty((len(columns), rank), np.float32)
    slot = np.zeros(len(points), np.int32)  # where a node stands in this row, counted from 1
    touched = np.empty(len(points), np.int32)
    row = np.empty((len(points), rank))
    before = np.empty(rank)  # the clock at the start of a step
    block = np.empty(rank)  # and what the step adds to it
    for i in range(len(nodes)):
        state = keys[i]
        used = 0
        node_x, node_y = points[nodes[i], 0], points[nodes[i], 1]
        first_cell, first_u, first_v = locate(home[nodes[i]], node_x, node_y)
        count = 2 * math.ceil(paths * effort[nodes[i]] / 2)
        for path in range(count):
            cell, u, v = first_cell, first_u, first_v
            x, y = node_x, node_y
            time = 0.0
            margin = 0.0
            number = 0
            for b in range(rank):
                before[b] = 0.0
            while cell >= 0 and time < _NEARLY:
                gap = (1 - v) * ((1 - u) * clearance[cell, 0] + u * clearance[cell, 1])
                gap += v * ((1 - u) * clearance[cell, 3] + u * clearance[cell, 2])
                if number == 0:
                    margin = _SHELL * gap
                if gap <= margin:
                    break
                table = min(number, STEP_TABLES - 1)
                if table < STEP_TABLES - 1:  # consecutive rows are stratified, and 16 bits of the key give the first
                    pick = 2 * np.int64(keys[i] >> np.uint64(12 + 16 * number)) + path
                else:
                    state = state * _MULTIPLIER + _INCREMENT
                    pick = np.int64(state >> np.uint64(40))  # the high bits are the random ones
                pick &= mask
                reach = min(radius[cell], gap, math.sqrt((1 - time) / pace))
                time = min(1.0, time + pace * reach**2 * steps[table, pick, 4])
                tick = min(int(time * ticks), ticks - 1)
                for b in range(rank):
                    now = clock[tick, b] + (time * ticks - tick) * (clock[tick + 1, b] - clock[tick, b])
                    block[b] = now - before[b]
                    before[b] = now

                found, f, g = locate(cell, x + reach * steps[table, pick, 2], y + reach * steps[table, pick, 3])
                if found >= 0:
                    f = min(1.0, max(0.0, 0.5 + (f - ramps[found, 0, 0]) * ramps[found, 0, 1]))
                    g = min(1.0, max(0.0, 0.5 + (g - ramps[found, 1, 0]) * ramps[found, 1, 1]))
                    for corner in range(4):
                        share = (f if corner == 1 or corner == 2 else 1 - f) * (g if corner >= 2 else 1 - g)
                        node = corners[found, corner]
                        if slot[node] == 0:
                            touched[used] = node
                            for b in range(rank):
                                row[used, b] = 0.0
                            used += 1
                            slot[node] = used
                        for b in range(rank):
                            row[slot[node] - 1, b] += share * block[b]

                x += reach * steps[table, pick, 0]
                y += reach * steps[table, pick, 1]
                number += 1
                cell, u, v = locate(cell, x, y)

        end = starts[i]
        while end + used > len(columns):
            columns = np.concatenate((columns, columns))
            weights = np.concatenate((weights, weights))
        for j in range(used):
            slot[touched[j]] = 0
            if touched[j] < interior and row[j, 0] != 0:
                columns[end] = touched[j]
                for b in range(rank):
                    weights[end, b] = row[j, b] / count
                end += 1
        starts[i + 1] = end
    return starts, columns[: starts[-1]].copy(), weights[: starts[-1]].copy()
