"""The equation, with no word of how to solve it."""
