"""Turns the numbers that an algorithm proposes into a design, in spaces that are not a box."""
