"""Arrays and matches in a description's [read]."""

from pathlib import Path

import numpy as np
import pytest
from jobs import write

import vede
from vede.loading import as_problem

QUIET = {"seed": 1, "progress": False}


def described(read, more=""):
    write("out.template", "t,A,B\n0,{{a}},1\n1,{{2*a}},2\n2,{{3*a}},4\n")
    write("modes.json", '{"modes": [{"f": 3}, {"f": 5}]}')
    write("m.csv", "t;A;B;sd\n0,5;1,5;1,5;1\n2;;6;2\n")
    text = 'steps = ["cp modes.json out.json", "cat out.csv"]\n[variables]\na = [0.5, 2]\n'
    text += f'[inputs]\n"out.csv" = "out.template"\n[objectives]\ny = "min"\n{more}\n[read]\n{read}'
    return as_problem(write("p.toml", text))


def outputs_of(read):
    result = vede.optimize(described(read), initial=[[1.0]], evaluations=1, **QUIET)
    return {name: values[0].tolist() for name, values in result.outputs.items()}


@pytest.mark.parametrize(
    ("entry", "expected"),
    [
        ('{ column = "B", take = "all" }', [1, 2, 4]),
        ('{ column = ["B", 2], take = "all" }', [1, 1, 2, 2, 4, 3]),
        ('{ column = ["A", "B"], row = -1 }', [3, 4]),
        ('{ column = ["A", "B"], take = "sum" }', 13),
        ('{ value = "c2 * c3", take = "all" }', [1, 4, 12]),
        ("{ pattern = '^(\\d),', take = 'all' }", [0, 1, 2]),
        ('{ file = "out.json", key = "modes.f", take = "all" }', [3, 5]),
    ],
)
def test_arrays_are_read(entry, expected):
    assert outputs_of(f'y = "a"\nv = {entry}')["v"] == expected


CURVES = """
t = { column = "t", take = "all" }
b = { column = "B", take = "all" }
both = { column = ["A", "B"], take = "all" }
swapped = { column = ["B", "A"], take = "all" }
"""


@pytest.mark.parametrize(
    ("entry", "expected"),
    [
        ('{ match = "b", x = "t", measured = "m.csv", at = "t", column = "B" }', 2**0.5),
        ('{ match = "b", x = "t", measured = "m.csv", at = 1, sigma = "sd" }', 0.5**0.5),
        ('{ match = "both", x = "t", measured = "m.csv", column = ["A", "B"] }', (4 / 3) ** 0.5),
        ('{ match = "both", x = "t", measured = "m.csv", sigma = "sd" }', (1 / 3) ** 0.5),
        ('{ match = "swapped", x = "t", measured = "m.csv" }', (4 / 3) ** 0.5),
        ('{ match = "b", measured = [1, nan, 8], sigma = 2 }', 2**0.5),
        ('"max(diff(b)) + b[0]"', 3),
    ],
)
def test_formulas_of_arrays(entry, expected):
    assert outputs_of(f"y = {entry}{CURVES}")["y"] == pytest.approx(expected)


@pytest.mark.parametrize(
    ("entry", "message"),
    [
        ('{ match = "bb", measured = "m.csv" }', "line 10, read.y: unknown output 'bb'"),
        ('{ match = "b" }', "measured is missing"),
        ('{ match = "b", measured = "m.csv", column = "C" }', "m.csv: it has no column 'C'"),
        ('{ match = "b", measured = "m.csv", take = "all" }', "unknown .*'take'"),
        ('"b"', "the objective y is an array of 3"),
    ],
)
def test_mistakes_are_named(entry, message):
    with pytest.raises(vede.InputError, match=message):
        outputs_of(f"y = {entry}{CURVES}")


def test_new_measurements_stop_a_resume_and_are_applied_in_a_warm_start():
    read = f'y = {{ match = "both", x = "t", measured = "m.csv", column = [2, 3] }}{CURVES}'
    keywords = {"population": 6, "evaluations": 12, "output": "r.h5", "history": True, **QUIET}
    earlier = vede.optimize(described(read, "[constraints]\nboth = { min = 0.6 }"), **keywords)
    assert np.allclose(earlier.history.G[:, 0], 0.6 - np.minimum(earlier.history.X[:, 0], 1))
    Path("m.csv").write_text("t,A,B\n0,2,\n")
    with pytest.raises(vede.InputError, match="formula 'y' changed"):
        vede.optimize("p.toml", resume=True, **keywords)
    taken = vede.Optimizer("p.toml", initial="r.h5").result()
    assert taken.F.item() == pytest.approx(2 - earlier.history.X.max())
