"""The record by which a domain hands a mesh to a basis."""

import numpy as np
import pytest

import smcframe as smc


@pytest.mark.parametrize(("dim", "count"), [(2, 3), (2, 4), (3, 4), (3, 6), (3, 8)])
def test_a_straight_cell_takes_reference_corners_to_its_vertices(dim, count):
    points = np.random.default_rng(0).random((dim, count))
    mesh = smc.CellMesh(points=points, cells=[range(count)])
    corners = mesh.reference_corners(dim, count)
    assert mesh.place(np.zeros(count, int), corners) == pytest.approx(points)
    assert mesh.place(np.zeros(1, int), corners.mean(axis=1)[:, None])[:, 0] == pytest.approx(points.mean(axis=1))


def test_cells_may_be_mixed():
    mesh = smc.CellMesh(points=[[0, 1, 1, 0, 2], [0, 0, 1, 1, 0]], cells=[[0, 1, 2, 3], [1, 4, 2, -1]])
    assert mesh.place(np.array([1, 0]), np.full((2, 2), 0.25)).T.tolist() == [[1.25, 0.25], [0.25, 0.25]]


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"points": [[0, 1, np.nan], [0, 0, 1]]}, "finite"),
        ({"cells": [[0, 1, 3]]}, "from 0 to 2, got 3"),
        ({"cells": [[0, 1]]}, "3 or 4 corners, got 2"),
        ({"cells": [[0, -1, 1, 2]]}, "only end a row"),
        ({"cells": [[0.0, 1.5, 2.0]]}, "whole numbers"),
        ({"regions": {"core": [1]}}, "region 'core'"),
        ({"sides": {"hot": [0, 1]}}, "side 'hot' must be a table"),
    ],
)
def test_a_malformed_mesh_is_refused(change, message):
    with pytest.raises(ValueError, match=message):
        smc.CellMesh(**{"points": [[0, 1, 0], [0, 0, 1]], "cells": [[0, 1, 2]]} | change)
