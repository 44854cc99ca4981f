import os
import re
import sys
from pathlib import Path

import numpy as np
import pytest
from jobs import lines, vede_run, write
from oracles import solve

import vede
from vede.loading import as_problem
from vede.problems.faults import EvaluationFailed

TAIL = """
[variables]
x = [0, 1]
[objectives]
a = "min"
b = "min"
"""


def described(top, tables=""):
    return write("p.toml", top + TAIL + tables)


def outputs(top, tables="", x=0.25):
    return as_problem(described(top, tables)).evaluate([x])[0].tolist()


def test_steps_share_a_folder_and_get_their_input_and_environment():
    write("in.template", "{{4 * x}}\n")
    write(
        "make.sh",
        "printf '#!/bin/sh\\necho a = $(cat) b = $SECOND' > made; chmod +x made; printf 9",
    )
    top = """
        steps = ["sh make.sh", { command = "./made", stdin = "in.txt" }]
        env = { SECOND = "{{x + 1}}" }
        require = ["9\\n", "b ="]
    """
    assert outputs(top, '[inputs]\n"in.txt" = "in.template"\n[outputs]\nformat = "named"') == [
        1,
        1.25,
    ]


def test_stdin_beside_a_lone_command_and_spaces_in_a_placeholder():
    write("data", "7\n")
    top = """command = "awk -v v={{2 * x}} '{ print $1, v }'"\nstdin = "data" """
    assert outputs(top) == [7, 0.5]


@pytest.mark.parametrize(
    ("first", "keys", "cause"),
    [
        ("false", "", "false exited with status 1"),
        ("echo it Diverged", 'fail_if = ["no", "Diverged"]', "printed 'Diverged'"),
        ("sh -c 'echo Diverged >&2'", 'fail_if = "Diverged"', "printed 'Diverged'"),
    ],
)
def test_steps_stop_at_the_first_that_fails(first, keys, cause):
    with pytest.raises(EvaluationFailed, match=cause):
        outputs(f'steps = ["{first}", "touch {{{{x}}}}"]\n{keys}')
    assert {path.name for path in Path("vede-p/evaluation-1").glob("[!.]*")} == {
        "stdout.txt",
        "stderr.txt",
    }


def test_a_missing_sign_of_success_fails():
    with pytest.raises(EvaluationFailed, match=r"never printed 'converged'\n.*line 1: 'diverged"):
        outputs('steps = ["echo diverged", "echo {{x}} 1"]\nrequire = "converged"')


@pytest.mark.lengthy
def test_names_come_from_files_from_variables_and_from_one_another():
    write(
        "p.toml",
        """
        command = ["sh", "-c", "echo steps: 12 >&2; echo {{x}} 2"]
        objectives = ["x", "total"]
        constraints = { y = { max = 0.75 } }
        variables = { x = [0, 1], y = [0, 1] }
        [read]
        total = "half + steps"
        half = { value = "c2 * y / first" }
        first = { column = 1 }
        steps = { pattern = 'steps: (\\d+)' }
        """,
    )
    result = solve("p.toml", evaluations=1, initial=[[0.25, 0.5]])
    expected = {"x": 0.25, "total": 16, "y": 0.5, "half": 4, "first": 0.25, "steps": 12}
    assert {name: values[0] for name, values in result.outputs.items()} == expected


def test_without_a_read_table_an_objective_may_name_a_variable_too():
    write(
        "p.toml",
        """
        command = "echo a = {{2 * x}}"
        objectives = ["x", "a"]
        variables.x = [0, 1]
        outputs.format = "named"
        """,
    )
    assert as_problem("p.toml").evaluate([0.25]).tolist() == [[0.25, 0.5]]


