"""The log of evaluations, the run file, and the files that starting points come from."""
