"""Finds the narrow and brief features of one callable, and where it jumps or fails. Start at `scan`."""
