"""Runs an optimisation, from its keywords to its result."""
