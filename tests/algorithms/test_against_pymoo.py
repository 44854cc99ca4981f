"""Rank tests over 20 seeds; benchmarks/baselines.py runs them at the full budget."""

import sys

import pytest
from jobs import ROOT

sys.path.append(str(ROOT / "benchmarks"))
import baselines


@pytest.mark.statistical
@pytest.mark.parametrize("algorithm", ["nsga2", "gde3"])
def test_no_worse_than_pymoo(algorithm):
    *_, p_worse = baselines.contest(algorithm, "zdt1", variables=10, population=40, generations=40)
    assert p_worse > 0.01
