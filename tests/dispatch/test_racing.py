"""Which simulations run for a design with cases, and what is reported of them."""

from collections import Counter
from pathlib import Path

import h5py
import numpy as np
import pytest
from masts import WINDS, Masts, mast, problem, true_outputs
from oracles import assert_same, dominance, non_dominated, row_set, solve
from scripted import Scripted

import vede
from vede.executors.executor import Lost

OWN = ["vede-adaptive", "vede-surrogate"]


@pytest.fixture(autouse=True)
def _few_checkpoints(monkeypatch):
    """On the made-up clock, one would be due after every simulation."""
    monkeypatch.setattr("vede.session.session.SHORTEST_INTERVAL", 1e9)


def uneven(seed):
    rng = np.random.default_rng(seed)
    return lambda job: rng.lognormal(0, 1)


def assert_whole(result, rule=np.max):
    for part in (result.front, result.archive):
        true = true_outputs(part.X)
        for name, values in part.by_case.items():
            np.testing.assert_allclose(values, true[name])
        np.testing.assert_allclose(part.F[:, 1], rule(true["sway"], axis=1))
        assert (true["stress"] <= 2).all()


@pytest.mark.parametrize("asynchronous", [False, True])
@pytest.mark.parametrize("algorithm", [*OWN, "nsga2", "demo"])
def test_the_budget_is_kept_and_the_front_is_whole(algorithm, asynchronous):
    masts, keywords = Masts(), {"population": 8, "asynchronous": asynchronous, "output": "r.h5"}
    result = Scripted(5, uneven(1)).optimize(problem(masts), algorithm, simulations=203, **keywords)
    assert 180 <= result.simulations == len(masts.calls) == len(set(masts.calls)) <= 203
    assert result.stop_reason == "simulations"
    assert_whole(result)
    history, loaded = result.history, vede.load("r.h5")
    assert_same(result, loaded)
    ran = ~np.isnan(loaded.history.by_case["sway"])
    assert history.stopped.tolist() == (~ran.all(axis=1)).tolist()
    assert np.isnan(history.F[history.stopped]).all()
    assert history.stopped.any() == (algorithm in OWN)
    assert (result.failures, asynchronous or ran.sum() == result.simulations) == (0, True)
    with h5py.File("r.h5") as file:
        assert np.array_equal(file["history/F"], history.F, equal_nan=True)
        assert len(file["simulations/outputs"]) == result.simulations


def test_a_paper_s_algorithm_has_the_bits_that_it_has_with_the_cases_hidden():
    def hidden(width, depth):
        found = [mast(width, depth, **wind) for wind in WINDS.values()]
        return {name: max(each[name] for each in found) for name in found[0]}

    keywords = {"population": 12, "islands": 2, "evaluations": 60}
    assert_same(solve(problem(), **keywords), solve(problem(hidden, cases=None), **keywords))


def test_racing_drops_no_design_that_belongs_on_the_front_and_saves_much():
    result = solve(problem(), "vede-adaptive", evaluations=400, front_size=400, output="r.h5")
    true = {name: y.max(axis=1) for name, y in true_outputs(result.history.X).items()}
    F = np.c_[true["mass"], true["sway"]][true["stress"] <= 2]
    assert row_set(F[non_dominated(F)].round(12)) == row_set(result.archive.F.round(12))
    stopped = result.history.by_case["sway"][result.history.stopped]
    assert len(stopped) > 100
    assert (~np.isnan(stopped)).sum(axis=1).mean() < 1.6


def test_a_mean_is_raced_by_a_paired_test():
    winds = [{"angle": angle} for angle in np.linspace(0, 1.5, 60)]
    declared = problem(cases=winds, combine={"sway": "mean"}, constraints=0, extras=["stress"])
    result = solve(declared, "vede-adaptive", evaluations=200, output="r.h5")
    true = true_outputs(result.history.X, np.linspace(0, 1.5, 60))
    F, stopped = np.c_[true["mass"][:, 0], true["sway"].mean(axis=1)], result.history.stopped
    assert stopped.sum() > 25
    assert (~dominance(F).any(axis=0))[stopped].sum() <= 2


