"""Decides which worker does what, and brings the results back."""