@pytest.mark.parametrize(
    ("top", "tables", "message"),
    [
        ('steps = ["echo {{x}}"]', "", "with steps, command goes inside one"),
        ("keep = 'best'", "", "line 2, keep: unknown keep 'best'"),
        ("retries = -1", "", "line 2, retries"),
        ("fail_if = ''", "", "line 2, fail_if: must not be empty"),
        ("stdin = 'gone'", "", "stdin is 'gone', which is neither"),
        ("env = { A = '{{y}}' }", "", "line 2, env.A: in {{y}}: unknown variable"),
        (
            "",
            "[read]\na = {}\nB = {}",
            "line 7, objectives.b: unknown output 'b'. Did you mean 'B'",
        ),
        ("", "[read]\na = 'b'\nb = 'a + 1'", "is computed from itself"),
        ("", "[read]\na = {}\nb = {}\nx = {}", "line 11, read.x: a variable has this name"),
        ("", "[read]\na = {}\nb = { colum = 1 }", "line 10.*Did you mean 'column'"),
        ("", "[read]\na = {}\nb = { row = 0 }", "row counts from 1"),
        ("", "[read]\na = {}\nb = { row = 1, take = 'max' }", "exclude each other"),
        ("", "[read]\na = {}\nb = { pattern = '(' }", "no regular expression"),
        ("", "[read]\na = {}\nb = { pattern = '(a)(b)' }", "one group"),
        ("", "[read]\na = {}\nb = { file = '../x' }", "inside the evaluation's folder"),
        ("", '[read]\na = {}\nb = { pattern = "\\d" }', "in single quotes"),
        ("", "[search]\nevaluation = 5", r"p.toml, \[search\].*Did you mean 'evaluations'"),
        ("", "[read]\na = 'ln(x)'\nb = {}", "Did you mean 'log'"),
        ("", "[read]\na = 'np.sqrt(x)'\nb = {}", "name alone"),
        ("", "[read]\na = {}\nb = { take = 'last' }", "write row = -1"),
        ("", "[read]\na = {}\nb = { regex = '1' }", "Did you mean 'pattern'"),
        ("", "[read]\na = {}\nb = { key = 'a', row = 1 }", "exclude each other"),
        ("", "[read]\na = {}\nb = { default = 'none' }", "a number for default"),
        ("", "[variables.y]\nmin = 1\nmax = 3", "write { low = 1, high = 3 }"),
        ("", "[variables.y]\noptions = [1]", "Did you mean 'choices'"),
        ("", "[constraints]\na = { high = 1 }", "Did you mean 'max'"),
        ("allowed = ['x > 0 and x < 1']", "", "give each check by itself"),
        ("copy = ['*.msh']", "", r"there is no .*\*\.msh"),
    ],
    ids=range(28),
)
def test_wrong_descriptions(top, tables, message):
    with pytest.raises(vede.InputError, match=message):
        solve(described(f'command = "echo {{{{x}}}}"\n{top}', tables))


def test_a_retry_is_no_failure_and_costs_no_budget(capsys):
    here = Path.cwd()
    write(
        "sim.sh",
        f"""
        [ -e mark ] && exit 9; touch mark; echo $1 >> {here}/calls
        tries=$(grep -cx $1 {here}/calls)
        [ $1$tries = 01 ] && sleep 100
        [ $1 = 1 -o $tries = 1 ] && exit 3
        echo $2 1
        """,
    )
    path = described('command = "sh sim.sh {{number}} {{x}}"\nretries = 1\ntimeout = 1')
    result = solve(path, evaluations=4, population=4, workers=2)
    assert sorted(lines("calls")) == list("00112233")
    assert (result.evaluations, [f.number for f in result.record.failed]) == (4, [1])
    assert capsys.readouterr().err.count("is tried again") == 1


@pytest.mark.lengthy
@pytest.mark.parametrize("where", [{"ranks": 4}, {}])
def test_evaluations_at_once_have_their_own_slots_and_numbers(where):
    write("sim.sh", 'sleep 0.1; echo "$1 $SLOT"')
    described('command = "sh sim.sh {{number}} {{x}}"\nenv.SLOT = "{{slot}}"')
    vede_run("p.toml", "--evaluations", 12, *["--workers", 3] * (not where), **where)
    numbers, slots = vede.load("p.h5").history.F.T
    assert (numbers.tolist(), set(slots)) == (list(range(12)), {0, 1, 2})


