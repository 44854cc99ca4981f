"""The papers' experiments and the speedup benchmark."""
