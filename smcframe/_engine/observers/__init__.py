"""What watches a run: the user's callback, progress bars and the checkpoint."""
