"""The laws of a Process."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from .._interfaces.domain import Domain, extent
from .._interfaces.field import require_jumps
from .._interfaces.process import Process, Step, Stepper
from .._interfaces.streams import Streams, streams
from .._walks.walk import quadrature, walk
from ..toolkit import Array
from ._domain_laws import inside
from ._law import Draw, LawBroken, Laws, copied, expect, expect_close, expect_shape

laws = Laws()


class _Waves:
    """cos(k . x) and sin(k . x) on all of space: a `Field` whose derivatives owe nothing to a basis."""

    def __init__(self, domain: Domain, x: Array, k: Array, jumps: bool) -> None:
        self.domain, self.x, self._k, self._jumps = domain, x.copy(), k, jumps
        self.x.flags.writeable = False
        self.values = self.derivative()

    def __call__(self, y: Array) -> Array:
        require_jumps(self._jumps)
        return np.array([np.cos(self._k @ y), np.sin(self._k @ y)])

    def derivative(self, *axes: int) -> Array:
        wave = np.prod(1j * self._k[list(axes)]) * np.exp(1j * self._k @ self.x)
        return np.array([wave.real, wave.imag])

    def laplacian(self) -> Array:
        return -(self._k @ self._k) * self.derivative()

    def fractional_laplacian(self, alpha: float) -> Array:
        return np.linalg.norm(self._k) ** alpha * self(self.x)


@dataclass
class Subject:
    process: Process
    domain: Domain

    def on_waves(self, x: Array, k: Array) -> Array:
        """The generator of exp(i k . x), at the points x."""
        field: Any = _Waves(self.domain, x, k, self.process.jumps)
        result = self.process.generator(field)
        expect_shape("the generator of two functions", result, (2, x.shape[1]))
        return result[0] + 1j * result[1]

    def walkers(self, draw: Draw, count: int) -> tuple[Array, Array, Array]:
        """Arguments for a step: many walkers at one point, held back by their reach or by their limit."""
        x = draw.point("x", inside(self.domain, 20))
        reach = self.domain.distance(x) * draw.choice("reach over distance", 1.0, 0.3)
        crossing = 1 / abs(self.on_waves(x, np.eye(len(x))[0] / reach[0]))
        limit = crossing * draw.choice("limit over the time to cross the reach", 100.0, 0.02)
        return x.repeat(count, axis=1), reach.repeat(count), limit.repeat(count)


def _rng(seed: int, count: int, balanced: bool = False) -> Streams:
    return streams((seed,), np.arange(1), np.arange(count), balanced)


def _dynkin(subject: Subject, draw: Draw, step: Stepper, walkers: tuple[Array, ...], tolerance: float) -> Step:
    """Compare the mean change of a wave over a step with the integral of the generator along it."""
    x, reach, limit = walkers
    rng = _rng(draw.seed(), len(reach), balanced=True)
    move = step(x.copy(), reach, limit, rng)
    sample, _, weight = quadrature(move, x, rng)
    stride = float(np.quantile(np.linalg.norm(move.position - x, axis=0), 0.7))
    direction = np.random.default_rng(draw.inputs["seed"]).normal(size=len(x))
    for share in (0.5, 0.02):  # a short wave shows the diffusion, and a long one the drift and the jumps
        k = direction / np.linalg.norm(direction) * share / max(stride, 0.2 * reach[0])
        change = np.exp(1j * k @ move.position) - np.exp(1j * k @ x)
        some = slice(2000)  # the generator may be dear, and it varies little
        integral = weight[some] * subject.on_waves(sample[:, some], k) * weight.mean() / weight[some].mean()
        noise = sum(terms.reshape(-1, 2).mean(axis=1).std() / np.sqrt(len(terms) / 2) for terms in (change, integral))
        # Too few walkers to see a rare long jump leave no trace in the noise either.
        allowed = tolerance * abs(integral.mean()) + 5 * noise + 10 * subject.process.jumps / len(reach)
        if abs(change.mean() - integral.mean()) > allowed:
            seen, due = (terms.mean() / np.exp(1j * k @ x[:, 0]) for terms in (change, integral))
            raise LawBroken(
                f"for the wave exp(i k . x) with k = {k}, a step damps it by {-seen.real:.3g} and shifts its phase "
                f"by {seen.imag:.3g}, where the generator says {-due.real:.3g} and {due.imag:.3g}. Damping comes "
                "from the spread of a step, and the shift from its mean"
            )
    return move


@laws()
def steps_have_the_right_shapes(subject: Subject, draw: Draw) -> None:
    """A step gives positions (d, n) and durations (n,), each positive and within its limit."""
    x, reach, limit = subject.walkers(draw, draw.choice("walkers", 5, 1))
    before, rng = np.vstack([reach, limit]), _rng(draw.seed(), len(reach))
    move = subject.process.step(x.copy(), reach, limit, rng)
    expect((before == [reach, limit]).all(), "the step changed reach or limit in place")
    expect_shape("the position", move.position, x.shape)
    expect_shape("the duration", move.duration, reach.shape)
    for name, array, like in zip(
        ("sample", "delay", "weight"), quadrature(move, x, rng), (x, reach, reach), strict=True
    ):
        expect_shape(f"the {name}", array, like.shape)
    within = (move.duration > 0) & (move.duration <= limit * (1 + 1e-12))
    expect(within.all(), f"it took {move.duration[within.argmin()]:.4g}, with a limit of {limit[0]:.4g}")


@laws(examples=3)
def follows_its_seed(subject: Subject, draw: Draw) -> None:
    """The same streams give the same steps, and other streams give other steps."""
    (x, reach, limit), seed = subject.walkers(draw, 50), draw.seed()
    first, again, other = (subject.process.step(x.copy(), reach, limit, _rng(s, 50)) for s in (seed, seed, seed + 1))
    expect(np.array_equal(first.position, again.position), "the same streams gave different steps")
    expect(not np.array_equal(first.position, other.position), "different streams gave the same steps")


@laws(lambda subject: not subject.process.jumps)
def stays_within_reach(subject: Subject, draw: Draw) -> None:
    """A process that does not declare `jumps` seldom ends a step beyond its reach."""
    x, reach, limit = subject.walkers(draw, 2000)
    move = subject.process.step(x.copy(), reach, limit, _rng(draw.seed(), 2000))
    beyond = (np.linalg.norm(move.position - x, axis=0) > reach * (1 + 1e-9)).mean()
    expect(beyond < 0.07, f"{beyond:.0%} of the steps did")


@laws(examples=3)
def generator_has_its_order(subject: Subject, draw: Draw) -> None:
    """The generator takes constants to zero, and damps short waves at a rate that grows as k^order."""
    x, k = (draw.point("x", inside(subject.domain, 20)), np.ones(subject.domain.dim) * 1e4 / extent(subject.domain))
    slow, fast = (-(subject.on_waves(x, n * k) / np.exp(1j * n * k @ x)).real[0] for n in (1, 10))
    expect(0 < slow < fast, f"short waves decay at the rates {slow:.4g} and, ten times shorter, {fast:.4g}")
    expect_close("the exponent", np.log10(fast / slow), subject.process.order, 0.1, 1)
    expect_close(
        "the generator of 1", abs(subject.on_waves(x, 0 * k)[0]), 0.0, 1e-9 * 1e-4**subject.process.order, slow
    )


@laws(examples=12)
def walk_agrees_with_generator(subject: Subject, draw: Draw) -> None:
    """Dynkin's formula holds to 15%: the mean change over a step is the generator, integrated along it."""
    move = _dynkin(subject, draw, subject.process.step, subject.walkers(draw, 40_000), 0.15)
    if move.weight is not None:
        expect_close("the mean weight, against the mean duration,", move.weight.mean(), move.duration.mean(), 0.15)


