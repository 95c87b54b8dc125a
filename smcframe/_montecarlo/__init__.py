"""Walks through space, and the Feynman-Kac averages that `estimate` takes over them."""
