"""The one place where a user's callable is called, and what it returns is checked."""

from .by_name import ByName, is_from_library
from .pointwise import Constant, Pointwise, is_masked
from .signatures import call_owner, describe, require_arguments, signature, unwrapped
from .warning import warn_user

__all__ = [
    "ByName",
    "Constant",
    "Pointwise",
    "call_owner",
    "describe",
    "is_from_library",
    "is_masked",
    "require_arguments",
    "signature",
    "unwrapped",
    "warn_user",
]
