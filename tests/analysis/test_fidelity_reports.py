from pathlib import Path

import numpy as np
import pytest
from meshes import Brackets, bracket, problem
from oracles import solve
from scipy.stats import spearmanr

import vede


def test_show_gives_the_costs_and_the_agreement_that_the_calls_had():
    result = solve(problem(spy := Brackets()), "vede-adaptive", simulations=60, output="r.h5")
    X = np.array([call[2:] for call in spy.calls if call[1] == 40])
    coarse, full = (np.array([bracket(x, mesh) for x in X]) for mesh in (10, 40))
    text = " ".join(vede.show("r.h5").split())
    for expected in (
        f"{len(X)} at the full fidelity; all cost as much as {result.simulations}",
        f"with mesh = 10 {spy.count(10)} at 0.05 each",
        f"With mesh = 10, {len(X)} designs can be compared",
        f"sag is typically {np.median(1 - coarse[:, 1] / full[:, 1]):.0%} too low",
        f"rank correlation of {spearmanr(coarse[:, 1], full[:, 1])[0]:.2f}",
        "no difference to mass",
        f"{((coarse[:, 2] <= 0) & (full[:, 2] > 0)).sum()} met the limits only there, and 0 only",
    ):
        assert expected in text


def test_runs_with_and_without_them_are_compared_by_their_cost():
    runs = [
        solve(p, "vede-adaptive", simulations=40) for p in (problem(), problem(fidelities=None))
    ]
    assert "simulations" in str(vede.compare(runs))


@pytest.mark.lengthy
def test_the_picture_has_a_mark_for_each_pair_and_output():
    result = solve(problem(spy := Brackets()), "vede-adaptive", simulations=30)
    text = Path(vede.plot(result, "levels.svg", "fidelities")).read_text()
    assert text.count("fill: #1f77b4") == 3 * spy.count(40) + 1  # one is the legend's
    with pytest.raises(vede.InputError, match="at two fidelities"):
        vede.plot(solve(problem(), population=8, evaluations=8), "none.svg", "fidelities")
