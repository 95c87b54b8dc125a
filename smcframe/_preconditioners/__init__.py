"""The ways of condensing walks to an approximate inverse of a slab's linear equations."""
