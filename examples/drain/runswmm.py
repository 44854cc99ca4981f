"""Runs SWMM's model. The package swmm-toolkit has no command."""

from swmm.toolkit import solver

solver.swmm_run("drain.inp", "drain.rpt", "drain.out")
