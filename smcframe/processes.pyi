# Shows editors and type checkers the built-ins. At run time they arrive through the registry.
from typing import Any

from smcframe_plugins.processes.brownian import Brownian as Brownian
from smcframe_plugins.processes.diffusion import Diffusion as Diffusion
from smcframe_plugins.processes.immobile import Immobile as Immobile
from smcframe_plugins.processes.medium import Medium as Medium
from smcframe_plugins.processes.stable import Stable as Stable

def __getattr__(name: str) -> Any: ...
