"""A process's generator: how it is applied to functions of a space, and how its coefficients are read."""
