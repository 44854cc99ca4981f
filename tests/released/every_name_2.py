"""A user's program, written against the second release. It uses every public name and keyword
that every_name.py does not."""

import json
import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import h5py
import numpy as np

import vede

seen = []


def panel(sheet, twist, skin, plies, order, bolts):
    now = vede.current()
    seen.append((now.number, now.slot))
    mass = sheet * (8 if plies is None else plies) + order[0] + bolts.sum()
    return {"mass": mass, "sag": 1 / sheet + twist @ twist, "lift": 0.5, "price": len(skin)}


variables = {
    "sheet": vede.Real(low=0.5, high=6, log=False, step=0.25, size=None, when=None),
    "twist": vede.Real(-5, 5, size=2),
    "skin": vede.Choice(options=["steel", "cfrp"], ordered=False, size=None, when=None),
    "plies": vede.Integer(low=2, high=20, when={"skin": ["cfrp"]}),
    "order": vede.Permutation(3, when=None),
    "bolts": vede.Integer(0, 3, size=2),
}
described = {
    "variables": variables,
    "objectives": ["mass", "sag"],
    "constraints": {"mass": {"min": 1, "max": 60}},
    "equalities": {"lift": 0.5},
    "extras": ["price"],
    "allowed": [lambda twist: twist[0] - twist[1]],
}
problem = vede.Problem(panel, **described, ranks=1, isolate=False, retries=1)

with ThreadPoolExecutor(2) as pool:
    result = vede.optimize(
        problem,
        "vede-adaptive",
        population=10,
        evaluations=60,
        executor=pool,
        workers=2,
        asynchronous=True,
        output="panel.h5",
        history=True,
    )
assert sorted(number for number, _ in seen) == list(range(60))
assert {slot for _, slot in seen} <= {0, 1}
assert (vede.current().number, vede.current().comm.size) == (None, 1)
for each in (result, vede.load("panel.h5")):
    assert list(each.outputs) == ["mass", "sag", "lift", "price"]
    assert each.constraint_names == ["mass <= 60", "mass >= 1", "lift = 0.5"]
    for part in (each.front, each.archive, each.population, each.history):
        assert np.array_equal(part.outputs["mass"], part.F[:, 0])
    assert len(each.to_dataframe("history")) == 60
    assert each.settings["asynchronous"]
    assert "<table" in each._repr_html_()

warm = vede.optimize(problem, "vede-surrogate", initial=result, evaluations=4, progress=False)
assert warm.evaluations == 4
assert (warm.archive.F.min(axis=0) <= result.archive.F.min(axis=0)).all()

recipe = vede.Problem(None, **described)
with vede.Optimizer(
    problem=recipe,
    algorithm="gde3",
    evaluations=12,
    generations=9,
    patience=50,
    improvement=0.01,
    population=8,
    islands=2,
    seed=1,
    topology="ring",
    migration_interval=1,
    migrants=1,
    output="lab.h5",
    resume=False,
    overwrite=True,
    recheck=True,
    history=True,
    initial=None,
    front_size=3,
    progress=True,
) as search:
    first, second, third = search.ask(count=3)
    search.tell(number=first.number, outputs=panel(**first.x))
    search.tell(second, None)
search = vede.Optimizer(recipe, output="lab.h5", resume=True, recheck=False, progress=False)
assert [trial.number for trial in search.pending] == [third.number] == [2]
assert (search.result().evaluations, search.result().failures) == (2, 1)
while trials := search.pending or search.ask():
    search.tell(trials[0].number, panel(**trials[0].x))
search.close()
assert (search.result().stop_reason, search.result().evaluations) == ("evaluations", 12)

assert vede.plot(result, "panel.html") == Path("panel.html")
assert vede.plot(run=result, output=None, kind="all") is not None
assert vede.export(result, part="failed") is not None

with h5py.File("panel.h5") as file:
    assert (file.attrs["format_version"] >= 2, file.attrs["repeats"]) == (True, 0)
    for group, datasets in {
        "names": "outputs",
        "front": "outputs",
        "archive": "outputs",
        "population": "outputs",
        "history": "outputs seconds",
        "log": "evaluation X F G outputs seconds",
    }.items():
        assert set(datasets.split()) <= set(file[group]), group


def command(*words):
    return subprocess.check_output([sys.executable, "-m", "vede", *words], text=True)


for name in ("starter.py", "starter.toml"):
    command("new", name)
    tried = json.loads(command("try", name, "--json", "--repeat", "2"))
    assert {"x", "outputs", "folder", "sources", "limits", "failure", "repeats"} <= set(tried)
for name, flags in {"run": "asynchronous no-asynchronous", "try": "from evaluation"}.items():
    said = command(name, "--help").replace(",", " ").split()
    assert {f"--{flag}" for flag in flags.split()} <= set(said), name
