"""Domains whose regions, meshes or tags are wrong on purpose, and the law that must catch each."""

import dataclasses

import numpy as np
import pytest

import smcframe as smc
from smcframe.testing import LawBroken, check_domain, checks


class Pair(smc.Domain):
    """The rectangle (0, 2) x (0, 1): a square and two triangles. Arguments replace parts of its mesh."""

    def __init__(self, **changes):
        self.changes = changes

    def bounds(self):
        return np.zeros(2), np.array([2.0, 1.0])

    def distance(self, x):
        return np.minimum(x, np.array([[2], [1]]) - x).min(axis=0)

    def cell_mesh(self):
        mesh = smc.CellMesh(
            points=[[0, 1, 2, 0, 1, 2, 1], [0, 0, 0, 1, 1, 1, 0.5]],
            cells=[[0, 1, 4, 3], [1, 2, 5, -1], [1, 4, 5, -1]],
            regions={"left": [0]},
            sides={"step": [[0, 1]]},
        )
        return dataclasses.replace(mesh, **self.changes)

    def named_sides(self):
        return {"step": lambda x: (x[0] < 1) & (x[1] < x[0]) & (x[1] < 0.5)}

    def named_regions(self):
        return {"left": lambda x: x[0] < 1}


def pair_with(**members):
    return type("Spoilt", (Pair,), members)()


def sheared(cells, reference):
    """A map under which the square alone runs unevenly along the edge that it shares."""
    x = Pair().cell_mesh().place(cells, reference)
    x[1] += 0.2 * (cells == 0) * x[1] * (1 - x[1])
    return x


class Forgetful(Pair):
    def __init__(self, name="left"):
        super().__init__(regions={name: [0]})
        self.name = name

    def named_regions(self):
        return {self.name: lambda x: x[0] < 1}

    def arguments(self):
        return {}


HANGING = [[0, 1, 4, 3], [1, 2, 6, -1], [2, 5, 6, -1], [6, 5, 4, -1]]
BROKEN = [
    ("names_real_regions", pair_with(named_regions=lambda self: {"left": lambda x: 1 - x[0]}), "not truth values"),
    ("names_real_regions", pair_with(named_regions=lambda self: {"left": lambda x: x[0] > 3}), "holds none"),
    ("names_real_regions", pair_with(named_regions=lambda self: {"*": lambda x: x[0] < 1}), "named '*'"),
    ("names_real_regions", pair_with(named_regions=lambda self: {"a": lambda x: x[0] <= x[0, 0]}), "other points"),
    ("cells_tile_it", Pair(cells=[[0, 1, 4, 3], [1, 2, 5, -1]]), "volume"),
    ("cells_tile_it", Pair(cells=[[0, 1, 3, 4], [1, 2, 5, -1], [1, 4, 5, -1]]), "cell 0 folds"),
    ("cells_tile_it", Pair(points=[[0, 1, 2.3, 0, 1, 2, 1], [0, 0, 0, 1, 1, 1, 0.5]]), "outside"),
    ("cells_tile_it", Pair(map=lambda cells, reference: reference), "a corner"),
    ("cells_share_whole_facets", Pair(cells=HANGING), "off the boundary"),
    ("cells_share_whole_facets", Pair(map=sheared), "from the cell beyond"),
    ("sides_follow_their_tags", Pair(sides={"step": [[1, 2]]}), "disagree"),
    ("sides_follow_their_tags", Pair(sides={"step": [[1, 4]]}), "no facet of the boundary"),
    ("sides_follow_their_tags", Pair(sides={"roof": [[3, 4]]}), "not among named_sides"),
    (
        "sides_follow_their_tags",
        pair_with(named_sides=lambda self: {"step": lambda x: (x[0] < 1) & (x[1] < 1e-3)}),
        "disagree",
    ),
    ("regions_follow_their_tags", Pair(regions={"left": [0, 1]}), "disagree"),
    ("regions_follow_their_tags", Pair(regions={}), "not both tagged"),
    (
        "regions_follow_their_tags",
        pair_with(named_regions=lambda self: {"left": lambda x: x[0] < 1 + 1e-12}),
        "disagree",
    ),
    ("keeps_its_names", Forgetful("west"), "a copy has the regions"),
]


def test_the_sound_domain_passes():
    check_domain(Pair())


@pytest.mark.parametrize(("law", "domain", "seen"), BROKEN)
def test_a_fault_breaks_its_law(law, domain, seen):
    [check] = [check for check in checks(domain) if check.name == law]
    with pytest.raises(LawBroken) as caught:
        check()
    assert seen in str(caught.value).partition("seen: ")[2]
