"""What stands in for the parts of a run that cannot travel: its spaces, its callables and its estimate."""

import warnings
from functools import cached_property

import numpy as np

from .._interfaces.basis import Basis, Needs
from .._interfaces.domain import Domain, slack
from .._interfaces.space import Space
from .._record.piece import Layout
from .._record.record import ErrorProfile, Track
from ..toolkit import Array


class StoredLayout(Layout):
    """A layout whose space is built when it is first wanted, and must then have the nodes that were stored."""

    def __init__(self, basis: Basis, needs: Needs, domain: Domain, nodes: tuple[Array, Array]) -> None:
        object.__setattr__(self, "basis", basis)
        object.__setattr__(self, "needs", needs)
        self.domain = domain
        self.nodes = nodes

    @cached_property
    def space(self) -> Space:
        space = self.basis.build(self.domain, self.needs)
        for built, stored in zip((space.nodes, space.boundary_nodes), self.nodes, strict=True):
            if built.shape != stored.shape or not np.allclose(built, stored, 1e-10, 100 * slack(self.domain)):
                raise ValueError(f"{self.basis!r} on {self.domain!r} does not have the stored nodes")
        return space


class StoredTrack(Track):
    """A track that is never added to. Its `size`, which only a march needs, is not worth building every space for."""

    def __post_init__(self) -> None:
        pass


def layout_domain(layout: Layout) -> Domain:
    """The domain, without building a space."""
    return layout.domain if isinstance(layout, StoredLayout) else layout.space.domain


def layout_nodes(layout: Layout) -> tuple[Array, Array]:
    """The interior and the boundary nodes, without building a space."""
    return layout.nodes if isinstance(layout, StoredLayout) else (layout.space.nodes, layout.space.boundary_nodes)


def unknown_exterior(x: Array, t: Array) -> Array:
    """Stands in for exterior data that were a callable."""
    message = "a file or a pickle cannot hold exterior data that are a callable: values outside are NaN"
    warnings.warn(message, stacklevel=4)
    return np.full(len(t), np.nan)


def flat_profile(start: float, end: float, error: float) -> ErrorProfile:
    """The same error at every time. NaN is an error that is not known."""
    times = np.unique([start, end])
    return ErrorProfile(times, np.full(len(times), error), np.full(len(times) - 1, error))
