"""The solver. Start at `solve`; docs/architecture.md follows one call through the folders."""
