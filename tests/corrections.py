"""How fast a preconditioner shrinks an error under the engine's mixing, for the tests and the benchmarks."""

import numpy as np

from smcframe._engine.slab.mixing import Anderson
from smcframe._generator.fields import Context
from smcframe._parallel.pool import Pool
from smcframe._preconditioners.spliced import Spliced
from smcframe._preconditioners.way import Draws, LinearSystem
from smcframe._record.time_rule import time_rule

START = Context(np.zeros(1))


def spliced(*operators, paths=None, seed=0, pool=None):
    return Spliced(operators, Draws(paths, 1, seed, pool or Pool(1)))


def slab(operators, length=1.0, degree=2, killing=0.0, context=START):
    """The linear system of a slab. The killing at every node may be given as a number or one matrix."""
    species = len(operators)
    nodes = len(operators[0].space.weak_form().mass)
    killing = np.asarray(killing, float)
    rates = np.broadcast_to(killing if killing.ndim == 3 else killing[..., None], (species, species, nodes))
    return LinearSystem(time_rule(degree, "radau"), length, context, rates)


def iterations(*operators, walks=None, sizes=1.0, context=START, most=100, **settings):
    """The iterations that shrink an error of 1, with 10% of noise, to 1e-8. Infinity if `most` are too few.

    Each species is measured in its own unit, from `sizes`. The `settings` are those of `slab`.
    """
    system = slab(operators, context=context, **settings)
    derivative, killing = system.derivative, system.killing
    precondition = (walks or spliced(*operators)).preconditioner(system)
    sizes = np.reshape(sizes, (-1, 1, 1))
    error = np.random.default_rng(1).normal(1, 0.1, (len(operators), len(derivative), killing.shape[2]))
    for values, operator in zip(error, operators, strict=True):
        values[:, slice(operator.count, None) if operator.natural is None else operator.natural.fixed] = 0
    mix = Anderson(error.size)
    for count in range(1, most + 1):
        u = sizes * error
        decay = derivative @ u + np.einsum("abn,bqn->aqn", killing, u)
        residuals = [each(u[s], None, context) - decay[s, :, : each.count] for s, each in enumerate(operators)]
        correction = np.zeros_like(error)
        for s, values in enumerate(precondition(residuals)):
            correction[s, :, : values.shape[1]] = values
        correction /= sizes
        error = mix(error + correction, correction)
        if abs(error).max() < 1e-8:
            return count
    return np.inf
