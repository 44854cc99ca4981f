import json
from pathlib import Path

import pytest
from jobs import python, write
from oracles import solve

import vede
from vede.cli.main import main


@pytest.fixture
def say(capfd):
    def say(*words, status=0):
        capfd.readouterr()
        assert main(list(map(str, words))) == status
        out, err = capfd.readouterr()
        return err if status == 2 else out

    return say


@pytest.mark.parametrize("name", ["my beam.toml", "beam.py"])
def test_a_new_problem_runs_as_it_is(say, name):
    say("new", name)
    found = json.loads(say("try", name, "width=20", "HEIGHT=1e2", "--json"))
    assert found["outputs"]["sag"] == pytest.approx(2000 * 1e9 / (3 * 210e3 * 20e6 / 12), 1e-5)
    assert found["limits"] == {"stress <= 160": True}
    assert "Front" in python("-m", "vede", "run", name, "--evaluations", 24).stdout
    assert vede.load(Path(name).stem.replace(" ", "-") + ".h5").feasible
    assert "already exists" in say("new", name, status=2)


@pytest.mark.parametrize("name", ["beam.txt", "random.py", 'a"b.toml', "gone/a.py"])
def test_names_that_would_not_work_are_refused(say, name):
    say("new", name, status=2)
    assert not list(Path().iterdir())


def test_each_value_has_its_line_and_each_limit_its_verdict(say):
    say("new", "p.toml")
    text = " ".join(say("try", "p.toml", "height=20").split())
    assert "width 30.0 height 20.0" in text
    assert "stress 1000 from stdout.txt, line 1" in text
    assert "from results.txt, line 7" in text
    assert "stress <= 160 NOT met, by 840" in text
    assert text.endswith("Folder vede-p/try-1")
    assert Path("vede-p/try-1/input.txt").read_text() == "30.0 20.0\n"


@pytest.mark.lengthy
def test_a_design_of_a_run_is_evaluated_again(say):
    say("new", "p.toml")
    result = solve("p.toml", population=8, evaluations=16, output="r.h5", history=True)

    def design(*words):
        found = json.loads(say("try", "p.toml", "--from", "r.h5", *words, "--json"))
        return list(found["x"].values())

    assert design() == result.archive.X[vede.compromise(result)].tolist()
    assert design("--evaluation", 11, "width=12") == [12, result.history.X[11, 1]]
    assert say("try", "p.toml", "--from", "r.h5").count("as in the run") == 3
    write("p.awk", Path("p.awk").read_text().replace("210000", "70000"))
    assert say("try", "p.toml", "--from", "r.h5").count("the run had") == 1
    assert "no evaluation 16" in say(
        "try", "p.toml", "--from", "r.h5", "--evaluation", 16, status=2
    )


def test_a_failure_has_status_1_and_prints_do_not_spoil_the_json():
    write(
        "p.py",
        """
        import os, vede
        print("loading")
        def f(n, size, on):
            os.system("echo solving")
            return 1 / (n - 2), size
        variables = {"n": vede.Integer(0, 4), "size": vede.Real(1, 100, log=True)}
        problem = vede.Problem(f, variables | {"on": vede.Choice([False, True])}, 2)
        """,
    )
    found = json.loads(python("-m", "vede", "try", "p.py", "on=true", "--json", status=1).stdout)
    assert found["x"] == {"n": 2, "size": 10, "on": True}
    assert found["failure"].startswith("ZeroDivisionError")


@pytest.mark.parametrize(
    ("words", "message"),
    [
        (["widht=3"], "Did you mean 'width'"),
        (["width=3"], "allowed: 10 to 50"),
        (["width=wide"], "not a number"),
        (["width"], "expected NAME=VALUE"),
        (["width=11", "width=12"], "given twice"),
        (["metal=tin"], "allowed: ['steel', 'aluminium']"),
        (["--evaluation", "3"], "needs --from"),
    ],
)
def test_wrong_settings(say, words, message):
    say("new", "tried.py")
    assert message in say("try", "tried.py", *words, status=2)
