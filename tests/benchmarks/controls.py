"""What do spliced walks gain over no walks at all, and how much of a splicing is left to chance?

The control keeps only the diagonal of the same graph: every walk dies at its first step. Counts are iterations,
with the engine's mixing, until an error of 1 with 10% of noise is below 1e-8 everywhere. The degree in time is 2.
"""

import math

import numpy as np

import smcframe as smc
from corrections import START, iterations, spliced
from smcframe._generator.operator import Operator
from smcframe._preconditioners.spliced.network import Network
from smcframe._preconditioners.spliced.tape import sample
from smcframe.bases import SpectralElement
from smcframe.domains import Box, Star

LENGTHS = (1e-4, 1e-2, 100)
MOST = 200
GRADED = list(0.1 ** np.arange(4, 0, -1.0))
SPACES = {
    "interval": (SpectralElement(8, 25), Box(0, 1)),
    "star": (SpectralElement(8, 3), Star()),
    "square, graded to 1e-4": (SpectralElement(6, 2, breaks=[GRADED, GRADED]), Box([0, 0], [1, 1])),
    "cube": (SpectralElement(5, 4), Box([0, 0, 0], [1, 1, 1])),
}


class Diagonal:
    """The control, for one species with Dirichlet data throughout."""

    def __init__(self, operator):
        network = Network([operator])
        weights = network.weights(START)
        total = weights.leak[:, 0] + sum(
            np.bincount(end, weights.edges[0, :, 0], operator.count) for end in network.ends
        )
        self.rates = total / weights.mass[:, 0]

    def preconditioner(self, system):
        derivative = system.derivative
        inverses = np.linalg.inv(derivative + self.rates[:, None, None] * np.eye(len(derivative)))
        return lambda residuals: [np.einsum("nab,bn->an", inverses, residuals[0])]


def counts(operator, walks):
    found = [iterations(operator, walks=walks, length=length, most=MOST) for length in LENGTHS]
    return " / ".join(f"over {MOST}" if math.isinf(count) else str(count) for count in found)


def main(only=None):
    lengths = " / ".join(f"{length:g}" for length in LENGTHS)
    print(f"| slabs of {lengths} | nodes | spliced | diagonal only | splices a node | of which certain |")
    print("|---|---|---|---|---|---|")
    for name, (basis, domain) in SPACES.items():
        if only and only not in name:
            continue
        operator = Operator(smc.processes.Brownian(), basis.build(domain, smc.Needs()))
        network = Network([operator])
        factors = sample(network.ends, network.conductance, operator.count, 32, 0).factors
        print(
            f"| {name} | {operator.count} | {counts(operator, spliced(operator))} "
            f"| {counts(operator, Diagonal(operator))} | {len(factors) / operator.count:.1f} "
            f"| {np.mean(factors == 1):.0%} |",
            flush=True,
        )
