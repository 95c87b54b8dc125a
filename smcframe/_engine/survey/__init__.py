"""The one place that looks at the data between the nodes: for the warning, the error estimate and refinement.

`survey` answers the solver's questions, in terms of data `oscillation`. It rests on two packages. `features` scans one
callable on an oversampling grid and through the span. `terms` lists the data of an equation, each of which knows what a
mismatch in it adds there.

`at_start`, `in_space` and `in_time` compare a term with what the nodes make of it. `aliasing_in_space` and
`aliasing_in_time` read a nonlinearity at the values of u that fall between the nodes. `weights` says how far a mismatch
moves u, and `coupling` passes that on to the other species.
"""

from .features.grid import PROBES
from .oscillation import Oscillation
from .survey import Survey
from .terms.state import SlabValues

__all__ = ["PROBES", "Oscillation", "SlabValues", "Survey"]
