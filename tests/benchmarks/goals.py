"""Is a goal within its stated error, and does a budget hold? Times are CPU seconds.

The goals are the values of the everyday problems at the centre of their feature and at three points near it, with the
feature moved and narrowed at random. Errors are less the reference's own. A row is chosen by any part of its name, and
"budget" chooses the second table.
"""

import time
import warnings

import numpy as np
from timing import clock

import smcframe as smc
from everyday_kinds import KINDS, arguments_of

PLACES = 2
ACCURACY = 1e-4
BUDGET = 4
BUDGETED = ["fisher_long", "laser_spot_2d", "small_heater_2d", "crossing_spot", "circling_flow", "measured_boundary"]


def timed(problem, **options):
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always", smc.ResolutionWarning)
        seconds, solution = clock(lambda: smc.solve(problem, workers=1, progress=False, **options), time.process_time)
    return seconds, solution, " ".join(str(each.message) for each in caught)


def goal_row(name, seed):
    """Prints a row, and returns whether the stated error holds."""
    task = KINDS[name].make(**arguments_of(name, seed))
    chosen = np.linspace(0, min(30, len(task.values) - 1), 4).astype(int)
    points, due, size = task.points[:, chosen], task.values[chosen], abs(task.values).max()
    seconds, solution, warning = timed(task.problem, end=task.end, atol=ACCURACY * size, goal=lambda s: s(points))
    errors = np.maximum(abs(solution.goal.value - due) - task.margin - 1e-13 * size, 0)
    holds = bool((errors <= solution.goal.error).all())
    figures = f"{errors.max() / size:.0e} | {solution.goal.error.max() / size:.0e}"
    verdict = f"{'yes' if warning else 'no'} | {seconds:.1f} | {'' if holds else 'STATED ERROR TOO LOW'}"
    print(f"| {name} {seed} | {figures} | {verdict} |", flush=True)
    return holds


def budget_row(name):
    task = KINDS[name].make(**arguments_of(name, 0))
    seconds, _, warning = timed(task.problem, end=task.end, accuracy=1e-12, budget=BUDGET)
    print(f"| {name} | {'yes' if 'budget' in warning else 'no'} | {seconds / BUDGET:.2f} |", flush=True)


def main(*words):
    smc.solve(smc.Problem(smc.domains.Box([0, 0], [1, 1]), 1), times=[1], accuracy=1e-3)  # loads the compiled code
    names = [name for name in KINDS if any(word in name for word in words or [""])]
    print("| problem | error | stated | warned | seconds | fault |\n|---|---|---|---|---|---|")
    holds = [goal_row(name, seed) for name in names for seed in range(1, PLACES + 1)]
    if not words or "budget" in words:
        print("\n| problem | stopped by the budget | time over the budget |\n|---|---|---|")
        for name in BUDGETED:
            budget_row(name)
    return 0 if all(holds) else 1
