"""How the small steps of a kernel are compiled."""

from collections.abc import Callable
from typing import Any, TypeVar, cast

import numpy as np
from numba.extending import register_jitable

_Function = TypeVar("_Function", bound=Callable[..., Any])

# A step is compiled anew for each type of integer that it is given. An unsigned index is not tested for wrapping.
signed = cast(Callable[[Any], int], np.int64)
unsigned = cast(Callable[[Any], int], np.uint64)


def inlined(function: _Function) -> _Function:
    """Compile `function` into the kernels that call it. A call that passes arrays costs more than a small product."""
    return cast(_Function, register_jitable(forceinline=True, error_model="numpy")(function))
