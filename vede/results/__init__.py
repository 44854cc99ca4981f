"""What a run returns: the result, its designs, the choice of the front, and the summary."""
