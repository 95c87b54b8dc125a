"""What is asked of the boundary of a mesh, in the plane and in space."""

from abc import ABC, abstractmethod

import numpy as np

from smcframe.toolkit import Array

from .._mesh_files.tables import keys
from .cells import Cells
from .facets import Facets


class Boundary(ABC):
    """The facets of the boundary, numbered through the lists that are given. Points are (d, n).

    Attributes:
        keys: The corners of each, as `keys` gives them.
        bounds: The corners of a box that holds them all.
    """

    bounds: tuple[Array, Array]

    def __init__(self, cells: Cells, lists: list[Facets]) -> None:
        self._cells = cells
        self._owners = np.concatenate([facets.cells for facets in lists])
        self.keys = np.concatenate([keys(facets.corners, 2 * cells.dim - 2) for facets in lists])

    @abstractmethod
    def distance(self, x: Array) -> Array:
        """It is positive inside, and never too large."""

    @abstractmethod
    def project(self, x: Array) -> Array:
        """The nearest points."""

    @abstractmethod
    def facets(self, x: Array) -> Array:
        """The numbers of the nearest facets."""

    def cells(self, x: Array) -> Array:
        """The cell that holds each point, or outside that of the nearest facet."""
        cells = self._cells.holding(x)
        if (outside := cells < 0).any():
            cells[outside] = self._owners[self.facets(np.asarray(x)[:, outside])]
        return cells
