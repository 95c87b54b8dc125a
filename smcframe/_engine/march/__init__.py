"""The march from slab to slab. Start at `march.py`."""
