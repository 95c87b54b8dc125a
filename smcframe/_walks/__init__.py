"""Random walks, and the four ways to condense them to an operator."""
