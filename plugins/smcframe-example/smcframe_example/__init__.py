"""Small smcframe plugins of each kind, in plain NumPy and SciPy."""

import smcframe as smc

from .annulus import Annulus
from .graded import Graded
from .jump_diffusion import JumpDiffusion
from .radial import Radial
from .sine import Sine


@smc.hookimpl
def smcframe_register() -> list[type]:
    return [Annulus, Graded, JumpDiffusion, Radial, Sine]
