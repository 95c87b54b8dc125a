"""The a posteriori error estimate, from a second run that is finer in space and time. Start at `check`."""
