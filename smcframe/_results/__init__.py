"""What a run returns, and how it is stored, drawn and exported."""

from .solution import Solution, SystemSolution, wrap

__all__ = ["Solution", "SystemSolution", "wrap"]
