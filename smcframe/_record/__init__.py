"""The engine's record of a run: polynomials in time, slab by slab and species by species."""
