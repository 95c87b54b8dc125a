"""The accuracy that each everyday problem should reach, and how far its feature is moved and narrowed at random."""

import functools
import zlib
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

import everyday

INSIDE = (0.15, 0.85)
SPREAD_BY_RATIO = {"width", "deviation", "viscosity", "thickness"}


@dataclass(frozen=True)
class Kind:
    make: Callable
    accuracy: float
    ranges: dict
    may_warn: bool = False


def drawn(name, ranges, seed):
    """Arguments from within their ranges, the same for the same name and seed. Three digits reproduce them."""
    rng = np.random.default_rng([zlib.crc32(name.encode()), seed])
    arguments = {}
    for argument, (low, high) in ranges.items():
        share = rng.random()
        value = low * (high / low) ** share if argument in SPREAD_BY_RATIO else low + (high - low) * share
        arguments[argument] = float(f"{value:.3g}")
    return arguments


ON_A_ROD = {"place": INSIDE, "width": (1e-3, 1e-2)}
ON_A_PLATE = {"across": INSIDE, "up": INSIDE}
OPTION = {"place": (-0.2, 0.2), "volatility": (0.1, 0.25)}
KINDS = {
    "gaussian_source_1d": Kind(everyday.gaussian_source_1d, 1e-6, ON_A_ROD),
    "thin_absorber": Kind(everyday.thin_absorber, 1e-6, ON_A_ROD),
    "two_layers_smoothed": Kind(everyday.two_layers_smoothed, 1e-6, ON_A_ROD),
    "insulating_film": Kind(everyday.insulating_film, 1e-6, ON_A_ROD),
    "narrow_drift": Kind(everyday.narrow_drift, 1e-6, ON_A_ROD),
    "slow_layer": Kind(everyday.slow_layer, 1e-6, ON_A_ROD),
    "short_pulse": Kind(everyday.short_pulse, 1e-6, ON_A_ROD),
    "nagumo_stimulus": Kind(everyday.nagumo_stimulus, 1e-6, {"place": (15, 85), "width": (1.5, 4)}),
    "call_in_log_price": Kind(everyday.call_in_log_price, 1e-6, OPTION),
    "fokker_planck": Kind(everyday.fokker_planck, 1e-6, {"place": (-1, 1), "deviation": (3e-3, 0.02)}),
    "burgers": Kind(everyday.burgers, 1e-6, {"viscosity": (5e-4, 3e-3)}),
    "standing_shock": Kind(everyday.standing_shock, 1e-6, {"place": (-0.7, 0.7), "viscosity": (5e-4, 2e-3)}),
    "american_put": Kind(everyday.american_put, 1e-4, OPTION),
    "measured_boundary": Kind(everyday.measured_boundary, 1e-4, {"noise": (0.2, 1), "diffusivity": (1e-3, 4e-3)}),
    "fisher_long": Kind(everyday.fisher_long, 1e-4, {"width": (1, 4), "end": (40, 70)}),
    "fractional_far_patch": Kind(everyday.fractional_far_patch, 1e-3, {"place": (1.5, 8), "width": (0.02, 0.2)}),
    "quenched_rod": Kind(functools.partial(everyday.quenched, 1), 1e-8, {"end": (0.01, 0.1)}),
    "quenched_plate": Kind(functools.partial(everyday.quenched, 2), 1e-8, {"end": (0.01, 0.1)}),
    "thin_strip": Kind(everyday.thin_strip, 1e-6, {"thickness": (2e-3, 1e-2)}),
    "circling_flow": Kind(everyday.circling_flow, 1e-6, {"across": (-0.5, 0), "up": (-0.5, 0.5), "sharpness": (8, 20)}),
    "small_heater_2d": Kind(everyday.small_heater_2d, 1e-4, ON_A_PLATE | {"width": (0.02, 0.1)}),
    "laser_spot_2d": Kind(everyday.laser_spot_2d, 1e-4, ON_A_PLATE | {"width": (5e-3, 0.02)}),
    "hot_patch_on_edge": Kind(everyday.hot_patch_on_edge, 1e-4, {"place": INSIDE, "width": (0.02, 0.08)}, True),
    "crossing_spot": Kind(everyday.crossing_spot, 1e-3, {"first": INSIDE, "last": INSIDE, "width": (0.01, 0.02)}),
}


def arguments_of(name, seed):
    """Seed 0 leaves the feature at its usual place."""
    return drawn(name, KINDS[name].ranges, seed) if seed else {}
