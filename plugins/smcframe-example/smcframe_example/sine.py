from collections.abc import Callable

import numpy as np

import smcframe as smc
from smcframe.toolkit import Array, integer

MOST_TERMS = 2000  # its transform is a dense matrix


class Sine(smc.Basis):
    """A straight line plus a sine series, at evenly spaced nodes of an interval."""

    def __init__(self, terms: int = 12) -> None:
        self.terms = integer("terms", terms, most=MOST_TERMS)

    def build(self, domain: smc.Domain, needs: smc.Needs) -> smc.Space:
        if domain.dim != 1 or not domain.is_box:
            raise smc.IncompatibleError("it needs an interval")
        return SineSpace(domain, self.terms)

    def refined(self) -> "Sine | None":  # optional: it sharpens error_estimate
        return Sine(2 * self.terms) if 2 * self.terms <= MOST_TERMS else None


class SineSpace(smc.Space):
    def __init__(self, domain: smc.Domain, terms: int) -> None:
        [self.lower], [self.upper] = domain.bounds()
        self.length = self.upper - self.lower
        self.wavenumbers = np.pi / self.length * np.arange(1, terms + 1)[:, None]
        x = np.linspace(self.lower, self.upper, terms + 2)[None]
        super().__init__(domain, nodes=x[:, 1:-1], boundary_nodes=x[:, [0, -1]])
        # Values are in this order: the nodes, then the boundary nodes.
        self.transform = np.linalg.inv(self.modes(np.hstack([self.nodes, self.boundary_nodes])))

    def to_modal(self, values: Array) -> Array:
        return values @ self.transform

    def modes(self, x: Array, axes: tuple[int, ...] = ()) -> Array:
        order = len(axes)
        s = x[0] - self.lower
        sines = self.wavenumbers**order * np.sin(self.wavenumbers * s + order * np.pi / 2)
        zero, one = np.zeros_like(s), np.ones_like(s)
        line = [(one, s / self.length), (zero, one / self.length), (zero, zero)][order]
        return np.vstack([sines, *line])

    def integrate(self, f: Callable[[Array], Array]) -> float:
        s, weights = np.polynomial.legendre.leggauss(4 * len(self.wavenumbers) + 8)
        return float(f(self.lower + self.length * (s[None] + 1) / 2) @ weights * self.length / 2)
