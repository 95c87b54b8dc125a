"""The solver. Each folder uses only those before it: survey, slab, march, then control and observers, then solve."""
