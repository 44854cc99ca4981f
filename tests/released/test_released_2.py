"""What the second release gave and wrote, later ones give and read."""

import json
import shutil
from pathlib import Path

import numpy as np
import pytest
from jobs import python
from released import cases_2
from released.cases import HERE
from released.cases_2 import FILES, panel, panel_problem, whole_digest

import vede

RECORDED = json.loads((HERE / "version-2/digests.json").read_text())


def copy_of(name, pattern="*"):
    for path in HERE.glob(f"version-2/{name}.h5{pattern}"):
        shutil.copy(path, ".")
    return f"{name}.h5"


@pytest.mark.lengthy
@pytest.mark.parametrize("algorithm", [a for a in cases_2.PINNED if "vede-surrogate" not in a])
def test_a_seed_gives_the_bits_of_the_second_release(algorithm):
    """vede-surrogate has since become a better search."""
    assert cases_2.bits_of(algorithm) == RECORDED["bits"][algorithm]


@pytest.mark.parametrize("name", FILES)
def test_its_files_open_whole(name):
    path = copy_of(name, pattern="")  # the journal would add to what that release saw
    before = Path(path).read_bytes()
    assert whole_digest(vede.load(path)) == RECORDED["files"][name]["stored"]
    assert Path(path).read_bytes() == before


@pytest.mark.parametrize("name", FILES)
def test_its_files_resume_and_nothing_is_lost_or_evaluated_twice(name):
    (keywords, budget), recorded, calls = FILES[name], RECORDED["files"][name], []
    stored = vede.load(path := copy_of(name))
    before = stored.history
    done = {"killed": cases_2.CALLS_BEFORE_THE_KILL, "pending": 30, "pending-killed": 30}
    done = done.get(name.removeprefix("asynchronous-"), len(before))
    problem = panel_problem(lambda **x: calls.append(x) or panel(**x))
    keywords = {"output": path, "resume": True, "recheck": False, "progress": False}
    resumed = vede.optimize(problem, evaluations=budget, **keywords)
    assert (resumed.evaluations, resumed.stop_reason) == (budget, "evaluations")
    assert len(calls) + resumed.record.repeats - stored.record.repeats == budget - done
    designs = [repr(x) for x in resumed.history.X.tolist()]
    assert {repr(x) for x in before.X.tolist()} <= set(designs)
    assert len(set(designs)) == budget - resumed.record.repeats
    if "resumed" in recorded and "vede-surrogate" not in FILES[name][0]["algorithm"]:
        assert whole_digest(resumed) == recorded["resumed"]


@pytest.mark.parametrize("name", ["pending", "pending-killed"])
def test_its_pending_trials_are_still_pending(name):
    with vede.Optimizer(panel_problem(None), output=copy_of(name), resume=True) as search:
        pending = {str(t.number): [t.x["sheet"], t.x["gap"], *t.x["twist"]] for t in search.pending}
        assert pending == RECORDED["files"][name]["pending"]
        for trial in search.pending:
            search.tell(
                trial.number, {"mass": trial.number / 100, "sag": -trial.number, "price": 1}
            )
        assert np.array_equal(search.result().archive.F[:, 1], [-int(n) for n in pending])


@pytest.mark.lengthy
def test_a_program_that_uses_every_name_that_it_added():
    python(HERE / "every_name_2.py")
