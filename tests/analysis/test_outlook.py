"""Whether more evaluations would help, against what happens when the runs are continued."""

from collections import Counter
from itertools import cycle

import moocore
import numpy as np
import pytest
from jobs import ROOT
from known_effects import seeds
from oracles import bowl_problem, bowls, solve

import vede
from vede.analysis.evaluated import evaluated_of
from vede.analysis.findings.outlook import outlook_of

WORTHWHILE = 0.01  # of the hypervolume
PROBLEMS = [
    *("zdt1", "zdt2", "zdt3", "zdt4", "zdt6", "tnk", "constr", "dtlz1", "dtlz2", "dtlz7"),
    *("dtlz2:objectives=5", f"{ROOT}/examples/truss.py"),
]
SMALL = [
    *("zdt1:variables=5", "zdt3:variables=4", "tnk", "srn", "dtlz2:variables=5"),
    f"{ROOT}/examples/truss.py",
]


def outlook(result):
    return outlook_of(result, evaluated_of(result))


def real_gain(before, after):
    """On the whole archives, scaled to the later front, and with none of the finding's code."""
    low, span = after.F.min(axis=0), np.ptp(after.F, axis=0)
    corner = np.full(len(low), 1.1)
    old, new = (
        moocore.hypervolume((run.archive.F - low) / np.where(span > 0, span, 1), ref=corner)
        for run in (before, after)
    )
    return 1 - old * before.feasible / new


def continued(problem, algorithm, first, doublings, **keywords):
    """Each verdict on a run, with what doubling its budget then gained."""
    result = solve(problem, algorithm, evaluations=first, output="r.h5", overwrite=True, **keywords)
    for _ in range(doublings):
        said, budget = outlook(result), 2 * result.evaluations
        later = solve(problem, None, evaluations=budget, output="r.h5", resume=True, **keywords)
        yield said, real_gain(result, later)
        result = later


@pytest.mark.lengthy
@pytest.mark.parametrize("history", [True, False])
def test_the_verdict_turns_when_the_gains_end(history):
    pairs = list(continued("zdt1", "nsga2", 1000, 6, history=history))
    assert [pairs[i][0].verdict for i in (0, 1, -1)] == ["likely", "likely", "unlikely"]
    assert pairs[1][1] > WORTHWHILE > pairs[-1][1]


def test_one_objective_is_judged_by_its_own_value():
    problem = vede.Problem(lambda x: 5 - (x**2).sum(), [(-2, 2)] * 6, {"gain": "max"})
    early, late = (
        solve(problem, population=20, evaluations=n, output=f"{n}.h5", history=True)
        for n in (180, 6000)
    )
    assert f"from {early.history.F[:120].max():.6g} to {early.F[0, 0]:.6g}" in outlook(early).text
    assert (outlook(early).verdict, outlook(late).verdict) == ("likely", "unlikely")


@pytest.mark.parametrize(
    ("problem", "keywords", "text"),
    [
        ("zdt1", {"evaluations": 200, "output": "r.h5"}, "Too few evaluations"),
        ("zdt1", {"evaluations": 2000}, "Cannot tell without the history"),
        ("dtlz2:objectives=7", {"evaluations": 500, "output": "r.h5"}, "more than 6 objectives"),
        (vede.Problem(lambda x: (x[0], -x[0]), [vede.Integer(0, 9)], 2), {}, "Would not help"),
        (bowl_problem(lambda x: (*bowls(x), 1), constraints=1), {}, "has stopped falling"),
    ],
)
def test_it_does_not_guess(problem, keywords, text):
    assert text in outlook(solve(problem, **keywords)).text


@pytest.mark.statistical
def test_the_hit_rate():
    """With -s, it prints the table of docs/benchmarks.md, which is for more SEEDS."""
    cases = [(p, a, 1000, 5) for p, a in zip(PROBLEMS, cycle(("vede-adaptive", "nsga2", "gde3")))]
    cases += [(p, "vede-surrogate", 30, 2) for p in SMALL]
    runs, helped = Counter(), Counter()
    for place, case in enumerate(cases):
        for seed in seeds():
            kind = "surrogate" if case[1] == "vede-surrogate" else "evolutionary"
            history = kind == "surrogate" or bool((place + seed) % 2)
            for said, gain in continued(*case, seed=seed, history=history):
                for key in ((said.verdict, kind), (said.verdict, "all")):
                    runs[key] += 1
                    helped[key] += gain >= WORTHWHILE
    for key in sorted(runs):
        print(*key, f"{helped[key]} of {runs[key]} gained {WORTHWHILE:.0%} or more")
    assert helped["likely", "all"] > 0.85 * runs["likely", "all"]
    assert helped["unlikely", "all"] < 0.15 * runs["unlikely", "all"]
