import numpy as np

import smcframe as smc
from smcframe.toolkit import Array, positive

NODES, WEIGHTS = np.polynomial.legendre.leggauss(20)


class JumpDiffusion(smc.Process):
    """A diffusion on the line that also jumps, at `rate`, by an amount uniform in (-width, width)."""

    jumps = True

    def __init__(self, diffusion: smc.Process | None = None, rate: float = 3, width: float = 0.5) -> None:
        self.diffusion = diffusion or smc.processes.Diffusion(1)
        self.rate = positive("rate", rate)
        self.width = positive("width", width)

    def generator(self, u: smc.Field) -> Array:
        if u.domain.dim != 1:
            raise smc.IncompatibleError("it moves on a line only")
        # u has a crease at each end of the domain, so the mean over a jump is taken in three pieces.
        near = u.x[0] - self.width
        far = u.x[0] + self.width
        cuts = np.array([near, *(np.clip(end, near, far) for end in u.domain.bounds()), far])
        middles = (cuts[1:] + cuts[:-1]) / 2
        halves = (cuts[1:] - cuts[:-1]) / 2
        y = middles[..., None] + halves[..., None] * NODES  # (3, n, 20)
        landed = u(y.reshape(1, -1)).reshape(-1, *y.shape)  # (k, 3, n, 20)
        mean = (landed @ WEIGHTS * halves).sum(axis=1) / (2 * self.width)
        return self.diffusion.generator(u) + self.rate * (mean - u.values)

    def step(self, x: Array, reach: Array, limit: Array, rng: smc.Streams) -> smc.Step:
        # Diffuse until the next jump is due. The wait has no memory, so each step can draw it afresh.
        wait = rng.exponential() / self.rate
        move = self.diffusion.step(x, reach, np.minimum(limit, wait), rng)
        jump = self.width * rng.uniform() * rng.direction(1) * (move.duration >= wait)
        return smc.Step(move.position + jump, move.duration, move.sample, move.delay, move.weight)
