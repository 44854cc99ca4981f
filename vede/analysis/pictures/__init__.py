"""The parts of a run's picture, drawn with Matplotlib."""
