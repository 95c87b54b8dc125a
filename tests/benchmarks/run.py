"""Runs a benchmark and prints its table: python tests/benchmarks/run.py NAME [ROW ...]."""

import argparse
import importlib
import os
import sys
from pathlib import Path

# One BLAS thread for both sides of a race. It must be set before NumPy is imported.
os.environ["OPENBLAS_NUM_THREADS"] = os.environ["OMP_NUM_THREADS"] = "1"
sys.path.append(str(Path(__file__).parents[1]))

BENCHMARKS = [
    "race",
    "accuracy",
    "goals",
    "budgets",
    "scaling",
    "cluster",
    "seeds",
    "controls",
    "fractional",
    "geometry",
]

if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("name", choices=BENCHMARKS)
    parser.add_argument("rows", nargs="*", help="only these rows; cluster, controls and fractional take one at most")
    options = parser.parse_args()
    sys.exit(importlib.import_module(options.name).main(*options.rows))
