"""The run file and its journal, and the files that starting points come from."""
