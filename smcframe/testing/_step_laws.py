"""The laws of a Process's walks."""

import numpy as np

from .._errors import IncompatibleError
from .._interfaces.process import Step, Stepper
from .._montecarlo.walk import quadrature, walk
from ..toolkit import Array
from ._law import Draw, LawBroken, Laws, copied, expect, expect_close, expect_shape
from ._waves import USUAL_TIME, Subject, rng

laws = Laws()
_WAVES = (0.5, 0.02)  # wavenumber times stride: a short wave shows the diffusion, a long one the drift and the jumps
_GENERATOR_POINTS = 2000  # the generator may be dear, and it varies little over a step
_STANDARD_ERRORS = 5  # that a mean may stray: once in a million trials
_TIMES = (USUAL_TIME, 0.0, 1.0)  # steps are not told the time, so they may follow the generator at any of these
_QUANTILES = (np.arange(500) + 0.5) / 500


def _walks(subject: Subject) -> bool:
    return subject.walks


def _dynkin(subject: Subject, draw: Draw, step: Stepper, walkers: tuple[Array, Array, Array], tolerance: float) -> None:
    """Compare the mean change of a wave over a step with the integral of the generator along it."""
    x, reach, limit = walkers
    seed = draw.seed()
    streams = rng(seed, len(reach), balanced=True)
    move = step(x.copy(), reach, limit, streams)
    sample, _, weight = quadrature(move, x, streams)
    direction = np.random.default_rng(seed).normal(size=len(x))
    strides = np.linalg.norm((move.position - x)[:, :_GENERATOR_POINTS], axis=0)
    k = direction / np.linalg.norm(direction) / max(float(np.quantile(strides, 0.7)), 0.2 * reach[0])

    times = _TIMES[:1] if subject.steady else _TIMES
    faults = [_mismatch(subject, x[:, :1], move, sample, weight, k, time, tolerance) for time in times]
    if all(faults):
        raise LawBroken(faults[0] + ("" if subject.steady else f". It was tried at each t of {_TIMES}"))
    if move.weight is not None:
        mean_duration = move.duration.mean()
        expect_close("the mean weight, against the mean duration,", move.weight.mean(), mean_duration, tolerance)


def _mismatch(
    subject: Subject, x: Array, move: Step, sample: Array, weight: Array, unit: Array, time: float, tolerance: float
) -> str:
    """How Dynkin's formula fails for steps from the point x, or nothing if it holds."""
    sample = sample[:, :_GENERATOR_POINTS]
    weight = weight[:_GENERATOR_POINTS] * weight.mean() / weight[:_GENERATOR_POINTS].mean()
    # A generator need not be defined outside the domain. There, its coefficients are taken to be those at x.
    within = np.where(subject.domain.distance(sample) > 0, sample, x)
    for share in _WAVES:
        k = share * unit
        change = np.expm1(1j * (k @ (move.position - x)))
        integral = weight * subject.symbol(within, k, time) * np.exp(1j * (k @ (sample - x)))
        seen = change.mean()
        due = integral.mean()
        unseen_jumps = 10 * subject.process.jumps / len(change)  # too rare to be drawn, they leave no noise either
        noise = _standard_error(change) + _standard_error(integral)
        if abs(seen - due) > tolerance * abs(due) + _STANDARD_ERRORS * noise + unseen_jumps:
            return (
                f"for the wave exp(i k . x) with k = {k}, a step damps it by {-seen.real:.3g} and shifts its phase "
                f"by {seen.imag:.3g}, where the generator says {-due.real:.3g} and {due.imag:.3g}. Damping comes "
                "from the spread of a step, and the shift from its mean"
            )
    return ""


def _standard_error(terms: Array) -> float:
    """Of the mean of terms that come in mirrored pairs."""
    pairs = (terms[::2] + terms[1::2]) / 2
    return float(pairs.std() / np.sqrt(len(pairs)))


@laws(_walks)
def steps_have_the_right_shapes(subject: Subject, draw: Draw) -> None:
    """A step gives positions (d, n) and durations (n,), each positive and within its limit."""
    x, reach, limit = subject.walkers(draw, draw.choice("walkers", 5, 1))
    before = np.vstack([reach, limit])
    streams = rng(draw.seed(), len(reach))
    move = subject.process.step(x.copy(), reach, limit, streams)
    expect((before == [reach, limit]).all(), "the step changed reach or limit in place")
    expect_shape("the position", move.position, x.shape)
    expect_shape("the duration", move.duration, reach.shape)
    sample, delay, weight = quadrature(move, x, streams)
    expect_shape("the sample", sample, x.shape)
    expect_shape("the delay", delay, reach.shape)
    expect_shape("the weight", weight, reach.shape)
    within = (move.duration > 0) & (move.duration <= limit * (1 + 1e-12))
    expect(within.all(), f"it took {move.duration[within.argmin()]:.4g}, with a limit of {limit[0]:.4g}")


@laws(_walks, examples=3)
def follows_its_seed(subject: Subject, draw: Draw) -> None:
    """The same streams give the same steps, and other streams give other steps."""
    x, reach, limit = subject.walkers(draw, 50)
    seed = draw.seed()
    first, again, other = (subject.process.step(x.copy(), reach, limit, rng(s, 50)) for s in (seed, seed, seed + 1))
    expect(np.array_equal(first.position, again.position), "the same streams gave different steps")
    expect(not np.array_equal(first.position, other.position), "different streams gave the same steps")


