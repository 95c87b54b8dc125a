"""One small smcframe plugin of each kind, in plain NumPy."""

import smcframe as smc

from .annulus import Annulus
from .graded import Graded
from .jump_diffusion import JumpDiffusion
from .sine import Sine


@smc.hookimpl
def smcframe_register() -> list[type]:
    return [Annulus, Graded, JumpDiffusion, Sine]
