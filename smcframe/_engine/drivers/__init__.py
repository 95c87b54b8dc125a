"""Which marches one call makes, and what the user is told of them."""
