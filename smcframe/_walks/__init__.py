"""Random walks, and the three ways to condense them to an operator."""
