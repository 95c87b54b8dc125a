"""Problems on shapes, with answers from finite elements of high order on graded meshes, good to 2e-7 or better."""

from typing import NamedTuple

import numpy as np

import smcframe as smc
from smcframe.domains import Ball, Extruded, Shape
from smcframe.processes import Medium

ELL = [(-1, -1), (1, -1), (1, 0), (0, 0), (0, 1), (-1, 1)]
SQUARE = [(0, 0), (1, 0), (1, 1), (0, 1)]
PLATE = [(0, 0), (2, 0), (2, 1), (0, 1)]
BASE = [(0, 0), (0.04, 0), (0.04, 0.005), (0, 0.005)]
FINS = [
    vertex
    for left in (0.034, 0.024, 0.014, 0.004)
    for vertex in ((left + 0.002, 0.005), (left + 0.002, 0.025), (left, 0.025), (left, 0.005))
]
SINK = [*BASE[:3], *FINS, BASE[3]]
CHIP = [(0.012, 0), (0.028, 0)]


class Reference(NamedTuple):
    pose: object  # makes the problem, and meshes its shape
    times: list
    points: list
    values: list  # (times, points)
    side: str | None
    inflows: list  # through that side, at each time

    def error(self, values):
        return abs(np.array(values) - self.values).max() / np.abs(self.values).max()

    def errors(self, solution):
        """In the values, and in the flows."""
        flows = [solution.inflow(t, self.side) for t in self.times]
        values = [solution(np.transpose(self.points), t) for t in self.times]
        return self.error(values), abs(np.divide(flows, self.inflows) - 1).max()


def ell_source():
    return smc.Problem(Shape(ELL), 0, source=1)


def plate_hole():
    plate = Shape(PLATE, holes={"hole": Ball(2, 0.2, [0.7, 0.5])})
    return smc.Problem(plate, 1, boundary={"hole": smc.Robin(5), "*": smc.Neumann()})


def heat_sink():
    sink = Shape(SINK, regions={"base": BASE}, sides={"chip": CHIP, "underside": BASE[:2], "air": [*SINK[1:], SINK[0]]})
    metals = Medium({"base": 400, "*": 200}, {"base": 3.4e6, "*": 2.4e6})
    boundary = {"chip": smc.Neumann(1e5), "underside": smc.Neumann(), "air": smc.Robin(100)}
    return smc.Problem(sink, 0, process=metals, boundary=boundary)


def inclusion():
    sides = {"hot": [(0, 0), (0, 1)], "cold": [(1, 0), (1, 1)]}
    square = Shape(SQUARE, regions={"core": Ball(2, 0.25, [0.45, 0.55])}, sides=sides)
    boundary = {"hot": 1, "cold": 0, "*": smc.Neumann()}
    return smc.Problem(square, lambda x: 1 - x[0], process=Medium({"core": 100, "*": 1}), boundary=boundary)


def bored_block():
    block = Extruded(Shape(SQUARE, holes={"bore": Ball(2, 0.2, [0.4, 0.5])}), 0.5)
    return smc.Problem(block, 1, boundary={"bore": smc.Robin(5), "z+": smc.Robin(2), "*": smc.Neumann()})


def coastline(count=200):
    """The vertices of a rough island, always the same."""
    rng, angles, waves = np.random.default_rng(1), 2 * np.pi * np.arange(count) / count, np.arange(2, 90)[:, None]
    ripples = 0.2 * rng.normal(size=waves.shape) / waves**0.9 * np.cos(waves * angles + 7 * rng.random(waves.shape))
    return (np.exp(ripples.sum(axis=0)) * np.array([np.cos(angles), np.sin(angles)])).T


def spot(domain, centre, width, speed=0):
    """A problem whose answer is a growing spot that moves along x, and that answer."""

    def exact(x, t):
        return (1 + t) * np.exp(-((x[0] - centre[0] - speed * t) ** 2 + (x[1] - centre[1]) ** 2) / width**2)

    def source(x, t):
        ahead = x[0] - centre[0] - speed * t
        squared = (ahead**2 + (x[1] - centre[1]) ** 2) / width**2
        return exact(x, t) * (1 / (1 + t) + (2 * speed * ahead + 4 - 4 * squared) / width**2)

    return smc.Problem(domain, lambda x: exact(x, 0), source=source), exact


REFERENCES = {
    "ell_source": Reference(
        ell_source,
        [0.05, 0.5],
        [[-0.5, -0.5], [-0.01, -0.01], [-0.1, 0.05], [0.5, -0.4], [-0.8, 0.8]],
        [
            [0.0463397714, 0.009288776013, 0.02447328995, 0.04364894026, 0.02408176214],
            [0.1298552611, 0.02315402267, 0.06140954658, 0.09819506244, 0.03937542616],
        ],
        None,
        [-1.72942797, -2.985037514],
    ),
    "plate_hole": Reference(
        plate_hole,
        [0.05, 0.5],
        [[0.1, 0.1], [0.7, 0.8], [0.95, 0.5], [1.4, 0.3], [1.9, 0.9]],
        [
            [0.9684779789, 0.6903672701, 0.6245391651, 0.9811613575, 0.999879427],
            [0.3037352082, 0.2359054425, 0.2873625183, 0.589569062, 0.7208027735],
        ],
        "hole",
        [-3.189139039, -1.152449554],
    ),
    "heat_sink": Reference(
        heat_sink,
        [1, 10],
        [[0.02, 0.0005], [0.002, 0.0025], [0.015, 0.0055], [0.025, 0.015], [0.035, 0.024]],
        [
            [3.46446679, 1.062413266, 2.307102666, 0.6462252803, 0.0556979897],
            [16.58392933, 13.91039542, 15.21905168, 12.27655844, 9.842100709],
        ],
        "air",
        [-16.92456424, -260.2043955],
    ),
    "inclusion": Reference(
        inclusion,
        [0.01, 0.1],
        [[0.1, 0.5], [0.45, 0.55], [0.72, 0.55], [0.4, 0.9], [0.8, 0.15]],
        [
            [0.8152458752, 0.5500390613, 0.4847388641, 0.5867863394, 0.2046214335],
            [0.8045331285, 0.5641783437, 0.5100620419, 0.5885868942, 0.2447328146],
        ],
        "hot",
        [1.315640325, 1.525039645],
    ),
    "bored_block": Reference(
        bored_block,
        [0.05, 0.2],
        [[0.1, 0.1, 0.1], [0.65, 0.5, 0.25], [0.4, 0.8, 0.45], [0.9, 0.9, 0.05], [0.85, 0.3, 0.4]],
        [
            [0.784524834, 0.54656813, 0.4818869987, 0.8914649682, 0.6745902344],
            [0.2241814683, 0.1988849514, 0.1477555521, 0.3405476475, 0.2475925911],
        ],
        "bore",
        [-1.31614973, -0.4150831566],
    ),
}
