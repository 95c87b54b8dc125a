"""A run on the user's own basis and mesh, and the warning if it is plainly under-resolved."""

import math

from ..._errors import NotFiniteError
from ..._generator.material import NotPositiveError
from ..._interfaces.domain import scatter
from ..._interfaces.mesh import TimeMesh
from ..._precision import TINY
from ..adapt.target import Target
from ..discrete.model import Model
from ..estimate import check
from ..estimate.amplification import Amplification
from ..estimate.assessed import Assessed
from ..estimate.indicators import Indicator
from ..march.attempts import Breakdown
from ..march.controller import Controller
from ..march.march import Ending
from ..march.run import Run
from ..march.stepping import PLAINLY
from ..survey import PROBES
from . import failure
from .failure import BlowUp
from .interfaces import stray_interface
from .warning import warn, warn_of_budget, worst_error


class FixedDriver:
    """Marches once.

    Attributes:
        best: The trajectory so far.
    """

    def __init__(self, run: Run, model: Model, mesh: TimeMesh, tol: float) -> None:
        self._run = run
        self._mesh = mesh
        self._tol = tol
        self.best = check.start(run, model, mesh.nodes, tol)
        self._amplification = Amplification(self.best)

    def solve(self) -> Assessed:
        run, trajectory = self._run, self.best
        # Unless the march needs the survey, that comes after it, and so can cost no slab if it is interrupted.
        surveys_first = self._mesh.accuracy is not None or run.span.keep is not None
        try:
            ending = run.march(trajectory, self._mesh, Controller(run.span, self._tol, vets_data=surveys_first))
        except Breakdown as breakdown:
            blow_up = failure.blow_up(run, trajectory, self._tol)
            raise failure.explained(run, trajectory, breakdown, blow_up) from None
        if ending is Ending.SPENT:
            warn_of_budget(trajectory)
            return trajectory
        self._refuse_faults()
        run.span.survey.learn(solved.pieces for solved in trajectory.whole.values())
        interface = stray_interface(trajectory.model, run.span.survey)
        if complaints := [interface] if interface else self._lasting(self._complaints()) or self._amplified():
            warn("; and ".join(complaints))
        return trajectory

    def _refuse_faults(self) -> None:
        """Raise what a node would for a bad value that the survey finds, with only the slabs before it."""
        for number, solved in self.best.whole.items():
            try:
                self._run.span.survey.refuse_faults(solved.end, solved.pieces.copy)
            except (NotFiniteError, NotPositiveError) as fault:
                sound = self.best.before(number)
                raise failure.explained(self._run, sound, Breakdown(str(fault), True), BlowUp.NO_SURGE) from None

    def _complaints(self) -> list[str]:
        """What is plainly under-resolved, and what to raise."""
        trajectory, survey = self.best, self._run.span.survey
        model, tracks = trajectory.model, trajectory.record.tracks
        sizes = {
            name: max(tracks[name].size, floor, TINY)
            for name, floor in zip(tracks, trajectory.statistics.floors, strict=True)
        }
        enough = {name: PLAINLY * size for name, size in sizes.items()}
        initial, data = trajectory.in_initial_data(enough), trajectory.in_data(enough)
        space = trajectory.in_space(scatter(model.domain, PROBES), enough)
        time, pulses = trajectory.in_time(), trajectory.in_pulses()

        complaints = []
        for name, size in sizes.items():
            owner = f" of {name}" if model.data.is_system else ""
            # Data that are not resolved are the cause, even where the residual is larger.
            in_space = max(initial[name], *data[name]) if data[name] else initial[name]
            if in_space.error <= enough[name]:
                in_space = space[name]
            in_time = max([*time[name], *pulses[name]], default=Indicator(0.0, "", 0.0, 0.0))
            if math.isinf(space[name].error):
                complaints.append(f"the equation{owner} could not be read between the nodes, so its error is unknown")
                continue
            size = max(size, in_space.error, in_time.error)
            if self._run.sampling == "plain" and initial[name].error <= enough[name]:
                if (level := max(in_space.error, in_time.error) / size) > PLAINLY:
                    complaints.append(
                        f"plain sampling has left an error of about {level:.0e} of the solution: raise paths first"
                    )
                continue
            if survey.rough_start[name] > enough[name] and max(in_space.error, in_time.error) > enough[name]:
                complaints.append(
                    f"the initial data{owner} jump, or disagree with the boundary data, so no basis resolves the first "
                    "instants, though later times may be right: see error_at(t)"
                )
            if in_space.error > enough[name]:
                finer = model.basis.refined()
                example = f", as in {finer!r}" if finer else ""
                complaints.append(
                    f"{model.basis!r} does not resolve {in_space.subject}{owner} in space (error about "
                    f"{in_space.error / size:.0e} of the solution's size): raise its degree or level{example}, "
                    "or leave the basis to the solver"
                )
            if in_time.error > enough[name]:
                complaints.append(
                    f"the slab from t = {in_time.start:g} to {in_time.end:g} does not resolve {in_time.subject}{owner}"
                    f" in time (error about {in_time.error / size:.0e} of the solution's size): raise the mesh's "
                    "steps or degree, or use an adaptive mesh"
                )
        return complaints

    def _lasting(self, complaints: list[str]) -> list[str]:
        """The complaints, unless a second run shows that the errors have faded at the times that were asked for."""
        times = self._run.span.times
        if not (complaints and times):
            return complaints
        check.estimate(self._run, self.best, self._tol)
        worst = worst_error(self.best, Target(PLAINLY, times))
        if worst.error <= PLAINLY:
            return []
        return [f"at t = {worst.time:g} the error is about {worst.error:.0e} of the solution's size", *complaints]

    def _amplified(self) -> list[str]:
        """A suspicion that rounding has grown into the solution is worth a second run."""
        trajectory = self.best
        if not self._amplification.is_suspected():
            return []
        check.estimate(self._run, trajectory, self._tol, suspicion=PLAINLY)  # its noise is of much the same size
        level = worst_error(trajectory, Target(PLAINLY, (trajectory.record.end,))).error
        if level <= PLAINLY:
            return []
        return [
            f"the equation has amplified rounding to about {min(level, 1):.0e} of the solution's size, as ahead of "
            "a front that invades an unstable state. A global basis spreads its errors there: leave the basis to the "
            "solver, or use SpectralElement"
        ]
