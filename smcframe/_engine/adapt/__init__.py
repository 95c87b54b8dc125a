"""Local tolerances, and the marking of a basis between slabs. Start at `controller`."""
