"""The ways of condensing walks to a preconditioner for one slab. `way` has their protocol, and `choice` picks one."""
