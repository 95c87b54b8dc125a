"""Makes the total of each closed species change by exactly what its source, reaction and flux bring."""

import numpy as np

from ..._precision import TINY
from ...toolkit import Array
from .collocation import Collocation

_LARGEST = 10  # times the level of convergence: a larger adjustment is no longer a matter of the iteration's error


def balanced(equations: Collocation, change: Array, correction: Array, level: float) -> Array | None:
    """A converged `change`, adjusted so that each residual's integral vanishes; or None if `level` is too small.

    The iteration leaves an error of the size of its last `correction`, whose integral would add up from slab to
    slab. The generator drops out of that integral, so removing it is a small solve in time and among the species.
    The adjustment has the shape of the last correction's size, so that a region at rest stays exactly so.
    """
    model, times = equations.model, equations.times
    closed = [number for number, component in enumerate(model.components) if component.conserves]
    if not closed:
        return change
    degree = len(times)
    shapes = {number: abs(correction[:, model.columns[number]]).max(axis=0) for number in closed}
    shapes = {number: shape / shape.max() for number, shape in shapes.items() if shape.max() > TINY}
    if not shapes:
        return change

    matrix = np.zeros((len(shapes), degree, len(shapes), degree))
    excess = np.zeros((len(shapes), degree))
    sizes = np.array([equations.guessed_sizes[number] for number in shapes])
    for row, (number, rates) in enumerate(zip(shapes, equations.terms.reactions(shapes, change), strict=True)):
        component, columns = model.components[number], model.columns[number]
        mass = model.mass(number, times)  # one row, unless it varies in time
        excess[row] = np.vecdot(mass, equations.terms.forcing[:, columns] + rates)
        excess[row] -= np.vecdot(mass @ change[:, columns].T, equations.derivative)
        matrix[row, :, row] = (mass @ shapes[number])[:, None] * equations.derivative
        for column, other in enumerate(shapes):
            if len(shapes[other]) == component.count:
                halfway = equations.jacobian.block(number, other)[0]
                matrix[row, :, column] -= np.eye(degree) * (mass @ (halfway * shapes[other]))
    matrix *= sizes[:, None] / sizes[:, None, None, None]
    try:
        amounts = np.linalg.solve(matrix.reshape(excess.size, -1), (excess / sizes[:, None]).ravel())
    except np.linalg.LinAlgError:
        return change
    amounts = amounts.reshape(excess.shape)
    if not abs(amounts).max() <= _LARGEST * level:
        return None
    change = change.copy()
    for amount, size, (number, shape) in zip(amounts, sizes, shapes.items(), strict=True):
        change[:, model.columns[number]] += size * amount[:, None] * shape
    return change
