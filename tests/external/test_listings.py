"""Tables amid a listing. The files are written after those of Nastran, SWMM, Fluent, SU2,
EnergyPlus, VASP and Quantum ESPRESSO, with numbers of our own."""

import json
import re
from pathlib import Path

import pytest
from jobs import python, vede_run, write

from vede.loading import as_problem
from vede.problems.current import Current
from vede.problems.faults import EvaluationFailed

HERE = Path(__file__).with_name("listings")


def describe(text, entry):
    is_file = text.endswith(".txt")
    Path("out.txt").write_text((HERE / text).read_text() if is_file else text)
    top = 'command = "cat out.txt"\nenv.X = "{{x}}"\nvariables.x = [0, 1]\nobjectives = ["y", "x"]'
    return write("p.toml", f'{top}\nread.y = {{ file = "out.txt", {entry} }}')


def read(text, entry):
    """Returns the number or the failure, and the warnings."""
    reader, now = as_problem(describe(text, entry)).program.reader, Current()
    try:
        found = now.context().run(reader.read, Path(), {"x": 0})["y"].value
    except EvaluationFailed as failure:
        found = str(failure)
    return found, " ".join(now.remarks.values())


MOVES = 'after = "D I S P L A C E", column = "T3"'
PLATES = 'after = "P L A T E"'
DEPTH, FLOOD = 'after = "Node Depth Summary"', 'after = "Node Flooding Summary"'
GROUPS = "STRESSES\n  id  mises\n   1  200.0\n   1  410.0\n\n   2  180.0\n"
SECTIONS = "Case 1\nT = 1\nT = 2\nCase 2\nT = 3\n"
JSON = '{"results": {"forces": [{"drag": 2, "a.b": 5}, {"drag": -7}], "ok": true}}'


