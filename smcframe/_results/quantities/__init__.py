"""The numbers that are read from a solution: integrals, means, extrema and flows."""
