"""An `Optimizer` hands out one trial for each simulation."""

import random

import numpy as np
import pytest
from masts import WINDS, mast, problem, true_outputs

import vede


@pytest.mark.lengthy
@pytest.mark.parametrize(
    ("algorithm", "more"),
    [
        ("nsga2", {}),
        ("vede-adaptive", {}),
        ("vede-surrogate", {}),
        ("vede-adaptive", {"replications": 2}),
    ],
)
def test_trials_outlive_their_process_and_none_comes_twice(algorithm, more):
    rng, asked, out = random.Random(1), {}, set()
    keywords = {"simulations": 150, "population": 4, "seed": 1, "output": "r.h5", "resume": True}
    while True:
        with vede.Optimizer(problem(None, **more), algorithm, **keywords) as search:
            assert {trial.number for trial in search.pending} == out
            trials = search.pending + search.ask(rng.randint(10, 20))
            for trial in trials:
                assert trial.x["angle"] == trial.given["angle"] == WINDS[trial.case]["angle"]
                assert asked.setdefault(trial.number, (*trial.x.values(), trial.seed)) == (
                    *trial.x.values(),
                    trial.seed,
                )
            for trial in rng.sample(trials, len(trials) - len(trials) // 4):
                search.tell(trial, mast(**trial.x))
            out = {trial.number for trial in search.pending}
        if not trials:
            break
    result = search.result()
    assert sorted(asked) == list(range(result.simulations))
    assert 110 < len(set(asked.values())) == result.simulations <= 150
    assert result.stop_reason == "simulations"
    np.testing.assert_allclose(result.by_case["sway"], true_outputs(result.X)["sway"])
    assert not any(np.isnan(errors).any() for errors in result.errors.values())


def test_what_cannot_be_told_is_refused_and_loses_nothing():
    search = vede.Optimizer(problem(None), "nsga2", population=4, seed=1)
    first, *others = search.ask(8)
    with pytest.raises(vede.InputError, match="trial 0 stays pending"):
        search.tell(first, [1.0])
    with pytest.raises(vede.InputError, match="`x` is for problems whose designs are one"):
        search.tell(first, mast(**first.x), {"width": 1})
    with pytest.raises(vede.InputError, match="`add` is for"):
        search.add({"width": 1, "depth": 1}, [1, 1, 1])
    search.tell(first, None)
    with pytest.raises(vede.InputError, match="trial 0 has been told already"):
        search.tell(first, None)
    for trial in others:
        search.tell(trial.number, mast(**trial.x))
    assert [failed.cause for failed in search.result().failed] == ["case w0: returned None"]


def test_a_trial_has_the_constants():
    search = vede.Optimizer(problem(None, cases=None, constants={"angle": 1}), population=4)
    search.tell(trial := search.ask()[0], mast(**trial.x))
    assert search.result().F[0, 1] == mast(**trial.x)["sway"]
