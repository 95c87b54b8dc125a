# Shows editors and type checkers the built-ins. At run time they arrive through the registry.
from typing import Any

from smcframe_plugins.meshes.adaptive import Adaptive as Adaptive
from smcframe_plugins.meshes.explicit import Explicit as Explicit
from smcframe_plugins.meshes.geometric import Geometric as Geometric
from smcframe_plugins.meshes.uniform import Uniform as Uniform

def __getattr__(name: str) -> Any: ...
