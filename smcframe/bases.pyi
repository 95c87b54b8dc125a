# Shows editors and type checkers the built-ins. At run time they arrive through the registry.
from typing import Any

from smcframe_plugins.bases.chebyshev import Chebyshev as Chebyshev
from smcframe_plugins.bases.jacobi import Jacobi as Jacobi
from smcframe_plugins.bases.legendre import Legendre as Legendre
from smcframe_plugins.bases.sparse_grid import SparseGrid as SparseGrid
from smcframe_plugins.bases.spectral_element import SpectralElement as SpectralElement
from smcframe_plugins.bases.stretched import Stretched as Stretched
from smcframe_plugins.bases.weighted_polynomials import WeightedPolynomials as WeightedPolynomials
from smcframe_plugins.bases.zernike import Zernike as Zernike

def __getattr__(name: str) -> Any: ...
