"""Design spaces in a description."""

import json
from pathlib import Path

import pytest
from jobs import lines, python, vede_run, write
from oracles import solve

import vede
from vede.loading import as_problem

DESCRIPTION = """
command = ["sh", "-c", "echo $0 $1 >> %s/seen; echo 1", "{{sheet}} {{twist:.3f}} {{skin}}",
    "{{plies}} {{holes}} {{order}} {{2 * twist[1]:.3f}}"]
allowed = ["0 < twist[0] <= twist[1]", "sum(twist) + holes <= 9.5", "plies >= 4", "skin != 'tin'"]
objectives = ["mass", "first"]

[variables]
sheet = { low = 0.1, high = 0.5, step = 0.1 }
twist = { low = -5, high = 5, size = 2 }
skin = { choices = ["steel", "ply", "tin"], ordered = false }
plies = { low = 2, high = 8, integer = true, step = 2, when = { skin = ["ply"] } }
holes = { low = 1, high = 3, integer = true, when = { skin = "steel" }, off = 0 }
order = { permutation = 3 }

[read]
one = { column = 1 }
mass = "sheet + holes - max(twist)"
first = "order[0] - sheet"
"""


def description(old="", new=""):
    return write("p.toml", (DESCRIPTION % Path.cwd()).replace(old, new))


@pytest.mark.lengthy
def test_the_program_sees_only_allowed_designs_as_a_person_would_write_them():
    vede_run(description(), "--evaluations", 60, "--population", 20, "--history", ranks=3)
    seen = [line.split() for line in lines("seen")]
    assert len(seen) == 60
    for sheet, a, b, skin, plies, holes, *order, twice in seen:
        assert sheet in ("0.1", "0.2", "0.3", "0.4", "0.5")
        assert 0 <= float(a) <= float(b) <= 9.502 - float(a) - int(holes)
        assert (skin, plies, holes) in [
            *(("steel", "2", n) for n in "123"),
            *(("ply", n, "0") for n in "468"),
        ]
        assert (sorted(order), float(twice)) == (
            ["0", "1", "2"],
            pytest.approx(2 * float(b), abs=2e-3),
        )
    assert {row[3] for row in seen} == {"steel", "ply"}
    changed = description("sheet + holes", "sheet + 2 * holes")
    warm = solve(changed, None, initial="p.h5", evaluations=1, population=4)
    for x, f in zip(warm.X, warm.F, strict=True):
        assert f[0] == pytest.approx(x[0] + 2 * (x[5] or 0) - x[2])


def test_try_starts_from_an_allowed_design_and_names_the_check_that_is_broken():
    x = json.loads(python("-m", "vede", "try", description(), "--json").stdout)["x"]
    assert 0 < x["twist"][0] <= x["twist"][1]
    said = python("-m", "vede", "try", "p.toml", "twist=0.2,0.1", status=2).stderr
    assert "is not allowed, by '0 < twist[0] <= twist[1]'" in said
    assert len(lines("seen")) == 1


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("plies >= 4", "plies - 4", "line 4, allowed: expected a comparison"),
        ("plies >= 4", "twist[2] > 0", r"an array of 2 has no \[2\]"),
        ('skin = ["ply"]', 'skin = ["plywood"]', "variable 'plies', when: skin is 'plywood'"),
        ("size = 2", "size = 2, off = 0", "line 9, variables.twist: off needs when"),
        ("permutation = 3", "permutation = 3, size = 2", "line 13"),
        ("{{order}}", "{{order[1]}}", r"no input file or argument has {{order\[2\]}}"),
    ],
)
def test_mistakes_are_named(old, new, message):
    with pytest.raises(vede.InputError, match=message):
        as_problem(description(old, new))
