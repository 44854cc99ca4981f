"""What the first release gave and wrote, later ones give and read."""

import json
import shutil
from pathlib import Path

import h5py
import numpy as np
import pytest
from jobs import python
from oracles import solve
from released import cases

import vede

RECORDED = json.loads((cases.HERE / "version-1/digests.json").read_text())


def copy_of(name, pattern="*"):
    for path in cases.HERE.glob(f"version-1/{name}.h5{pattern}"):
        shutil.copy(path, ".")
    return f"{name}.h5"


@pytest.mark.lengthy
@pytest.mark.parametrize("algorithm", RECORDED["bits"])
def test_a_seed_gives_the_bits_of_the_first_release(algorithm):
    digests = {
        kind: cases.digest(vede.optimize(problem, **keywords))
        for kind, (problem, keywords) in cases.searches(algorithm).items()
    }
    assert digests == RECORDED["bits"][algorithm]


@pytest.mark.parametrize("name", cases.FILES)
def test_its_files_open_whole_and_resume_to_the_bits_of_an_unbroken_run(name):
    problem, _, budget = cases.FILES[name]
    # A journal adds to what that release saw, so it comes second.
    path, recorded = copy_of(name, pattern=""), RECORDED["files"][name]
    before = Path(path).read_bytes()
    assert cases.digest(vede.load(path)) == recorded["stored"]
    seen = vede.load(copy_of(name))
    assert not seen.settings["history"] or len(seen.history) == seen.evaluations
    assert Path(path).read_bytes() == before
    for evaluations in (budget - 7, budget):
        resumed = solve(problem, None, seed=None, evaluations=evaluations, output=path, resume=True)
    assert cases.digest(resumed) == cases.digest(vede.load(path)) == recorded["resumed"]
    assert [found.name for found in Path().glob(f"{name}.h5*")] == [path]


def test_what_its_journal_holds_is_not_evaluated_again():
    path, calls = copy_of("killed"), []
    assert vede.load(path).evaluations == 41
    problem = cases.bracket_problem(lambda **x: calls.append(x) or cases.bracket(**x))
    result = vede.optimize(problem, output=path, resume=True, recheck=False)
    assert len(calls) + result.record.repeats == 90 - 41


def test_its_runs_compare_with_new_ones_of_the_same_description():
    new = solve(cases.FILES["limits"][0], "demo", population=8, generations=2)
    assert len(vede.compare([copy_of("limits"), new]).values) == 2


def test_resuming_leaves_its_datasets_in_place():
    def datasets(path):
        found = {}
        with h5py.File(path) as file:
            file.visititems(lambda name, item: found.update({name: getattr(item, "shape", ())}))
            return {name: file[name][()] for name, shape in found.items() if shape}

    before = datasets(path := copy_of("limits"))
    vede.optimize(cases.FILES["limits"][0], output=path, resume=True)
    with h5py.File(path) as file:
        for name, old in before.items():
            if not name.startswith(("timing", "checkpoint")):
                assert file[name].dtype == old.dtype, name
                np.testing.assert_array_equal(file[name][()], old, name)


@pytest.mark.lengthy
def test_a_program_that_uses_every_public_name():
    python(cases.HERE / "every_name.py")
