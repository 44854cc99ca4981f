"""A user's program, written against the first release. It uses every public name and keyword."""

import json
import subprocess
import sys
from dataclasses import dataclass
from pathlib import Path

import h5py
import numpy as np

import vede


def beam(width, height, ribs, metal):
    if width > 4.8:
        raise ValueError("too wide")
    return width * height + ribs, width * height**3 * len(metal), height - 4 * width, 0.01


variables = {
    "width": vede.Real(low=1, high=5, log=True),
    "height": (5, 15),
    "ribs": vede.Integer(low=0, high=3),
    "metal": vede.Choice(options=["tin", "steel"]),
}
problem = vede.Problem(
    function=beam,
    variables=variables,
    objectives={"mass": "min", "stiffness": "max"},
    constraints=["slender"],
    equalities=["gap"],
    vectorized=False,
    timeout=None,
    tolerance=0.1,
    name="beam",
)
assert problem.evaluate(X=[[2, 10, 1, "tin"]]).tolist() == [[21, 6000, 2, 0.01]]
assert (problem.function, problem.vectorized, problem.timeout) == (beam, False, None)
assert vede.Problem(lambda x: x, [(0, 1)] * 2, 2, 0, 0, False, 5).timeout == 5


@dataclass
class Steps(vede.Algorithm):
    length: float = 0.1

    def smallest_island(self):
        return 3

    def start(self, state):
        assert isinstance(state, vede.State)
        assert (state.islands, state.inequalities, state.tolerance) == (2, 1, 0.1)
        assert state.objective == state.island
        state.told = 0

    def ask(self, state, count):
        assert state.cursor + count == state.size
        low, high = state.bounds
        parents = state.population.X[:count]
        return parents + self.length * (high - low) * state.rng.normal(size=parents.shape)

    def tell(self, state, points):
        assert isinstance(points, vede.Points)
        assert (points.F.shape[1], points.G.shape[1], len(points.V)) == (2, 2, len(points))
        state.told += len(points)
        self.admit(state, points)

    def emigrants(self, state, count):
        return super().emigrants(state, count).copy()

    def immigrate(self, state, points):
        super().immigrate(state, points.without_failures())


seen = []


def watch(status):
    seen.append((status.generation, status.evaluations, len(status.population)))
    assert status.failures <= status.evaluations
    return status.seconds > 600 or not len(status.archive)


result = vede.optimize(
    problem=problem,
    algorithm=[Steps(), vede.get_algorithm(name="gde3", CR=0.6)],
    evaluations=200,
    generations=50,
    time_limit=600,
    patience=40,
    improvement=0.01,
    population=20,
    islands=2,
    seed=1,
    topology="two-way-ring",
    migration_interval=2,
    migrants=2,
    workers=1,
    lookahead=0,
    output="beam.h5",
    resume=False,
    overwrite=True,
    recheck=True,
    history=True,
    initial=[[2, 7, 1, "tin"]],
    on_failure="continue",
    front_size=5,
    comm=None,
    callback=watch,
    progress=False,
)
assert seen == [(g, 20 * g, 20) for g in range(1, 11)]
for each in (result, vede.load(path="beam.h5")):
    assert isinstance(each, vede.Result)
    assert (each.X.shape, each.F.shape, each.G.shape) == ((5, 4), (5, 2), (5, 2))
    for part in (each.front, each.archive, each.population, each.history):
        assert len(part) == len(part.X) == len(part.F) == len(part.G) == len(part.island)
    assert (each.feasible, each.stop_reason, each.seed) == (True, "evaluations", 1)
    assert (each.evaluations, each.generations, len(each.history)) == (200, 10, 200)
    assert each.failures == len(each.failed) > 0
    assert (each.failed[0].cause, each.failed[0].x[0] > 4.8) == ("ValueError: too wide", True)
    assert (each.settings["migrants"], each.output, each.seconds > 0) == (2, Path("beam.h5"), True)
    names = [*each.variable_names, *each.objective_names, *each.constraint_names]
    assert names == [*variables, "mass", "stiffness", "slender", "gap"]
    assert list(each.to_dataframe(part="archive").columns) == [*names, "island"]

