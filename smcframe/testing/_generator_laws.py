"""The laws of a Process's generator, and of what it declares about it."""

import numpy as np

from .._interfaces.domain import extent
from ..toolkit import Array
from ._law import Draw, Laws, expect, expect_close, expect_shape
from ._waves import Subject, rng

laws = Laws()
_SHORT_WAVE = 1e4  # wavenumber times extent, at which terms of lower order have faded
_OCTAVES = 2.0 ** np.arange(3, 13)  # the same, over the range that a quadrature of jumps may resolve
_EXPONENT_ERROR = 0.1  # for short waves
_OCTAVE_ERROR = 0.15  # for longer ones, which tempering and drift still affect


@laws(lambda subject: not subject.process.immobile, examples=3)
def generator_has_its_order(subject: Subject, draw: Draw) -> None:
    """The generator takes constants to zero, and damps short waves at a rate that grows as k^order."""
    x = draw.point("x", subject.points)
    order = subject.process.order
    k = np.ones(subject.domain.dim) / extent(subject.domain)

    def rates(factors: Array) -> Array:
        return np.array([-subject.symbol(x, factor * k).real[0] for factor in factors])

    slow, fast = rates(_SHORT_WAVE * np.array([1, 10]))
    constant = subject.waves(x, 0 * k)
    of_one = subject.generator(constant)[0, 0]
    scale = max(abs(slow) * _SHORT_WAVE**-order, abs(subject.symbol(x, k)[0]))
    expect_close("the generator of 1", of_one, 0.0, 1e-9, scale)

    probe = subject.waves(x, k)
    subject.generator(probe)
    # A quadrature cannot follow the shortest waves. It need only show its order over two octaves.
    if probe.sampled and _shows_order(rates(_OCTAVES), order):
        return
    expect(0 < slow < fast, f"short waves decay at the rates {slow:.4g} and, ten times shorter, {fast:.4g}")
    expect_close("the exponent", np.log10(fast / slow), order, _EXPONENT_ERROR, 1)


def _shows_order(rates: Array, order: float) -> bool:
    """Whether rates at doubling wavenumbers grow by 2^order twice in a row."""
    with np.errstate(all="ignore"):
        right = abs(np.diff(np.log2(rates)) - order) <= _OCTAVE_ERROR
    return bool((right[1:] & right[:-1]).any())


@laws(lambda subject: not subject.steady, examples=2)
def gives_each_function_its_own_time(subject: Subject, draw: Draw) -> None:
    """Row j of the generator depends on `u.t[j]`, and on no other function's time or any earlier call."""
    k = draw.rng().normal(size=subject.domain.dim) / extent(subject.domain)
    times = (0.3, 0.8)
    together = subject.generator(subject.waves(subject.points, k, times))
    for row, time in enumerate(times):
        alone = subject.generator(subject.waves(subject.points, k, (time, time)))
        expect_close(f"the generator at t = {time}, in a batch with another time,", together[row], alone[row], 1e-9)


@laws(lambda subject: subject.process.reflects, examples=1)
def can_take_a_flux(subject: Subject, draw: Draw) -> None:
    """A process that declares `reflects` is a diffusion: it has order 2, and its generator looks at no other point."""
    waves = subject.waves(subject.points, np.ones(subject.domain.dim) / extent(subject.domain))
    subject.generator(waves)
    expect(not (subject.process.jumps or waves.sampled or waves.fractional), "it jumps")
    expect(subject.process.order == 2, f"its order is {subject.process.order}")


@laws(lambda subject: subject.process.immobile, examples=2)
def stays_where_it_is(subject: Subject, draw: Draw) -> None:
    """A process that declares `immobile` has the generator zero, and a step that waits in place until its limit."""
    x = subject.points
    k = draw.rng().normal(size=len(x)) / extent(subject.domain)
    expect_close("the generator", subject.generator(subject.waves(x, k)), np.zeros((2, x.shape[1])), 0)
    limit = np.linspace(0.5, 2, x.shape[1])
    move = subject.process.step(x.copy(), subject.domain.distance(x), limit.copy(), rng(0, len(limit)))
    expect_shape("the position", move.position, x.shape)
    expect_close("the position after a step", move.position, x, 0)
    expect_close("the duration", move.duration, limit, 0)


@laws(lambda subject: subject.process.subordination(), examples=3)
def clock_gives_its_rates(subject: Subject, draw: Draw) -> None:
    """`subordination` gives a separable process, and an exponent that takes its damping rates to this one's."""
    subordination = subject.process.subordination()
    assert subordination is not None
    inner, exponent = subordination
    expect(inner.separable, f"{inner!r} is not separable")
    x = draw.point("x", subject.points)
    wavenumbers = np.outer([1, 4, 16], draw.rng().normal(size=len(x))) / extent(subject.domain)
    theirs = np.array([-Subject(inner, subject.domain).symbol(x, k).real[0] for k in wavenumbers])
    ours = np.array([-subject.symbol(x, k)[0] for k in wavenumbers])
    expect_close("the exponent, over the generator's rate,", exponent(theirs) / ours, np.ones(len(ours)), 0.05)