@laws()
def accurate_step_is_unbiased(subject: Subject, draw: Draw) -> None:
    """For the steps of `accurate_step`, Dynkin's formula holds to 2%, and weights add up to durations."""
    x, reach, limit = subject.walkers(draw, 100_000)
    lifetime = 1 / abs(subject.on_waves(x[:, :1], np.eye(len(x))[0] / reach[0]))[0]
    move = _dynkin(subject, draw, subject.process.accurate_step(lifetime, 0.005), (x, reach, limit), 0.02)
    if move.weight is not None:
        expect_close("the mean weight, against the mean duration,", move.weight.mean(), move.duration.mean(), 0.02)


@laws(lambda subject: subject.process.self_similar)
def is_self_similar(subject: Subject, draw: Draw) -> None:
    """A step is the unit step from the origin, with lengths times reach and times times reach^order."""
    (x, reach, _), seed, never = subject.walkers(draw, 20), draw.seed(), np.full(20, 1e300)
    move = subject.process.step(x.copy(), reach, never, _rng(seed, 20))
    unit = subject.process.step(0 * x, np.ones(20), never, _rng(seed, 20))
    expect_close("the displacement", move.position - x, reach * unit.position, 1e-9)
    expect_close("the duration", move.duration, reach**subject.process.order * unit.duration, 1e-9)


@laws(lambda subject: subject.process.separable and subject.domain.is_box, examples=4)
def transition_agrees_with_walk(subject: Subject, draw: Draw) -> None:
    """The product of the transitions along the axes has the mean of the killed walk."""
    process, domain, count = subject.process, subject.domain, 10_000
    x, (lower, upper) = draw.point("x", inside(domain, 20)), domain.bounds()
    duration = draw.choice("time", 1.0, 0.2) / abs(subject.on_waves(x, np.pi / (upper - lower)))[0]
    product = 1.0
    for start, low, high in zip(x[:, 0], lower, upper, strict=True):
        y, weight = process.transition(np.full(500, start), low, high, duration, (np.arange(500) + 0.5) / 500)
        expect(low <= y.min() and y.max() <= high, "a transition left the interval")
        product *= (weight * (y - low) / (high - low)).mean()
    step, rng = process.accurate_step(duration, 0.01), _rng(draw.seed(), count)
    end = walk(domain, step, x.repeat(count, axis=1), np.full(count, duration), rng, 1e-3)
    payoff = ((end.position.T - lower) / (upper - lower)).prod(axis=1) * ~end.exited
    expect_close(
        "the mean by transitions", product, payoff.mean(), 1, 5 * payoff.std() / np.sqrt(count) + 0.02 * product
    )


@laws(examples=1)
def can_be_pickled(subject: Subject, draw: Draw) -> None:
    """A copy made by cloudpickle behaves as the original does."""
    x, reach, limit = subject.walkers(draw, 5)
    ours, theirs = (p.step(x.copy(), reach, limit, _rng(0, 5)) for p in (subject.process, copied(subject.process)))
    expect_close("the copy's step", theirs.position, ours.position, 0)
