"""Peak memory, for the tests and the benchmarks."""

import tracemalloc


def traced(run):
    """The most bytes that a run holds at once, and its result."""
    tracemalloc.start()
    try:
        result = run()
        return tracemalloc.get_traced_memory()[1], result
    finally:
        tracemalloc.stop()
