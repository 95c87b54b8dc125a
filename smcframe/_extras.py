"""Imports of optional dependencies."""

import importlib
from typing import Any


def optional(module: str, extra: str) -> Any:
    """Import `module`, or say how to install it."""
    try:
        return importlib.import_module(module)
    except ImportError as error:
        raise ImportError(
            f'this needs {module.partition(".")[0]}. Install it with: pip install "smcframe[{extra}]"'
        ) from error
