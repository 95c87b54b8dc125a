"""Warnings that point at what a user wrote."""

import inspect
import warnings


def warn_user(message: str, category: type[Warning] = UserWarning) -> None:
    """Warn at the user's own line, however deep in the library the cause is found."""
    packages = []
    frame = inspect.currentframe()
    while frame is not None:
        packages.append(frame.f_globals.get("__name__", "").partition(".")[0])
        frame = frame.f_back
    outermost = max(depth for depth, package in enumerate(packages) if package == "smcframe")
    warnings.warn(message, category, stacklevel=outermost + 2)
