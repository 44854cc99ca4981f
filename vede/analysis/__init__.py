"""Indicators, statistics, tables and plots. Heavy libraries are imported where used."""
