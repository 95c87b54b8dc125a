"""An up-and-out call: it pays max(S - 100, 0), unless the price S has touched 130.

In x = log S and the time t to expiry, the Black-Scholes equation is u_t = s^2 u_xx / 2 + (r - s^2 / 2) u_x - r u,
with u = 0 at the barrier. The payoff has a kink at the strike and a jump at the barrier. The check is the closed
form that reflection in the barrier gives.

    python barrier_option.py    (3 s)
"""

import numpy as np
from _gallery import panels, run
from scipy.special import ndtr

import smcframe as smc

STRIKE = 100
BARRIER = 130
RATE = 0.03
VOLATILITY = 0.25
DRIFT = RATE - VOLATILITY**2 / 2

option = smc.Problem(
    smc.domains.Box([np.log(15)], [np.log(BARRIER)]),  # at a price of 15 the call is worthless
    initial=lambda x: np.maximum(np.exp(x[0]) - STRIKE, 0),
    process=smc.processes.Diffusion(VOLATILITY**2, drift=[DRIFT]),
    reaction=lambda u: -RATE * u,
)


def without_barrier(price, t):
    """The value of the same payoff, cut off above the barrier, if touching the barrier did no harm."""
    spread = VOLATILITY * np.sqrt(t)
    to_strike = (np.log(price / STRIKE) + DRIFT * t) / spread
    to_barrier = (np.log(price / BARRIER) + DRIFT * t) / spread
    shares = ndtr(to_strike + spread) - ndtr(to_barrier + spread)
    return price * shares - STRIKE * np.exp(-RATE * t) * (ndtr(to_strike) - ndtr(to_barrier))


def exact(price, t):
    weight = (BARRIER / price) ** (2 * DRIFT / VOLATILITY**2)
    return without_barrier(price, t) - weight * without_barrier(BARRIER**2 / price, t)


def main(quick):
    times = (0.01, 0.1, 0.3, 1)
    solution = smc.solve(option, times=times, accuracy=1e-4 if quick else 1e-8)

    values, deltas = panels(1, 2)
    prices = np.linspace(70, BARRIER, 301)
    errors = []
    for t in times:
        value = solution(np.log(prices), t)
        errors.append(abs(value - exact(prices, t)).max())
        values.plot(prices, value, label=f"{t}")
        values.plot(prices[::10], exact(prices[::10], t), "k.", markersize=3)
        deltas.plot(prices, solution.gradient(np.log(prices), t)[0] / prices)
    values.set(xlabel="price (dots: closed form)", ylabel="value")
    values.legend(frameon=False, title="years to expiry")
    deltas.set(xlabel="price", ylabel="delta", ylim=(-3, 1.3))
    return {"value at the strike, a year to expiry": solution(np.log(STRIKE), 1), "largest error": max(errors)}


if __name__ == "__main__":
    run(main)
