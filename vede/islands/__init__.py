"""Islands, the master that joins them, and the one generation loop."""
