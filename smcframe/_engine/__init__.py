"""From a problem to a solution: the space, the slab iteration, the march in time, and error control."""
