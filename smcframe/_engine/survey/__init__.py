"""The one place that looks at the data between the nodes: for the warning, the error estimate and refinement."""

from .survey import Survey
from .terms import Miss

__all__ = ["Miss", "Survey"]
