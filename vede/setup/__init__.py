"""Turns keywords, run files and starting points into the state that a run starts from."""
