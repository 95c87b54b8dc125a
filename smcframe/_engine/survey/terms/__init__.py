"""The data of an equation, each with what a mismatch in it adds to the equation. Start at `equation`."""
