"""smcframe against its peers, in CPU seconds on one thread, at equal error off the nodes.

Times include set-up and sampling. The first call of each, which compiles or loads kernels, is shown apart.
"""

import functools
import time

from rows import ROWS
from timing import best_times, clock

import smcframe as smc

LEGEND = """\
The default call is solve(problem, times=[end], accuracy=error), as written by a user who wants the final time.
In Examples 1, 2 and 5 the error is measured at earlier times too, and `times` lists them.
Ratios are over the peer's time. Errors and first calls are in the order: default, hand-picked, peer.

| problem, error | peer | its time | default | ratio | hand-picked | ratio | errors | first calls, s |
|---|---|---|---|---|---|---|---|---|"""


def race(row):
    """Prints the row, and returns whether every side met its error."""
    solve = functools.partial(smc.solve, row.problem, times=row.times, workers=1, progress=False)
    runs = [
        functools.partial(solve, accuracy=row.target),
        functools.partial(solve, **row.picked),
        row.peer,
    ]
    firsts, results = zip(*(clock(run, time.process_time) for run in runs), strict=True)
    errors = [row.error(result) for result in results]
    default, picked, peer = best_times(runs, 3, time.process_time, rounds=2)
    met = all(error <= row.target for error in errors)
    cells = [
        f"{row.title}, {row.target:g}",
        row.peer_name,
        f"{peer:.3g} s",
        f"{default:.3g} s",
        f"{default / peer:.3g}",
        f"{picked:.3g} s",
        f"{picked / peer:.3g}",
        ", ".join(f"{error:.1e}" for error in errors) + ("" if met else " MISSED"),
        ", ".join(f"{seconds:.2g}" for seconds in firsts),
    ]
    print("|", " | ".join(cells), "|", flush=True)
    return met


def main(*names):
    if unknown := set(names) - set(ROWS):
        return f"no row is named {', '.join(sorted(unknown))}: choose from {', '.join(ROWS)}"
    print(LEGEND)
    missed = []
    for name in names or ROWS:
        try:
            if not race(ROWS[name]()):
                missed.append(name)
        except ModuleNotFoundError as missing:
            print(f"| {name} | skipped: {missing.name} is in the `bench` extra |")
    return f"the error was missed in {', '.join(missed)}" if missed else None