row = vede.compromise(run=result, weights={"mass": 2}, limits=["metal = steel"])
assert result.archive.X[row, 3] == "steel"
assert "compromise" in vede.show(run="beam.h5", weights=None, limits=())
assert vede.plot(run=result, output="front.svg", kind="front") == Path("front.svg")
assert len(json.loads(vede.export(run=result, output=None, part="history", format="json"))) == 200
assert "zdt1" in vede.catalogue()
assert vede.__version__.count(".") == 2

zdt = vede.get_problem(name="zdt1", variables=4)
assert vede.get_problem("dtlz2", objectives=4).evaluate(np.full(13, 0.5)).shape == (1, 4)
runs = [vede.optimize(zdt, name, generations=20, seed=1, progress=False) for name in (None, "demo")]
assert runs[0].settings["algorithm"][0]["name"] == "vede-adaptive"
assert runs[0].settings["population"] == 100
comparison = vede.compare(runs=runs, output=None, same_problem=False)
assert (len(comparison.values), len(comparison.p_values), bool(comparison.text)) == (2, 3, True)
true, F, measures = vede.true_front(problem=zdt, size=500), runs[0].F, vede.indicators
for name in ("convergence", "generational_distance", "igd", "igd_plus", "epsilon"):
    assert 0 < getattr(measures, name)(F=F, front=true) < 0.1
assert measures.spread(F=F, front=true, gaps=()) > 0
assert measures.generalised_spread(F=F, front=true) > 0
assert measures.coverage(A=F, B=F + 1) == 1
assert measures.volume_difference(A=F, B=F + 1) > 0
assert measures.hypervolume(F=[[0, 0]], reference=[2, 3]) == 6

for kind, base, wrong in (
    (vede.InputError, ValueError, lambda: vede.optimize("zdt9")),
    (vede.RunError, RuntimeError, lambda: vede.optimize(vede.Problem(lambda x: None, [(0, 1)], 1))),
):
    try:
        wrong()
        raise AssertionError(kind)
    except base as error:
        assert isinstance(error, kind)  # noqa: PT017

with h5py.File("beam.h5") as file:
    attributes = "format_version seed evaluations failures seconds stop_reason"
    assert {*attributes.split(), "problem", "settings", "versions"} <= set(file.attrs)
    for group, datasets in {
        "names": "X F G",
        "front": "X F G evaluation island row",
        "archive": "X F G evaluation island",
        "population": "X F G island",
        "history": "evaluation X F G",
        "failed": "evaluation X cause",
        "progress": "evaluations seconds archive_size failures violation best worst",
        "trace": "evaluations F",
        "timing": "evaluating bookkeeping waiting",
    }.items():
        assert set(datasets.split()) <= set(file[group]), group
    assert file["history/evaluation"][()].tolist() == list(range(200))
    assert np.array_equal(file["history/G"], result.history.G, equal_nan=True)
    assert file["checkpoint"].dtype == np.uint8

SEARCH = "algorithm population islands seed topology migration-interval migrants lookahead"
for command, flags in {
    "run": f"{SEARCH} evaluations generations time-limit patience improvement on-failure output "
    "no-output resume overwrite recheck no-recheck history no-history initial front-size workers "
    "progress no-progress",
    "show": "weight limit",
    "plot": "output kind",
    "export": "output part format",
    "compare": "output same-problem",
    "list": "",
    "reproduce": "output runs workers",
    "speedup": f"{SEARCH} evaluations generations nodes cost sleep scaling repeats no-baseline "
    "launcher hostfile output overwrite",
    "doctor": "",
}.items():
    said = subprocess.check_output([sys.executable, "-m", "vede", command, "--help"], text=True)
    assert {f"--{flag}" for flag in flags.split()} <= set(said.replace(",", " ").split()), command
