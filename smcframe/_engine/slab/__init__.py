"""The equations of one slab, and the iteration that solves them. Start at `iteration.py`."""
