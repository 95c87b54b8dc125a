"""Clocks for the benchmarks."""

import time

import numpy as np

from smcframe._record.time_rule import time_rule
from smcframe_plugins.bases._shared.quadrature import gauss


def clock(run, timer=time.perf_counter):
    """The seconds that a run takes, and its result."""
    for table in (time_rule, gauss):  # smcframe remembers these between solves, and the peers do not
        table.cache_clear()
    began = timer()
    result = run()
    return timer() - began, result


def best_times(runs, seconds, timer=time.perf_counter, rounds=3):
    """The least time for each. They take turns, so that a slow spell of the machine falls on all."""
    times = []
    while len(times) < rounds or np.sum(times) < seconds:
        times.append([clock(run, timer)[0] for run in runs])
    return np.min(times, axis=0)


def best_time(run):
    return best_times([run], 1.5)[0]
