"""Simulators that are programs of their own, described in a .toml file."""