def test_lent_islands_know_their_numbers():
    path = described('command = "echo {{number}} {{x}}"')
    result = solve(
        path, "demo", population=8, islands=2, generations=4, output="r.h5", history=False
    )
    assert result.record.numbers.tolist() == result.archive.F[:, 0].tolist()
    assert result.record.numbers.max() >= 8


def snapshot():
    return {path: path.read_bytes() for path in Path("case").rglob("*") if path.is_file()}


@pytest.mark.lengthy
@pytest.mark.parametrize(
    "command",
    [
        'command = "sh run.sh {{x}} out.txt"',
        'steps = ["sh -c \'echo {{x}} 1 > $0\' out.txt", "cat out.txt"]',
        'steps = ["sh make.sh {{x}} made.sh", "sh made.sh"]',
        """steps = ["sh -c 'echo echo {{x}} 1 > made.sh'", "sh made.sh"]""",
        'command = "sh solve.sh {{x}} deck.in"',
    ],
)
def test_leftovers_of_a_run_by_hand_are_neither_written_nor_read(command):
    Path("case").mkdir()
    write("case/run.sh", 'echo "$1 1" > $2; cat $2')
    write("case/make.sh", 'echo "echo $1 1" > $2')
    write("case/solve.sh", 'echo "$1 $(cat $(dirname $2)/$(cat $2))" > $2.log; cat $2.log')
    for name, text in {"out.txt": "9 9", "made.sh": "echo 9 9", "deck.in": "part.inc"}.items():
        write(f"case/{name}", text)
    write("case/part.inc", "1")
    write("case/p.toml", command + TAIL)
    before, result = snapshot(), solve("case/p.toml", population=6, generations=1, workers=2)
    assert np.array_equal(result.population.F, np.c_[result.population.X, np.ones(6)])
    assert snapshot() == before


def test_a_script_still_finds_its_modules_and_data():
    write("helper.py", "FACTOR = 4")
    write("offset.txt", "3")
    write(
        "sim.py",
        """
        import helper, pathlib, sys
        offset = next(pathlib.Path(__file__).parent.glob("o*")).read_text()
        print(helper.FACTOR * float(sys.argv[1]), offset)
        """,
    )
    assert outputs(f'command = "{sys.executable} -u sim.py {{{{x}}}}"') == [1, 3]


def test_old_results_in_a_copied_case_are_not_read():
    Path("case").mkdir()
    write("case/result", "9 9")
    Path("case").chmod(0o555)
    write("sim.sh", '[ $1 = 0.5 -o -e case/result ] || echo "$1 1" > case/result')
    keys = 'command = "sh sim.sh {{x}}"\ncopy = ["case"]', '[outputs]\nfile = "case/result"'
    assert outputs(*keys) == [0.25, 1]
    with pytest.raises(EvaluationFailed, match="wrote no case/result"):
        outputs(*keys, x=0.5)


def test_wildcards_copy_what_they_match_but_no_results():
    for name in ("a.inc", "b.inc", "out.txt", "notes.md"):
        write(name, "9 9")
    write("sim.sh", "ls > listing; echo $1 1 > out.txt")
    top = 'command = "sh sim.sh {{x}}"\ncopy = %s\nkeep = "all"\noutputs.file = "out.txt"'
    for patterns, more in (('["*.inc"]', set()), ('["*"]', {"notes.md", "p.toml", "sim.sh"})):
        result = solve(described(top % patterns), evaluations=1, output="r.h5", overwrite=True)
        listed = set(lines(Path(result.to_dataframe()["folder"][0], "listing")))
        assert listed - {"listing", "stdout.txt", "stderr.txt"} == {"a.inc", "b.inc", *more}


def test_a_failure_shows_the_output_as_a_terminal_would():
    write(
        "sim.sh",
        r"""
        printf 'meshing\n\033[1mhour:'
        for i in $(seq 400); do printf ' %3d\b\b\b\b' $i; done
        printf '\n 10%%\r100%%\nno convergence\n'; exit 1
        """,
    )
    with pytest.raises(EvaluationFailed) as caught:
        outputs('command = "sh sim.sh {{x}}"')
    assert "meshing\nhour: 400\n100%\nno convergence" in caught.value.detail
    assert caught.value.last_words == "100% / no convergence"


