"""The built-in problems, and their true fronts."""
