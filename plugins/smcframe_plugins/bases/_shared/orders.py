"""Refusing an order of the equation that a basis or a space does not serve."""

import smcframe as smc


def require_classical(order: float) -> None:
    """For a basis whose functions have no weight to vanish like a power of the distance from the boundary."""
    if order != 2:
        raise smc.IncompatibleError(
            f"its functions are smooth up to the boundary, where solutions of order {order:g} are not"
        )


def require_same_order(built_for: float, asked: float) -> None:
    """For a space whose weight suits one order alone."""
    if asked != built_for:
        raise smc.IncompatibleError(f"it was built for the order {built_for}, and is asked for {asked}")