@pytest.mark.parametrize(
    "keywords",
    [
        {"algorithm": "vede-adaptive", "population": 12, "islands": 2, "lookahead": 30},
        {"algorithm": ["demo", "vede-adaptive"], "population": 12},
        {"algorithm": "vede-surrogate", "population": 6, "simulations": 130},
    ],
)
def test_a_seed_gives_the_same_bits_on_any_workers(keywords):
    def flaky(width, depth, angle):
        assert int(1e4 * (width + angle)) % 29
        vede.current().report(stress=mast(width, depth, angle)["stress"] * 0.9)
        return mast(width, depth, angle)

    keywords = {"simulations": 500, "output": "r.h5", "overwrite": True} | keywords
    found = []
    for workers, script in ((1, []), (7, [(3.0, Lost(2))]), (40, [])):
        result = Scripted(workers, uneven(workers), script).optimize(problem(flaky), **keywords)
        found.append((result, result.simulations, result.history.by_case["sway"].tobytes()))
        assert_same(result, found[0][0])
        assert found[-1][1:] == found[0][1:]
    assert result.failures
    assert all(failed.cause.startswith("case w") for failed in result.failed)


@pytest.mark.parametrize("algorithm", ["gde3", "vede-adaptive"])
def test_four_designs_of_sixteen_cases_keep_64_workers_busy(algorithm):
    declared = problem(cases=[{"angle": k / 10} for k in range(16)])
    keywords = {"population": 4, "generations": 6, "output": "r.h5", "overwrite": True}
    result = (workers := Scripted(64)).optimize(declared, algorithm, **keywords)
    assert workers.time == 6
    by_case = result.history.by_case["sway"]
    assert_same(result, alone := Scripted(1).optimize(declared, algorithm, **keywords))
    np.testing.assert_array_equal(by_case, alone.history.by_case["sway"])


@pytest.mark.parametrize("budget", [{"simulations": 3000}, {"evaluations": 600}])
def test_an_asynchronous_run_keeps_64_workers_busy_to_its_end(budget):
    workers = Scripted(64, uneven(0))
    result = workers.optimize(problem(), "vede-adaptive", **budget, asynchronous=True)
    starts = [time for time, _, _ in workers.submitted]
    assert starts[-200] < 1.02 * np.exp(0.5) * (result.simulations - 200) / 64
    assert starts[-1] - starts[-200] < 1.5 * np.exp(0.5) * 200 / 64
    assert result.simulations <= budget.get("simulations", np.inf)
    assert_whole(result)


def test_an_asynchronous_finale_does_not_wait_for_the_end_of_a_round():
    def slow_first(job):
        """The first simulation of the finale takes longer than all the others together."""
        is_finale = job.numbers[0] < max(workers.numbers()) - 20
        if is_finale and not slow:
            slow.append(workers.time)
            return 1e4
        return 1.0

    slow, workers = [], Scripted(4, slow_first)
    result = workers.optimize(problem(), "vede-surrogate", simulations=240, asynchronous=True)
    starts = np.array([time for time, _, _ in workers.submitted])
    assert (starts > slow[0] + 5e3).sum() < 0.25 * (starts >= slow[0]).sum()
    assert result.simulations <= 240
    assert_whole(result)


@pytest.mark.parametrize("algorithm", OWN)
def test_a_time_limit_leaves_a_whole_front(algorithm):
    workers = Scripted(4)
    result = workers.optimize(problem(), algorithm, time_limit=45, population=8)
    assert (result.stop_reason, workers.submitted[-1][0] < 45) == ("time_limit", True)
    assert len(result.X) > 5
    assert_whole(result)


@pytest.mark.lengthy
@pytest.mark.parametrize("asynchronous", [False, True])
@pytest.mark.parametrize(
    ("algorithm", "replications", "budget"), [(OWN[0], 2, 600), (OWN[1], 1, 180)]
)
def test_an_outage_in_the_finale_costs_no_design(algorithm, replications, budget, asynchronous):
    def licensed(*design):
        if len(masts.calls) > down_after:
            raise OSError("no licence")
        return mast(*design)

    def run(output, **keywords):
        keywords |= {"simulations": budget, "asynchronous": asynchronous}
        workers, declared = Scripted(3, uneven(2)), problem(masts, replications=replications)
        return workers.optimize(declared, algorithm, output=output, resume=True, **keywords)

    masts, down_after = Masts(licensed), np.inf
    whole = run("whole.h5")
    down_after = (whole.record.simulations.column("stage") == 0).sum() + 20
    for output, keywords, message in (
        ("a.h5", {}, "seems to be down"),
        ("b.h5", {"on_failure": "stop"}, "an evaluation failed: case w"),
    ):
        masts.calls.clear()
        with pytest.raises(vede.RunError, match=message):
            run(output, **keywords)
    down_after = np.inf
    for resumed in map(run, ("a.h5", "b.h5")):
        assert not resumed.failures
        assert len(resumed.X) >= 0.8 * len(whole.X)
        assert_whole(resumed)
        if not asynchronous:
            assert_same(resumed, whole)


