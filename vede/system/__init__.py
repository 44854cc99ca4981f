"""Starts processes, and finds MPI and its launchers."""
