import re
from pathlib import Path

import numpy as np
import pytest
from jobs import ROOT, on_terminal, python, vede_run, write

import vede
from vede.cli.main import main

SLOW = """
import time, vede
problem = vede.Problem(lambda x: time.sleep(0.004) or (x[0], 1 - x[0]), [(0, 1)], 2)
"""


def test_the_bare_command_works_twice_and_sums_up(capsys):
    assert main(["run"]) == main(["run"]) == 0
    first, second = vede.load("zdt1.h5"), vede.load("zdt1-2.h5")
    summary = capsys.readouterr().out.split("Front")[2]
    assert first.seed != second.seed
    low, high = second.F[:, 1].min(), second.F[:, 1].max()
    for part in (f"{len(second.F)} points", f"{low:.6g} to {high:.6g}", "25,000", "Time"):
        assert part in summary
    assert re.search(
        rf"Seed +{second.seed}\nStop reason +generations.*\nOutput +zdt1-2.h5", summary
    )
    assert main(["run", "--resume", "--generations", "251"]) == 0
    assert vede.load("zdt1-2.h5").generations == 251


def test_version():
    assert python("-m", "vede", "--version").stdout == f"vede {vede.__version__}\n"


@pytest.mark.parametrize(
    ("words", "message"),
    [
        ("rnu", "Did you mean 'run'"),
        ("run zdt5", "unknown problem 'zdt5'.*zdt6"),
        ("run dtlz2:objectives=1", "objectives.*from 2"),
        ("run gone.py:problem", "no file gone.py"),
        ("run gone:problem", "no module gone"),
        ("run mine.py:probelm", "Did you mean 'problem'"),
        ("run mine.py:function", r"wrap it as vede.Problem"),
        ("run upside_down.py", r"upside_down.py: variable 'x1': low \(1\) is above high \(0\)"),
        ("run mine.py", "returned 1 outputs"),
        ("run --evals 5", "Did you mean '--evaluations'"),
        ("run --seed one", "--seed.*'one'"),
        ("run --output /proc/x.h5", "cannot write"),
        ("run --output mine.py", "already exists"),
        ("run zdt1 zdt2", "unexpected argument 'zdt2'"),
    ],
)
def test_wrong_input_gets_a_message_and_status_2(words, message):
    source = "import vede\ndef function(x): return 1\nproblem = vede.Problem(function, [(0, 1)], 2)"
    write("mine.py", source)
    write("upside_down.py", source.replace("(0, 1)", "(1, 0)"))
    job = python("-m", "vede", *words.split(), status=2)
    assert re.search(message, job.stderr)
    assert "Traceback" not in job.stderr
    assert list(Path().glob("*.h5*")) == []


def test_a_problem_from_a_module_with_a_helper_beside_it():
    Path("lab").mkdir()
    write("lab/helper.py", "def f(x): return x[0], 1 - x[0]")
    write(
        "lab/model.py",
        "import vede, helper\ndef make(): return vede.Problem(helper.f, [(0, 1)], 2)",
    )
    vede_run("lab/model.py:make", "--generations", 2, "-o", "a.h5")
    vede_run("model:make", "--generations", 2, "-o", "../b.h5", cwd="lab")
    assert vede.load("a.h5").evaluations == vede.load("b.h5").evaluations == 200


@pytest.mark.lengthy
@pytest.mark.parametrize("ranks", [0, 3])
def test_a_terminal_gets_a_bar_even_under_mpirun(ranks):
    write("slow.py", SLOW)
    shown = on_terminal("slow.py", "--generations", 3, ranks=ranks)
    assert len(re.findall(r"━.*?\d+%.*? s left", shown)) >= 3


@pytest.mark.lengthy
def test_a_log_gets_a_few_plain_lines():
    write("slow.py", SLOW)
    log = vede_run("slow.py", "--generations", 14, ranks=3).stderr
    assert 2 <= len(log.splitlines()) <= 12
    assert " s left" in log
    assert not set(log) & {"\r", "\x1b"}


@pytest.mark.lengthy
def test_the_truss_example_meets_its_known_front():
    vede_run(f"{ROOT}/examples/truss.py:problem", "--seed", 1, "--algorithm", "gde3", ranks=5)
    result = vede.load("truss.h5")
    volume, stress = result.F[result.F[:, 1] > 10].T
    # Equal stress in both bars at a height of 2 m is optimal, and gives volume x stress = 400.
    assert np.allclose(volume * stress, 400, rtol=0.03)
    assert 95 < stress.max() <= 100