def test_an_optimizer_asks_on_past_a_long_run_of_repeats():
    declared = vede.Problem(None, [(0, 1)], 1, cases=[{"w": 1}, {"w": 2}])
    search = vede.Optimizer(declared, "demo", population=6, evaluations=200, seed=1, output="r.h5")
    while trials := search.ask(1):
        search.tell(trials[0], float(trials[0].x.sum() * trials[0].given["w"]))
    assert (search.result().stop_reason, search.result().evaluations) == ("evaluations", 200)


def test_a_retry_repeats_one_simulation():
    def once(width, depth, angle):
        assert len(masts.calls) != 11
        return mast(width, depth, angle)

    masts = Masts(once)
    result = solve(problem(masts, retries=1), population=4, evaluations=4)
    assert (result.failures, result.simulations) == (0, 32)
    assert sorted(Counter(masts.calls).values())[-2:] == [1, 2]


def test_an_interrupt_loses_no_simulation_and_a_recheck_costs_one():
    masts, keywords = (
        Masts(),
        {"population": 4, "simulations": 96, "output": "r.h5", "resume": True},
    )
    with pytest.raises(OSError, match="power"):
        Scripted(3, script=[(2.5, OSError("power"))]).optimize(problem(masts), **keywords)
    assert (vede.load("r.h5").evaluations, vede.load("r.h5").simulations) == (0, 6)
    result = Scripted(3).optimize(problem(masts), **keywords)
    assert [call[0] for call in masts.calls].count(None) == 1
    assert len(masts.calls) == 97
    assert_same(result, solve(problem(), population=4, simulations=96))
    changed = problem(lambda width, depth, angle: mast(width, 1.1 * depth, angle))
    with pytest.raises(vede.InputError, match=r"in case w\d, \w+ was"):
        solve(changed, **keywords | {"simulations": 200})


def test_ten_thousand_cases():
    angles = np.linspace(0, 1.5, 10_000)
    declared = problem(cases=[{"angle": angle} for angle in angles])
    result = solve(declared, "vede-surrogate", population=2, simulations=11_000, output="r.h5")
    by_case = vede.load("r.h5").by_case["sway"]
    np.testing.assert_allclose(by_case, true_outputs(result.X, angles)["sway"])
    assert len(vede.show("r.h5").splitlines()) < 100


@pytest.mark.lengthy
def test_the_surrogate_learns_which_cases_govern():
    result = solve(problem(), "vede-surrogate", simulations=320, output="r.h5")
    history, hypervolume = result.history, vede.indicators.hypervolume
    found = history.by_case["sway"][history.stopped][20:]
    true = true_outputs(history.X[history.stopped][20:])["sway"]
    assert (~np.isnan(found)).sum(axis=1).mean() < 3
    assert (np.nanmax(found, axis=1) > 0.98 * true.max(axis=1)).mean() > 0.8
    best = solve(problem(), "vede-adaptive", evaluations=2000).F
    reference = best.max(axis=0) * 1.1
    assert hypervolume(result.F, reference) > 0.95 * hypervolume(best, reference)


def test_patience_counts_the_progress_of_designs_that_were_put_off():
    declared = problem(cases=[{"angle": angle} for angle in np.linspace(0, 1.5, 40)])
    keywords = {"population": 4, "patience": 3, "improvement": 0.01, "evaluations": 400}
    hidden = vede.Problem(declared.evaluate, [(0.5, 2)] * 2, 2, 1, vectorized=True)
    ours, plain = (solve(each, "vede-surrogate", **keywords) for each in (declared, hidden))
    assert ours.stop_reason == plain.stop_reason == "stagnation"
    assert ours.evaluations > 0.7 * plain.evaluations


def test_the_reports_name_the_governing_case_and_the_limit_that_stopped_designs():
    winds = {"<b>=calm": {"angle": 0.0}, "gale": {"angle": 0.8}}
    result = solve(problem(cases=winds), "vede-adaptive", evaluations=200, output="r.h5")
    text = vede.show("r.h5")
    assert "stress is governed by gale (100%)" in text
    assert "The compromise, by case." in text
    assert f" {result.history.stopped.sum()} designs, as they would not" in text
    assert "stress <= 2 is active" in text
    assert "it stopped" in text
    table = result.to_dataframe("history")
    np.testing.assert_array_equal(table["sway@gale"], result.history.by_case["sway"][:, 1])
    assert table["stopped"].tolist() == result.history.stopped.tolist()
    vede.export("r.h5", "front.csv")
    assert solve(problem(cases=winds), initial="front.csv", evaluations=1).feasible
    other = solve(problem(cases=winds), "gde3", evaluations=200)
    assert "differ in their numbers of simulations" in str(vede.compare([result, other]))
    vede.plot("r.h5", "r.html")
    assert "<b>=calm" not in Path("r.html").read_text()
