"""The one place that looks at the data between the nodes: for the warning, the error estimate and refinement.

`survey` answers the solver's questions, in terms of a `miss`. The other files do four jobs, in this order.

Reading. `scan` goes over one datum on a fine `grid` and through the span, by the forgiving calls of `reading`,
and keeps a few `samples`: points on which every narrow feature shows. `breaks` follows them to the planes and
instants at which it jumps, by `edges`, and `telling` to the slabs that are worth a look.

Listing. `terms` lists the data of one equation as `terms`, each of which knows what a mismatch in it adds to the
equation. `boundary_terms` and `coefficient_terms` have those of the boundary and of the process, which is probed by
`generator`.

Comparing. `at_start`, `in_space` and `in_time` compare a term with what the nodes make of it: in space that is its
`interpolant`. Terms that depend on the solution get it from `state`. Data beyond the domain are left to `exterior`.
`values_in_space` and `values_in_time` read a reaction or a conductivity at the values of u that fall between the nodes.

Weighing. `green` says how far a mismatch moves u, `weight` applies that in the material of a slab, and `coupling`
passes it on to the other species.
"""

from .features.grid import PROBES
from .oscillation import Oscillation
from .survey import Survey
from .terms.state import SlabValues

__all__ = ["PROBES", "Oscillation", "SlabValues", "Survey"]