@laws(lambda subject: subject.walks and not subject.process.jumps)
def stays_within_reach(subject: Subject, draw: Draw) -> None:
    """A process that does not declare `jumps` seldom ends a step beyond its reach."""
    x, reach, limit = subject.walkers(draw, 2000)
    move = subject.process.step(x.copy(), reach, limit, rng(draw.seed(), len(reach)))
    beyond = (np.linalg.norm(move.position - x, axis=0) > reach * (1 + 1e-9)).mean()
    expect(beyond < 0.07, f"{beyond:.0%} of the steps did")


@laws(_walks, examples=12)
def walk_agrees_with_generator(subject: Subject, draw: Draw) -> None:
    """Dynkin's formula holds to 15%: the mean change over a step is the generator, integrated along it."""
    _dynkin(subject, draw, subject.process.step, subject.walkers(draw, 40_000), 0.15)


@laws(lambda subject: subject.walks and subject.steady)
def accurate_step_is_unbiased(subject: Subject, draw: Draw) -> None:
    """`accurate_step` refuses, or for its steps Dynkin's formula holds to 2%, and weights add up to durations."""
    x, reach, limit = subject.walkers(draw, 100_000)
    try:
        step = subject.process.accurate_step(subject.crossing_time(x[:, :1], reach[0]), 0.005)
    except IncompatibleError:
        return
    _dynkin(subject, draw, step, (x, reach, limit), 0.02)


@laws(lambda subject: subject.walks and subject.process.self_similar)
def is_self_similar(subject: Subject, draw: Draw) -> None:
    """A step is the unit step from the origin, with lengths times reach and times times reach^order."""
    x, reach, _ = subject.walkers(draw, 20)
    seed = draw.seed()
    never = np.full(20, 1e300)
    move = subject.process.step(x.copy(), reach, never, rng(seed, 20))
    unit = subject.process.step(0 * x, np.ones(20), never, rng(seed, 20))
    expect_close("the displacement", move.position - x, reach * unit.position, 1e-9)
    expect_close("the duration", move.duration, reach**subject.process.order * unit.duration, 1e-9)


def _separable_on_a_box(subject: Subject) -> bool:
    return subject.walks and subject.process.separable and subject.domain.is_box and not subject.domain.periodic_axes


@laws(_separable_on_a_box, examples=4)
def transition_agrees_with_walk(subject: Subject, draw: Draw) -> None:
    """The product of the transitions along the axes has the mean of the killed walk."""
    x = draw.point("x", subject.points)
    lower, upper = subject.domain.bounds()
    duration = draw.choice("time", 1.0, 0.2) / abs(subject.symbol(x, np.pi / (upper - lower)))[0]
    product = 1.0
    for start, low, high in zip(x[:, 0], lower, upper, strict=True):
        y, weight = subject.process.transition(np.full(len(_QUANTILES), start), low, high, duration, _QUANTILES.copy())
        expect(low <= y.min() and y.max() <= high, "a transition left the interval")
        product *= (weight * (y - low) / (high - low)).mean()

    count = 10_000
    step = subject.process.accurate_step(duration, 0.01)
    end = walk(subject.domain, step, x.repeat(count, axis=1), np.full(count, duration), rng(draw.seed(), count), 1e-3)
    payoff = ((end.position.T - lower) / (upper - lower)).prod(axis=1) * ~end.exited
    allowed = _STANDARD_ERRORS * payoff.std() / np.sqrt(count) + 0.02 * product
    expect_close("the mean by transitions", product, payoff.mean(), 1, allowed)


@laws(lambda subject: subject.process.separable and subject.steady, examples=4)
def displacement_agrees_with_generator(subject: Subject, draw: Draw) -> None:
    """`displacement` is None, or damps a wave along an axis at the generator's rate, and does not shift it."""
    x = draw.point("x", subject.points)
    wavenumber = draw.choice("wavenumber times distance", 1.0, 8.0) / subject.domain.distance(x)[0]
    rate = -subject.symbol(x, wavenumber * np.eye(len(x))[0])[0]
    duration = draw.choice("time, times the rate", 1.0, 0.2) / abs(rate)
    moves = subject.process.displacement(duration, _QUANTILES.copy())
    if moves is not None:
        expect_shape("the displacement", moves, _QUANTILES.shape)
        due = -np.expm1(-rate * duration)
        expect_close("the loss of the wave", -np.expm1(1j * wavenumber * moves).mean(), due, 0.05)


@laws(examples=1)
def can_be_pickled(subject: Subject, draw: Draw) -> None:
    """A copy made by cloudpickle behaves as the original does."""
    copy = Subject(copied(subject.process), subject.domain)
    k = np.ones(subject.domain.dim)
    expect_close("the copy's generator", copy.symbol(subject.points, k), subject.symbol(subject.points, k), 1e-12)
    if subject.walks:
        x, reach, limit = subject.walkers(draw, 5)
        ours, theirs = (each.process.step(x.copy(), reach, limit, rng(0, 5)) for each in (subject, copy))
        expect_close("the copy's step", theirs.position, ours.position, 0)
