"""Steady states, by pseudo-transient continuation. Start at `driver`."""
