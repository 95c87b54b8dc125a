"""The built-in plugins of smcframe. Reach them as `smcframe.bases.Jacobi` and so on."""
