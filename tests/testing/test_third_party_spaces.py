"""Spaces that state no more than they must, or whose modes are ill-conditioned, pass the kit and solve."""

import numpy as np
import pytest
from scipy.special import gamma

import smcframe as smc
from smcframe.testing import check_basis

RECTANGLE = smc.domains.Box([0, 0], [1, 2])
MESH = smc.meshes.Uniform(0.05, 1, 8)


class Delegate(smc.Space):
    """The functions of another space, through the three methods that every space must have."""

    def __init__(self, inner):
        super().__init__(inner.domain, inner.nodes, inner.boundary_nodes)
        self.inner = inner

    def to_modal(self, values):
        return self.inner.to_modal(values)

    def modes(self, x, axes=()):
        return self.inner.modes(x, axes)

    def integrate(self, f):
        return self.inner.integrate(f)


class Creased(Delegate):
    smooth = False

    def weak_form(self):
        return self.inner.weak_form()


class Elements(smc.Basis):
    """Elements that have a weak form, and neither `derivative` nor `laplacian`."""

    def __init__(self, degree):
        self.degree = degree

    def build(self, domain, needs):
        return Creased(smc.bases.SpectralElement(self.degree, 2).build(domain, needs))


class Mixed(Delegate):
    """The modes are those of another space, times a matrix with a given condition number."""

    def __init__(self, inner, condition):
        super().__init__(inner)
        count = len(inner.modes(inner.nodes[:, :1]))
        left, _, right = np.linalg.svd(np.random.default_rng(0).normal(size=(count, count)))
        sizes = np.geomspace(1, 1 / condition, count)
        self.mixing = left * sizes @ right
        self.unmixing = right.T / sizes @ left.T

    def to_modal(self, values):
        return self.inner.to_modal(values) @ self.unmixing

    def modes(self, x, axes=()):
        return self.mixing @ self.inner.modes(x, axes)

    def project(self, values):
        return self.inner.project(values)

    def fractional_laplacian(self, values, alpha, x=None):
        return self.inner.fractional_laplacian(values, alpha, x)


class Conditioned(smc.Basis):
    def __init__(self, name, degree, condition):
        self.name = name
        self.degree = degree
        self.condition = condition

    def build(self, domain, needs):
        return Mixed(getattr(smc.bases, self.name)(self.degree).build(domain, needs), self.condition)


def test_a_weak_form_gives_the_derivatives():
    check_basis(Elements(3), RECTANGLE)
    covariance = np.array([[2, 0.6], [0.6, 1]])
    drift = np.array([1, -0.5])
    k = np.array([2, 1])

    def exact(x, t):
        return np.sin(k @ x + k @ drift * t) * np.exp(-k @ covariance @ k * t / 2)

    process = smc.processes.Diffusion(covariance, drift)
    problem = smc.Problem(RECTANGLE, lambda x: exact(x, 0), process=process, boundary=exact)
    x = np.random.default_rng(0).uniform(0, 1, (2, 50)) * [[1], [2]]
    assert abs(smc.solve(problem, Elements(7), MESH)(x, 0.05) - exact(x, 0.05)).max() < 1e-7


@pytest.mark.parametrize(("name", "degree", "dim"), [("Jacobi", 20, 1), ("Zernike", 10, 2)])
def test_the_walks_do_not_depend_on_how_the_modes_are_conditioned(name, degree, dim):
    """Getoor's function is steady under a constant source. Zernike has more nodes than modes."""
    alpha = 1.4

    def steady(x):
        return np.maximum(1 - (x**2).sum(axis=0), 0) ** (alpha / 2)

    source = 2**alpha * gamma(1 + alpha / 2) * gamma((dim + alpha) / 2) / gamma(dim / 2)
    domain = smc.domains.Ball(2) if dim == 2 else smc.domains.Box(-1, 1)
    problem = smc.Problem(domain, 0, process=smc.processes.Stable(alpha), source=source)
    mesh = smc.meshes.Uniform(30, 3, 6)
    x = np.random.default_rng(0).uniform(-0.7, 0.7, (dim, 50))
    with pytest.warns(smc.ResolutionWarning):  # the mesh steps over the transient
        well, ill = (smc.solve(problem, Conditioned(name, degree, each), mesh, tol=1e-8) for each in (1, 1e8))
    assert abs(ill(x, 30) - steady(x)).max() < 1e-4
    assert ill.slabs[0].iterations <= well.slabs[0].iterations + 1


def test_the_kit_allows_for_the_rounding_of_ill_conditioned_modes():
    check_basis(Conditioned("Legendre", 5, 1e8), RECTANGLE)
