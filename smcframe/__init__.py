"""Semilinear parabolic equations, classical and fractional, by hp time-stepping spectral Monte Carlo."""

from importlib import import_module as _import_module
from typing import TYPE_CHECKING as _TYPE_CHECKING

from . import bases, domains, meshes, processes
from ._errors import ConvergenceError, IncompatibleError, ResolutionWarning
from ._interfaces.basis import Basis, Evidence, Needs
from ._interfaces.cell_mesh import CellMesh
from ._interfaces.domain import Domain, Patch
from ._interfaces.field import Field
from ._interfaces.mesh import Interval, Report, TimeMesh
from ._interfaces.process import Process, Step
from ._interfaces.space import Cells, Space
from ._interfaces.weak_form import Faces, Graph, WeakForm
from ._problem.boundary import Neumann, Robin
from ._problem.gridded import Gridded
from ._problem.problem import Problem, Species, System
from ._record.record import Slab
from ._registry import hookimpl
from ._results.solution import Solution, SystemSolution
from ._results.storage import load

if _TYPE_CHECKING:
    from ._engine.solve import solve, steady
    from ._interfaces.streams import Streams
    from ._montecarlo.estimate import Estimate, estimate
else:
    # These bring in numba and SciPy, which take most of a second to import.
    _DEFERRED = {
        "solve": "._engine.solve",
        "steady": "._engine.solve",
        "estimate": "._montecarlo.estimate",
        "Estimate": "._montecarlo.estimate",
        "Streams": "._interfaces.streams",
    }

    def __getattr__(name: str) -> object:
        if name == "__version__":
            return _import_module("importlib.metadata").version(__name__)
        if name not in _DEFERRED:
            raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
        return getattr(_import_module(_DEFERRED[name], __name__), name)

    def __dir__() -> list[str]:
        return sorted({*globals(), *_DEFERRED})


__all__ = [
    "Basis",
    "CellMesh",
    "Cells",
    "ConvergenceError",
    "Domain",
    "Estimate",
    "Evidence",
    "Faces",
    "Field",
    "Graph",
    "Gridded",
    "IncompatibleError",
    "Interval",
    "Needs",
    "Neumann",
    "Patch",
    "Problem",
    "Process",
    "Report",
    "ResolutionWarning",
    "Robin",
    "Slab",
    "Solution",
    "Space",
    "Species",
    "Step",
    "Streams",
    "System",
    "SystemSolution",
    "TimeMesh",
    "WeakForm",
    "bases",
    "domains",
    "estimate",
    "hookimpl",
    "load",
    "meshes",
    "processes",
    "solve",
    "steady",
]
