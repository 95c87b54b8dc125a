"""The equations in space, d/dt storage = div flux + reaction, for all species. Start at `model`."""
