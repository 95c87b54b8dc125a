"""Error control: estimates, warnings, and refinement to an accuracy. Start at `refinement.py`."""
