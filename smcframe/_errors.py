"""The ways in which a solve can fail or fall short."""

from typing import Any


class IncompatibleError(ValueError):
    """Two parts, each valid alone, cannot work together."""


class ConvergenceError(RuntimeError):
    """A slab could not be solved.

    Attributes:
        partial: The solution up to the last finished slab.
    """

    def __init__(self, message: str, partial: Any = None) -> None:
        super().__init__(message)
        self.partial = partial


class ResolutionWarning(UserWarning):
    """A solution or an integral is plainly under-resolved, or the accuracy that was asked for was missed."""


class NotFiniteError(ValueError):
    """A user's callable returned NaN or infinity. If it depends on u, a stray iterate may be the cause."""

    def __init__(self, message: str, name: str = "", depends_on_u: bool = False) -> None:
        super().__init__(message)
        self.name = name
        self.depends_on_u = depends_on_u


def is_out_of_range(error: BaseException) -> bool:
    """Whether a user's callable itself raised a `ValueError`, as a table does outside its range."""
    return isinstance(error.__cause__, ValueError) and not isinstance(error, IncompatibleError)