@pytest.mark.parametrize(
    "where", [{}, {"workers": 2}, pytest.param({"ranks": 3}, marks=pytest.mark.lengthy)]
)
def test_a_folder_that_cannot_be_written_ends_the_run_and_fails_no_evaluation(where):
    # The first puts a file where a later folder belongs, and the others wait for that.
    block = "[ $2 != 0 ] || touch ${PWD%00}11; until [ -e ${PWD%??}11 ]; do sleep 0.01; done"
    write("sim.sh", f"{block}; echo $1 1")
    name = described('command = "sh sim.sh {{x}} {{number}}"\nfolder = "work"')
    flags = [name, "--evaluations", 12, "--resume", "--history", "--no-recheck"]
    flags += ["--workers", 2] if "workers" in where else []
    said = vede_run(*flags, ranks=where.get("ranks", 0), status=1).stderr
    assert "cannot write an evaluation's folder" in said
    write("sim.sh", "echo $1 1")
    next(Path("work").glob("*11")).unlink()
    vede_run(*flags)
    assert (vede.load("p.h5").evaluations, vede.load("p.h5").failures) == (12, 0)


def test_a_copied_file_that_is_read_must_be_edited():
    write("sheet", "X 1")
    write("sim.sh", "[ $1 = 0.5 ] || sed -i s/X/$1/ sheet")
    keys = 'command = "sh sim.sh {{x}}"\ncopy = ["sheet"]', '[outputs]\nfile = "sheet"'
    assert outputs(*keys) == [0.25, 1]
    with pytest.raises(EvaluationFailed, match="left the copy of sheet as it was"):
        outputs(*keys, x=0.5)


def test_outputs_that_never_change_get_one_warning(capsys):
    tables = "[read]\na = { column = 1 }\nb = '2 * x'"
    solve(described("command = \"sh -c 'echo 7' {{x}}\"", tables), population=10, generations=2)
    assert re.findall(r"all gave the same outputs: (.*?)\. ", capsys.readouterr().err) == ["a = 7"]
    solve(described('command = "echo {{x}}"', tables), population=10, generations=2)
    assert "same outputs" not in capsys.readouterr().err


def test_a_layout_that_is_only_moved_gets_no_such_warning(capsys):
    for function, is_warned in ((np.ptp, False), (len, True)):
        solve(vede.Problem(function, [(0, 1)] * 24, 1), "vede-surrogate", evaluations=12)
        assert ("same outputs" in capsys.readouterr().err) == is_warned


def test_the_lines_that_were_read_by_position_and_lost_digits_are_reported_once():
    write("sim.sh", 'echo "iterations:"; echo 12; echo "$1"')
    write(
        "p.toml",
        'command = "sh sim.sh {{x}}"\nobjectives = ["a", "b"]\nvariables.x = [-2e-9, -1e-9]',
    )
    said = vede_run("p.toml", "--evaluations", 10, "--no-progress", ranks=3).stderr
    assert said.count("a = 12 from line 2 of stdout.txt, '12'") == 1
    assert said.count("by at most 5e-13 of its size") == 1


def test_a_folder_has_the_umasks_rights_and_a_temporary_one_that_can_hold_sockets():
    write(
        "sim.py",
        """
        import os, socket, tempfile
        socket.socket(socket.AF_UNIX).bind(tempfile.mkdtemp(prefix="x" * 20) + "/listener")
        print(os.environ["TMPDIR"], 1, 1, sep="\\n")
        """,
    )
    top = f'command = "{sys.executable} sim.py {{{{x}}}}"\nkeep = "all"\nfolder = "{"long" * 30}"'
    before = os.umask(0o027)
    try:
        assert not solve(described(top), evaluations=2, population=4).failures
    finally:
        os.umask(before)
    for folder in Path("long" * 30).iterdir():
        assert folder.stat().st_mode & 0o777 == 0o750
        assert len(list(folder.glob(".tmp/x*/listener"))) == 1
        assert not os.path.lexists(lines(folder / "stdout.txt")[0])
