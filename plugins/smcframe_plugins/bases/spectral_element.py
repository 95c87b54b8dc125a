"""Spectral elements on the patches of a plane domain."""

from typing import Self

import smcframe as smc
from smcframe.toolkit import integer

from ._elements import Elements
from ._layout import Layout
from ._patch_space import PatchSpace


class SpectralElement(smc.Basis):
    """Continuous piecewise polynomials at Gauss-Lobatto nodes, on any plane domain that offers patches.

    Args:
        degree: The degree along each side of an element.
        elements: The number of elements along a side of each patch. The thin patches that form the rim of
            a polar domain get half as many, rounded up, in depth.
    """

    def __init__(self, degree: int, elements: int = 2) -> None:
        self.degree, self.elements = integer("degree", degree), integer("elements", elements)
        if self.degree * self.elements < 2:
            raise ValueError("degree or elements must be at least 2, so that there are interior nodes")

    def build(self, domain: smc.Domain, needs: smc.Needs) -> smc.Space:
        if not domain.patches():
            raise smc.IncompatibleError("it needs a plane domain that offers patches")
        if needs.order != 2:
            raise smc.IncompatibleError("it has no fractional Laplacian")
        layout = Layout(domain)
        return PatchSpace(Elements(domain, self.degree, layout, layout.partitions(self.elements, None, 0)))

    def size(self, domain: smc.Domain, needs: smc.Needs) -> int:
        if not domain.patches():
            return 0
        layout = Layout(domain)
        return layout.nodes(layout.partitions(self.elements, None, 0), self.degree)

    def refined(self) -> Self:
        if self.degree < 20:
            return type(self)(self.degree + max(2, self.degree // 4), self.elements)
        return type(self)(2 * self.degree // 3 + 1, 2 * self.elements)

    @classmethod
    def suggest(cls, domain: smc.Domain, needs: smc.Needs) -> tuple[float, smc.Basis] | None:
        return (1, cls(7)) if domain.patches() else None

    @classmethod
    def examples(cls) -> list[Self]:
        return [cls(6, 1), cls(4, 3)]


@smc.hookimpl
def smcframe_register() -> list[type]:
    return [SpectralElement]
