"""Is the accuracy that was asked for met, and is the estimate true? Errors are relative, and times are CPU seconds.

Everyday problems are solved with times=[end], at their usual place and then moved and narrowed at random. Their errors
are less the reference's own. The varied problems are asked for three accuracies over their whole span.
A row is chosen by any part of its name, or by "everyday" or "varied"; a number sets how many places are drawn.
"""

import time
from dataclasses import dataclass

from timing import clock

import cases
import smcframe as smc
from everyday_kinds import KINDS, arguments_of

PLACES = 3


@dataclass(frozen=True)
class Line:
    label: str
    accuracy: float
    error: float
    estimate: float
    warned: bool
    seconds: float
    should_reach: bool

    @property
    def fault(self):
        if not self.error <= self.estimate:
            return "ESTIMATE TOO LOW"
        return "MISSED QUIETLY" if self.error > self.accuracy and not self.warned else ""

    def __str__(self):
        ratio = f"{self.estimate / self.error:.2g}" if self.error else "-"
        errors = f"{self.accuracy:.0e} | {self.error:.0e} | {self.estimate:.0e} | {ratio}"
        return f"| {self.label} | {errors} | {'yes' if self.warned else 'no'} | {self.seconds:.1f} | {self.fault} |"


def everyday_line(name, seed):
    kind, arguments = KINDS[name], arguments_of(name, seed)
    label = f"{name}({', '.join(f'{key}={value}' for key, value in arguments.items())})"
    task = kind.make(**arguments)
    seconds, outcome = clock(lambda: task.solve(times=[task.end], accuracy=kind.accuracy), time.process_time)
    error, estimate = outcome.error / outcome.size, outcome.estimate / outcome.size
    return Line(label, kind.accuracy, error, estimate, bool(outcome.warning), seconds, not kind.may_warn)


def varied_line(name, accuracy):
    seconds, (solution, error, size, warned) = clock(lambda: cases.ask(name, accuracy), time.process_time)
    return Line(name, accuracy, error / size, solution.error_estimate / size, warned, seconds, False)


def chosen_runs(words):
    places = next((int(word) for word in words if word.isdigit()), PLACES)
    parts = [word for word in words if not word.isdigit()] or [""]
    runs = [("everyday", everyday_line, name, seed) for name in KINDS for seed in range(places + 1)]
    runs += [("varied", varied_line, name, accuracy) for name in cases.VARIED for accuracy in (1e-4, 1e-7, 1e-10)]
    return [(line, name, case) for group, line, name, case in runs if any(p == group or p in name for p in parts)]


def main(*words):
    if not (runs := chosen_runs(words)):
        return f"no row is chosen: the names are {', '.join([*KINDS, *cases.VARIED])}"
    print("| problem | accuracy | true error | estimate | over the error | warned | seconds | fault |")
    print("|---|---|---|---|---|---|---|---|")
    lines, faults = [], []
    for measure, name, case in runs:
        try:
            line = measure(name, case)
        except smc.ConvergenceError as error:
            faults.append(f"{name}, {case}: {error}")
            print(f"| {name}, {case} | FAILED |", flush=True)
            continue
        print(line, flush=True)
        lines.append(line)
        if line.fault:
            faults.append(f"{line.label} at {line.accuracy:g}: {line.fault}")
    fell_short = [line.label for line in lines if line.warned and line.should_reach]
    print(f"\n{len(runs)} runs in {sum(line.seconds for line in lines):.0f} s, with {len(faults)} faults.")
    print(f"Everyday problems that warned, and should not: {', '.join(fell_short) or 'none'}.")
    return "\n".join(faults) or None
