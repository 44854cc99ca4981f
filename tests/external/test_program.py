import codecs
import math
import sys
from pathlib import Path

import numpy as np
import pytest
from jobs import ROOT, alive, lines, require_program, vede_run, write
from oracles import assert_same, solve

import vede
from vede.external.formats import FORMATS
from vede.loading import as_problem
from vede.problems.faults import EvaluationFailed

DESCRIPTION = """\
command = ["sh", "sim.sh", "{{n}}"]
[variables]
x = [0, 1]
n = { low = 1, high = 3, integer = true }
[objectives]
a = "min"
b = "max"
[constraints]
b = { min = 2 }
[inputs]
"in.txt" = "in.template"
"""


@pytest.fixture
def description():
    write("sim.sh", 'echo "starting 1 job"; echo "$(cat in.txt) $1"')
    write("in.template", "{{x}}")
    return Path(write("p.toml", DESCRIPTION))


def test_a_program_is_optimised_and_leaves_no_folders(description):
    result = solve(description, population=10, generations=3)
    assert np.array_equal(result.archive.F, result.archive.X)
    assert np.array_equal(result.G[:, 0], 2 - result.X[:, 1])
    assert result.constraint_names == ["b >= 2"]
    assert list(Path("vede-p").iterdir()) == []


@pytest.mark.parametrize(
    "saved",
    [
        codecs.BOM_UTF8 + DESCRIPTION.replace("\n", "\r\n\r\n").encode(),
        DESCRIPTION.encode("utf-16"),
        DESCRIPTION.encode("utf-16-be"),
        DESCRIPTION.replace("[variables]", "[Variables]").replace('"max"', '"MAX"').encode(),
        DESCRIPTION.replace('["sh", "sim.sh", "{{n}}"]', '"sh sim.sh {{n}}"').encode(),
    ],
)
def test_descriptions_as_people_save_them(description, saved):
    description.write_bytes(saved)
    problem = as_problem(description)
    assert problem.spec.directions == ["min", "max"]
    assert problem.evaluate([0.25, 3]).tolist() == [[0.25, 3, -1]]


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("[0, 1]", "[2, 1]", "line 3, variables.x: low"),
        ("[0, 1]", "[0,5, 1]", "line 3, variables.x: expected"),
        ("low = 1", "low = 1,5", "line 4.*decimal point"),
        ("integer", "intger", "line 4.*Did you mean 'integer'"),
        ('"max"', '"most"', "line 7, objectives.b: unknown direction"),
        ("[inputs]", "[input]", "line 10.*Did you mean 'inputs'"),
        ("{{n}}", "{{m}}", "line 1, command: in {{m}}: unknown variable"),
        ("{{n}}", "{{x:d}}", "line 1, command: .*format code"),
        ("{{n}}", "3", "line 4, variables.n: no input file or argument"),
        ('"sh"', '"no-such-program"', "line 1, command: 'no-such-program' is no executable"),
        ('"in.txt"', '"../in.txt"', "inside the evaluation's folder"),
        ("in.template", "gone", "line 11.*cannot read"),
        ('["sh", "sim.sh", "{{n}}"]', '"sh sim.sh {{n}} > out"', "no shell"),
        ("[variables]", "#" * 2**20 + "\n[variables]", "limit of 1 MiB"),
    ],
    ids=range(14),
)
def test_wrong_descriptions_name_the_line(description, old, new, message):
    description.write_text(DESCRIPTION.replace(old, new))
    with pytest.raises(vede.InputError, match=message):
        as_problem(description)


@pytest.mark.parametrize(
    ("form", "text", "expected"),
    [
        ("numbers", "step 1 of 2\n 1.5D+01, -.5d-1\ndone", [15, -0.05]),
        ("numbers", "1\n\n2\n", [1, 2]),
        ("numbers", "9 9\n1 0.1234-100\n", [1, 1.234e-101]),
        ("numbers", "9 9\n1 ******\n", [1, math.nan]),
        ("named", "a = 9\nab = 7\nA=8\nb: 2.0D0, a = 1e0 at=4", [1, 2]),
        ("json", 'chatter\n{"b": 2, "a": 1.5, "c": "x"}\n', [1.5, 2]),
        ("json", "[1,\n 2]", [1, 2]),
        (
            "named",
            "&RESULT\n A= 0.37800000000000000     ,\n B=  3.125E-003,\n /",
            [0.378, 0.003125],
        ),
        ("named", "Dangerous builds = 0\na = -8.65\nb = 55.35\nwall time: 0:00", [-8.65, 55.35]),
    ],
)
def test_outputs_are_read(form, text, expected):
    found = FORMATS[form](text, ["a", "b"], "out")
    assert np.array_equal([found[name].value for name in "ab"], expected, equal_nan=True)


