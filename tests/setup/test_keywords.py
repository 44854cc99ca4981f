"""`optimize`, `Optimizer`, the flags and a description mean the same by a keyword."""

import inspect
import re
from pathlib import Path

import pytest
from jobs import ROOT, write
from oracles import Spy, bowl_problem, bowls, solve

import vede
from vede.setup.keywords import TABLE

DESCRIPTION = """
    command = ["echo", "{{x}}", "-{{x}}"]
    variables = { x = [0, 1] }
    objectives = { a = "min", b = "min" }

    [search]
    algorithm = "demo"
    population = 6
    evaluations = 9
    output = "lab.h5"
    resume = true
    time_limit = 600
"""


def test_the_table_has_the_keywords_of_optimize_and_of_the_manual():
    names = set(inspect.signature(vede.optimize).parameters) - {"problem", "misspelt"}
    assert names == {*TABLE, "comm"}
    section = (ROOT / "docs/api.md").read_text().split("## optimize")[1].split("## Optimizer")[0]
    rows = [line.split("|")[1] for line in section.splitlines() if line.startswith("| `")]
    assert set(re.findall(r"`(\w+)`", "".join(rows))) == names


def test_an_optimizer_takes_a_descriptions_table_and_says_what_it_leaves(capsys):
    with vede.Optimizer(write("p.toml", DESCRIPTION), population=8) as search:
        assert len(search.ask(20)) == 9
        settings = search.result().settings
    assert (settings["algorithm"][0]["name"], settings["population"]) == ("demo", 8)
    assert (settings["history"], settings["time_limit"]) == (True, None)
    assert "does not use time_limit" in capsys.readouterr().err
    settings = vede.optimize("p.toml").settings
    assert (settings["population"], settings["time_limit"]) == (8, 600)


@pytest.mark.parametrize(
    "keyword",
    [{"time_limit": 5}, {"lookahead": 4}, {"on_failure": "stop"}, {"asynchronous": False}],
)
def test_what_it_cannot_honour_it_refuses(keyword):
    with pytest.raises(vede.InputError, match="is for `optimize`"):
        vede.Optimizer("zdt1", **keyword)


def test_it_rechecks_if_asked_to():
    keywords = {"output": "r.h5", "resume": True}
    solve(bowl_problem(), evaluations=30, asynchronous=True, **keywords)
    before = Path("r.h5").read_bytes()
    for function, message in ((None, "no function"), (lambda x: bowls(x + 1), "function changed")):
        with pytest.raises(vede.InputError, match=message):
            vede.Optimizer(bowl_problem(function), recheck=True, **keywords)
        assert ([p.name for p in Path().iterdir()], Path("r.h5").read_bytes()) == (["r.h5"], before)
    for recheck, calls in ((None, 0), (True, 1)):
        vede.Optimizer(bowl_problem(spy := Spy()), recheck=recheck, **keywords).close()
        assert len(spy.X) == calls


@pytest.mark.parametrize("progress", [None, True])
def test_it_shows_progress_if_asked_to(progress, capsys, monkeypatch):
    monkeypatch.setattr("vede.session.progress.BAR_SECONDS", 0)
    monkeypatch.setattr("vede.session.progress.LOG_SECONDS", (0, 600))
    search = vede.Optimizer(bowl_problem(None), evaluations=4, progress=progress)
    search.tell(search.ask()[0], (1, 2))
    said = capsys.readouterr().err
    assert "25%  1 evaluation" in said if progress else not said


def test_a_lowered_budget_counts_whatever_is_told():
    keywords = {"output": "r.h5", "resume": True}
    with vede.Optimizer(bowl_problem(None), evaluations=20, **keywords) as search:
        search.ask(8)
    with vede.Optimizer(bowl_problem(None), evaluations=4, **keywords) as search:
        for trial, reason in zip(search.pending[:4:-1], ["running"] * 3, strict=True):
            search.tell(trial, bowls(trial.x))
            assert search.result().stop_reason == reason
    result = vede.optimize(bowl_problem(spy := Spy()), recheck=False, **keywords)
    assert (result.stop_reason, len(result.history), len(spy.X)) == ("evaluations", 4, 1)