@pytest.mark.parametrize(
    ("text", "entry", "expected"),
    [
        ("structure.txt", f'{MOVES}, take = "absmax", whole = true', 0.009),
        ("structure.txt", f'{MOVES}, take = "absmax", whole = false', 0.004),
        ("structure.txt", f"{MOVES}, row = -1", 0.002),
        ("structure.txt", f'{MOVES}, row = "2"', -0.009),
        ("structure.txt", f"{MOVES}, row = 2, whole = true", -0.009),
        ("structure.txt", 'after = "L O A D", column = 5, take = "sum"', 5000),
        ("structure.txt", f'{PLATES}, column = "FY", take = "max"', 2600),
        ("structure.txt", f'{PLATES}, column = "FXY", row = -1', 35),
        ("structure.txt", 'after = "R O D", column = "AXIAL FORCE", take = "absmax"', 2700),
        ("drainage.txt", f'{DEPTH}, row = "POND", column = 4', 2.35),
        ("drainage.txt", f'{DEPTH}, column = "Maximum Depth", take = "max"', 2.35),
        ("drainage.txt", f'{DEPTH}, row = "LAKE", column = 4, default = -1', -1),
        ("drainage.txt", f'{FLOOD}, column = 2, take = "max", default = 0', 0),
        ("drainage.txt", f'{FLOOD}, row = "POND", column = 2, default = 0', 0),
        ("drainage.txt", 'after = "Pump Summary", column = 2, take = "max", default = 0', 0),
        ("drainage.txt", 'after = "Water Balance", row = "Flooding Loss", column = 3', 3.1),
        ("drainage.txt", 'row = "Flooding Loss", column = "10^6 ltr"', 3.1),
        ("drainage.txt", 'row = "Balance Error (%)"', -0.12),
        ("drainage.txt", 'after = "Outfall Summary", row = "System", column = "Max Flow"', 0.7),
        ("drainage.txt", 'after = "Outfall Summary", column = 3, take = "sum"', 13),
        ("drainage.txt", 'after = "Link Flow", row = "GATE", column = 5', 1),
        ("flow.txt", 'column = "drag", row = -1', 0.325),
        ("flow.txt", 'after = "continuity", column = "drag", take = "max", whole = true', 0.5),
        ("flow.txt", 'after = "Mass Flow Rate", row = "Net"', 0.25),
        ("flow.txt", 'after = "Mass Flow Rate", column = 2, take = "sum"', 0.25),
        ("wing.txt", 'column = "CD", row = -1', 0.82),
        ("wing.txt", 'column = 3, take = "min", whole = true', 0.76),
        ("building.txt", 'row = "Total Site Energy", column = "Total Energy"', 36),
        ("building.txt", 'after = "End Uses\\n\\n", row = "Total End Uses", column = 4', 26),
        ("building.txt", 'column = "Cooling [J](Hourly)", take = "sum"', 60),
        ("building.txt", 'row = "03/02 23:00:00", column = 2', 11),
        ("crystal.txt", 'after = "rms(c)", column = "E", row = -1', -10.8),
        ("crystal.txt", 'after = "Direction", row = "in kB", column = "YY"', -4.5),
        ("crystal.txt", 'after = "Direction", row = "Local", column = "YY"', -27562.25),
        ("crystal.txt", 'after = "Forces acting", value = "hypot(c7, c8)", take = "max"', 0.00125),
        ("crystal.txt", 'after = "Forces acting", column = -3, take = "absmax"', 0.00075),
        ("crystal.txt", "row = -1, column = 5", 2.51),
        (GROUPS, 'column = "mises", take = "sum", whole = true', 790),
        ("t f\n1 5\nWARNING: lost 3 atoms\n  in cell 7\n2 9\n", 'column = 2, take = "sum"', 14),
        ("t f\n1 5\n2 9\nTotal 14\n", 'column = "f", take = "sum"', 14),
        ("id,f\nbase,4\n1,5\nA3,9\nTotal,18\n", 'column = 2, take = "sum"', 18),
        ("t;f\n0,5;1.200,25\n1;1.300\n", 'column = 2, take = "sum"', 2500.25),
        ("t f\n0,5 12,25\n", 'column = "f"', 12.25),
        ("t;f\n0.500;1.200\n", "column = 2", 1.2),
        ('t,note,f\n1,"two\nlines, 7",5\n2,,6\n', 'column = "f", row = 2', 6),
        (",0,1\n0,5.5,6.5\n1,7.5,8.5\n", 'column = 2, take = "min"', 5.5),
        ("node,2020,2021\nA,1.5,2.5\nB,3.5,0.5\n", 'column = 2, take = "max"', 3.5),
        ("t\t\tf\n1\t\t5\n", "column = 2", 5),
        ("1,rib A,5.5\n2,rib B,6.5\n", "column = 4, row = -1", 6.5),
        ("1 | 2.5 | 7\n", "column = 5", 7),
        ("RESULTS\nnodes 120\nsteps = 8\n\nx y\n1 2\n", 'after = "RESULTS", column = 2', 2),
        ("RESULTS\nNo errors found.\n\nx y\n1 2\n", 'after = "RESULTS", column = 2', 2),
        ("a;b;\n1;2,5;\n", "column = -1", 2.5),
        ("        a    b\ncount 3.0  3.0\nmax   5.0  6.0\n", 'column = "b", row = "max"', 6),
        ("        a    b\nname\nx     1.0  2.0\n", 'column = "b", row = "x"', 2),
        ("     [,1] [,2]\n[1,]    1    3\n[2,]    2    4\n", "column = 3, row = 2", 4),
        ("name,v\nA,1\nmean,5\nB,2\n", 'column = 2, take = "max"', 5),
        (
            "Node Floods\nNo floods.\nLink Results\nx y\n1 2\n",
            'after = "Node Floods", column = 2, default = 0',
            0,
        ),
        ("name,v\nA,1\n,\nB,\u22122.125\n\nC,4\n", 'column = "v", take = "sum"', 2.875),
        ("volume 0.5\nheat flux 2 3\n", 'row = "heat flux", column = 3', 3),
        (SECTIONS, "pattern = 'T = (.)', after = 'Case 1', take = 'sum'", 3),
        (SECTIONS, "pattern = 'T = (.)', after = 'Case 1', row = -1", 2),
        (SECTIONS, "pattern = 'U = (.)', default = 9", 9),
        (JSON, 'key = "results.forces[1].drag"', -7),
        ("starting\n" + JSON, 'key = "results.forces.0.a.b"', 5),
        (JSON, 'key = "results.forces.drag", take = "absmax"', 7),
        (JSON, 'key = "results.lift", default = 1', 1),
    ],
)
def test_the_number_is_read_without_a_warning(text, entry, expected):
    assert read(text, entry) == (pytest.approx(expected), "")


