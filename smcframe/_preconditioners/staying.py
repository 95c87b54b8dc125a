"""The way of a species whose walkers do not move: a small solve in time."""

from collections.abc import Sequence

import numpy as np

from .._generator.operator import Operator
from .way import Draws, LinearSystem, Preconditioner, Way, of_one_species


class Staying(Way):
    def __init__(self, operators: Sequence[Operator], draws: Draws) -> None:
        self._space = operators[0].space

    def preconditioner(self, system: LinearSystem) -> Preconditioner:
        inverse = np.linalg.inv(system.decay)
        return of_one_species(lambda residual: self._space.project(inverse @ residual))