@pytest.mark.parametrize(
    ("form", "text"),
    [
        ("numbers", "1 2 3"),
        ("named", "a = 1\nb = 2\nb = failed"),
        ("named", "a = 1\nb = 2,5"),
        ("json", '{"a": 1, "b": null}'),
        ("json", "oops"),
    ],
)
def test_unreadable_outputs_fail(form, text):
    with pytest.raises(EvaluationFailed):
        FORMATS[form](text, ["a", "b"], "out")


@pytest.mark.lengthy
def test_values_stay_single_arguments_and_the_launcher_stays_hidden():
    write(
        "sim.py",
        """
        import json, os, sys
        launcher = [name for name in os.environ if name.startswith(("PMI", "OMPI_COMM", "HYDRA"))]
        intact = sys.argv[1:] in (["two words"], ["$(touch hit); {{x}}"])
        json.dump({"clean": len(launcher), "intact": int(intact)}, open("out.json", "w"))
        """,
    )
    write(
        "p.toml",
        f"""
        command = ["{sys.executable}", "sim.py", "{{{{text}}}}"]
        objectives = ["clean", "intact"]
        variables.text.choices = ["two words", "$(touch hit); {{{{x}}}}"]
        outputs = {{ file = "out.json", format = "json" }}
        """,
    )
    vede_run("p.toml", "--algorithm", "gde3", "--population", 4, ranks=3)
    assert vede.load("p.h5").population.F.tolist() == [[0, 1], [0, 1]]


def test_failed_and_hung_programs_keep_their_folders_and_leave_no_process(description, capsys):
    write(
        "sim.sh",
        f"""
        if [ $1 = 1 ]; then echo "mesh is bad" >&2; exit 7; fi
        if [ $1 = 2 ]; then setsid sleep 100 & echo $! >> {Path.cwd()}/pids; sleep 100; fi
        echo "$(cat in.txt) $1"
        """,
    )
    description.write_text("timeout = 1\n" + DESCRIPTION)
    result = solve(description, population=4, evaluations=3, initial=[[0, 1], [0, 2], [0, 3]])
    assert [f.cause for f in result.failed] == ["sh exited with status 7", "timed out after 1 s"]
    assert "mesh is bad" in capsys.readouterr().err
    assert len(list(Path("vede-p").glob("*/in.txt"))) == 2
    assert [alive(int(pid)) for pid in lines("pids")] == [False]


@pytest.mark.lengthy
def test_the_ngspice_example_agrees_with_circuit_theory():
    require_program("ngspice")
    example = ROOT / "examples/filter/filter.toml"
    vede_run(example, "--population", 6, "--simulations", 400, "--seed", 1, ranks=3)
    result = vede.load("filter.h5")
    assert (result.failures, result.feasible) == (0, True)
    corners = [(55, 1.05), (45, 1.05), (55, 0.92), (45, 0.92)]
    designs = zip(result.X, result.by_case["rejection"], result.errors["rejection"], strict=True)
    for (c1, c2, inductor), rejections, error in designs:
        for (ohms, factor), rejection in zip(corners, rejections, strict=True):
            s = 2j * np.pi * 50e3
            current = 1 / ohms + s * c2 * factor
            middle = 1 + s * float(inductor[:-1]) * 1e-3 * current
            source = middle + 50 * (current + s * c1 * factor * middle)
            assert rejection == pytest.approx(20 * np.log10(abs(source) / 2), abs=2 * error + 0.02)
    assert_same(result, solve(example, None, population=6, simulations=400))


def test_a_legacy_code_page_in_comments(description):
    description.write_bytes(("# Träger, 5 µm\n" + DESCRIPTION).encode("cp1252"))
    Path("in.template").write_bytes("{{x}}\n* größer\n".encode("cp1252"))
    write("sim.sh", f'cp in.txt {Path.cwd()}/seen; echo "$(head -1 in.txt) $1"')
    assert solve(description, evaluations=2, population=4).failures == 0
    assert Path("seen").read_bytes().endswith("größer\n".encode("cp1252"))
    description.write_bytes(description.read_bytes().replace(b'a = "min"', b'"\xe4" = "min"'))
    with pytest.raises(vede.InputError, match="line 7 is not UTF-8"):
        as_problem(description)


@pytest.mark.parametrize("stream", ["stdout", "stderr"])
def test_a_program_that_prints_without_end_is_stopped(description, stream):
    write("sim.sh", f'[ $1 = 1 ] && exec yes > /dev/{stream}; echo "$(cat in.txt) $1"')
    result = solve(description, evaluations=2, population=4, initial=[[0, 2], [0, 1]])
    assert result.failed[0].cause.endswith(f"limit of 64 MiB to {stream}.txt, and was stopped")
    assert sum(path.stat().st_size for path in Path("vede-p").rglob("*.txt")) < 2**21


def test_a_program_may_give_no_objective_where_a_limit_is_broken(description):
    write("sim.sh", '[ $1 = 1 ] && echo "nan 1" || echo "$(cat in.txt) $1"')
    result = solve(description, population=12, generations=1)
    assert (result.failures, np.isnan(result.population.F).any()) == (0, True)