@pytest.mark.parametrize(
    ("text", "entry", "expected", "warning"),
    [
        ("structure.txt", f'{MOVES}, take = "absmax"', 0.004, "whole = true"),
        ("wing.txt", 'column = "CD", take = "min"', 0.8, "whole = true"),
        (GROUPS, 'after = "STRESSES", column = 2, row = -1', 410, "whole = true"),
        (GROUPS, 'column = "mises", take = "max"', 180, "whole = true"),
        (
            "A\nt f\n1 5\nstep was cut\n2 9\n",
            'after = "A", column = 2, row = -1',
            5,
            "whole = true",
        ),
        ("x y\n0.3 1\nsolver restarted\n0.1 5\n", 'column = "y", row = 1', 5, "whole = true"),
        ("id  part      f\n 1  rib 12  5.5\n", "column = 3", 12, "not the header's columns"),
        ("id   warn     f    g\n 1          5.5  0.1\n", "column = 3", 0.1, "not the header's"),
        ("1 0 5\n2 7\n3 1 2\n", 'column = 2, take = "max"', 7, "line 2.*has 2 fields"),
        ("t f\n1 5\n2 6\nspare 9\n", 'column = 2, take = "max"', 6, "line 4.*fits the table"),
        ("RESULTS\n\nFORCES\n\nx y\n1 2\n", 'after = "RESULTS", column = "y"', 2, "'FORCES'"),
        (SECTIONS, "pattern = 'T = (.)', after = 'Case 1'", 1, "row = -1"),
    ],
)
def test_a_number_that_may_not_be_meant_is_kept_with_a_warning(text, entry, expected, warning):
    found, said = read(text, entry)
    assert found == expected
    assert re.search(warning, said)


@pytest.mark.parametrize(
    ("text", "entry", "message"),
    [
        ("drainage.txt", f'{FLOOD}, column = 2, take = "max"', "no row of.*\n.*Another heading"),
        ("drainage.txt", f'{DEPTH}, row = "EAST", column = 2', "no row 'EAST'"),
        ("drainage.txt", f'{DEPTH}, row = 1, column = "Depth"', "names columns 3, 4"),
        ("drainage.txt", f'{DEPTH}, row = 1, column = "Hight", default = 0', "no column 'Hight'"),
        ("drainage.txt", 'after = "Link Flow", row = "GATE", column = 4', "nothing in column 4"),
        ("flow.txt", 'column = "monitor", row = -1', "no column 'monitor'"),
        ("A Table\nx y\n\nB Table\nx y\n1 2\n", 'after = "A Table", column = 2', "Another heading"),
        ("Case 1\nCase 2\n1 2\n", 'after = "Case 1", column = 2', "Another heading"),
        ("a,b,c\n1,2,3\n4,5\n7,8,9\n", 'column = 2, take = "max"', "line 3, which has 2 cells"),
        ("a b c\n1 web 3\n2 rib 12 7\n", 'column = "c", take = "max"', "line 3, which has 4 cells"),
        ("a b\n1 2\n2 did not converge\n", "column = 2, row = -1", "line 3"),
        ("a b\nJ1 2\nJ2 failed\nJ3 4\n", 'column = 2, take = "max"', "line 3"),
        ('a,b\n1.5,"1,200"\n', "column = 2", "decimals or thousands"),
        ("a,b\nA,NA\nB,3\n", 'column = 2, take = "max"', "line 2"),
        ("Pond 1  0.6\nPond 2  0.9\n", 'column = 2, row = "Pond 2"', "part of the row's name"),
        ("a,b\n1,2\n2,(3.5)\n", 'column = 2, take = "max"', "may mean a minus"),
        ("", "column = 2, default = 0", "is empty"),
        (SECTIONS, "pattern = 'T = (3)', after = 'Case 1'", "no match.*after 'Case 1'"),
        (JSON, 'key = "results.forces"', "no number\n.*take"),
        (JSON, 'key = "results.ok"', "no number"),
        (JSON, 'key = "results.force"', "Did you mean 'forces'"),
        (JSON, 'key = "results.forces.a.b", take = "max", default = 0', "no key"),
    ],
)
def test_what_cannot_be_read_for_sure_fails(text, entry, message):
    assert re.search(message, read(text, entry)[0])


@pytest.mark.lengthy
def test_the_warning_comes_once_in_a_run_and_in_a_try():
    describe(GROUPS, 'column = "mises", take = "max"')
    write("p.toml", Path("p.toml").read_text().replace('file = "out.txt", ', ""))
    tried = python("-m", "vede", "try", "p.toml", "--json")
    assert json.loads(tried.stdout)["outputs"]["y"] == 180
    ran = vede_run("p.toml", "--evaluations", 6, ranks=3)
    assert [done.stderr.count("whole = true") for done in (tried, ran)] == [1, 1]
