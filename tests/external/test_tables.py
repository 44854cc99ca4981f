import math
import re
import tracemalloc
from pathlib import Path
from unittest.mock import patch

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from vede.expressions import Expression
from vede.external import patterns
from vede.external.patterns import Pattern
from vede.external.tables import Table
from vede.problems.faults import EvaluationFailed
from vede.tables import lines as lines_module

FILE = Path("out.txt")
TAKES = {"min": np.min, "max": np.max, "absmax": lambda v: np.abs(v).max()}
TAKES |= {"sum": np.sum, "mean": np.mean}


def read(text, encoding="utf-8", **keys):
    FILE.write_bytes(text.encode(encoding))
    finder = Pattern(re.compile(keys.pop("pattern"), re.M), **keys) if "pattern" in keys else None
    return (finder or Table(**keys)).read(FILE, FILE.name, {"k": 2})


def printed(rng, table):
    form = rng.choice(["{:.17e}", "{!r}", "{:+.17E}", "{:26.17e}"])
    fortran, gap = rng.random() < 0.3, rng.choice([" ", "\t", ",", "; ", " ( ", "] [", "   "])
    rows = [
        gap.join(map(form.format, row)) + rng.choice(["", " ok", ")"]) for row in table.tolist()
    ]
    return [rng.choice(["", "  ", "("]) + row.replace("e", "D" if fortran else "e") for row in rows]


@pytest.mark.lengthy
@settings(max_examples=60)
@given(st.integers(0, 2**32), st.sampled_from([7, 200, 2**18]))
def test_tables_that_were_printed_are_read_back(seed, block):
    rng, lines, tables = np.random.default_rng(seed), [], []
    for place in range(3):
        shape = rng.choice([1, 3, 40]), rng.integers(1, 5)
        tables.append(rng.normal(size=shape) * 10.0 ** rng.integers(-9, 9))
        chatter = ["", "*****", "-----", "step 3 of 4", "2nd try", "*** NOTE 1 ***", "# 1 2"]
        lines += [f"table {'AAB'[place]} here", *rng.choice(chatter, rng.integers(3))]
        first = len(lines) + 1
        lines += printed(rng, tables[-1]) + list(rng.choice(["", "end"], rng.integers(2)))
    text = rng.choice(["\n", "\r\n", "\r\r\n"]).join(lines)
    after, table = [("table A", tables[1]), ("B h", tables[2]), (None, tables[2])][rng.integers(3)]
    row, column = (int(rng.integers(size)) for size in table.shape)
    keys = {"encoding": rng.choice(["utf-8", "utf-8-sig", "utf-16"]), "after": after}
    with patch.object(lines_module, "BLOCK", block):
        for place in (row + 1, row - len(table)):
            found = read(text, row=place, column=column + 1, **keys)
            assert found.value == table[row, column]
            assert after == "table A" or found.source == f"out.txt, line {first + row}"
        for take, reduce in TAKES.items():
            found = read(text, column=column + 1, take=take, **keys).value
            assert found == pytest.approx(reduce(table[:, column]), rel=1e-9)
        value = Expression(
            f"c1 * k - c{column + 1}", dict.fromkeys(["k", "c1", "c2", "c3", "c4"], float)
        )
        expected = (2 * table[:, 0] - table[:, column]).max()
        assert read(text, value=value, take="max", **keys).value == expected


SCRAPS = [
    "1",
    "-2.5",
    "e",
    "D+",
    "nan",
    "***",
    " ",
    ",",
    "(",
    ")",
    '"',
    "\n",
    "\r",
    "A",
    "\0",
    "\f",
    "\xa0",
]


@pytest.mark.lengthy
@given(
    st.lists(st.sampled_from(SCRAPS), max_size=30).map("".join) | st.text(max_size=40),
    st.sampled_from([None, "A"]),
    st.sampled_from([None, 1, -2, "A"]),
    st.sampled_from([{}, {"row": -1}, {"row": 2}, {"take": "absmax"}, {"take": "mean"}]),
)
def test_any_text_gives_a_number_or_a_failure_that_names_the_file(text, after, column, more):
    try:
        outcome = read(text, after=after, column=column, **more).source
    except EvaluationFailed as failure:
        outcome = failure.cause
    assert "out.txt" in outcome


POLAR = """\
 1 1 Reynolds number fixed          Mach number fixed
   alpha    CL        CD       CDp       CM
  ------ -------- --------- --------- --------
   4.000   0.7146   0.00693   0.00107  -0.0573
"""
FOAM = """\
# Area        : 2.000000e+00
# Time        \tmax(U)\tareaAverage(p)
1             \t(9.166800e-01 2.362540e-05 0.000000e+00)\t-1.977190e+00
86            \t(7.741671e-01 8.156176e-04 0.000000e+00)\t-1.032219e-02
"""
LAMMPS = """\
Step PotEng Press Pxy
      13    -8.652212   -1.1739899  -0.28130453
      18   -8.6522198   -1.1739783  -0.27783635
Loop time of 0.00224759 on 1 procs for 5 steps with 256 atoms
"""
STRESSES = (
    " stresses (elem, integ.pnt.,sxx,syy) for set EALL\n\n  1   2 -9.711543E+01 -9.760910E+00\n"
)


@pytest.mark.parametrize(
    ("text", "keys", "expected"),
    [
        (POLAR, {"after": "------", "column": "CD"}, 0.00693),
        (POLAR, {"column": "Cm"}, -0.0573),
        (FOAM, {"row": -1, "column": 2}, 0.7741671),
        (FOAM, {"row": -1, "column": "areaAverage(p)"}, -0.01032219),
        (LAMMPS, {"after": "Step", "row": -1, "column": "PotEng"}, -8.6522198),
        (STRESSES, {"after": "stresses", "column": "sxx"}, -97.11543),
        ("displacements (vx,vy,vz) for set A\n\n 301 1. 2. 3.\n", {"column": "vx"}, 1),
        ('"Iter",  "rms[Rho]" , "C D"\n 7, -3.5, 0.25\n', {"column": "C D"}, 0.25),
        ("time (s) force (N) lift\n1 2 3\n", {"column": "force"}, 2),
        ("t f\n(s) (N)\n1 2\n", {"column": "f"}, 2),
        (",a,b\n0,1,2\n", {"column": "a"}, 1),
        ("a,b,c\n1,,3\n", {"column": 3}, 3),
        ("a b\n1 2 converged\n", {"column": "b"}, 2),
        (" 7-1.50000E+00-2.50000E-01 3.0\n", {"column": 3}, -0.25),
        ("1 0.1234-100\n", {"column": 2}, 1.234e-101),
        ("1 2\nNaN 3\n", {"column": 1, "take": "max"}, math.nan),
        (" 1.5 2\n**** 3\n", {"row": -1, "column": 1}, math.nan),
        (" 10.54\n******\n", {"row": -1}, math.nan),
        (" MASS (KG)  =  0.378000D+00\n", {"pattern": r"MASS \(KG\) +=\s+(\S+)"}, 0.378),
        ("in many\nin 86\nin 9 x", {"pattern": r"in (\w+)"}, 9),
        ("e = 3\ne = -4\n", {"pattern": r"e = (\S+)", "take": "absmax"}, 4),
    ],
    ids=range(21),
)
def test_real_layouts(text, keys, expected):
    assert read(text, **keys).value == pytest.approx(expected, nan_ok=True)


@pytest.mark.parametrize(
    ("text", "keys", "message"),
    [
        (
            POLAR,
            {"after": "Reynold's"},
            "no \"Reynold's\" in out.txt\nThe nearest is line 1: '1 1 Rey",
        ),
        (
            POLAR[: POLAR.index("   4.0")],
            {"after": "---"},
            "no row of numbers after '---'.*\n.*line 3",
        ),
        (POLAR, {"column": "CX"}, "no column 'CX' in out.txt\n.*nearest is line 2: 'alpha CL"),
        (POLAR, {"column": 6}, "no column 6\nIn line 4"),
        (POLAR, {}, "several columns"),
        (LAMMPS, {"column": 1}, "several rows"),
        (LAMMPS, {"row": -3, "column": 1}, "no row -3\nIt has 2 rows"),
        (FOAM, {"row": 1, "column": "max(U)"}, "names columns 2, 3, 4"),
        ("node x y\n1 2 3 4\n", {"column": "x"}, "a name for each field"),
        ("1,,3", {"column": 2}, "nothing in column 2"),
        ("", {}, "out.txt is empty"),
        ("a\ndone in 5 steps\nb", {"pattern": r"done after (\d+)"}, "nearest is line 2"),
        ("e = 1\ne = failed", {"pattern": r"e = (\S+)"}, "matches 'failed' in line 2"),
    ],
    ids=range(13),
)
def test_a_reader_that_finds_nothing_says_what_was_nearest(text, keys, message):
    with pytest.raises(EvaluationFailed, match=message):
        read(text, **keys)


@given(st.lists(st.integers(0, 9), min_size=1, max_size=30), st.sampled_from([3, 20, 1000]))
def test_a_match_may_span_lines_and_blocks(digits, block):
    text = "".join(f"total\n{digit}\n" + "x\n" * digit for digit in digits)
    with patch.object(lines_module, "BLOCK", block), patch.object(patterns, "LONGEST_MATCH", 9):
        assert read(text, pattern=r"total\s+(\d)", take="sum").value == sum(digits)
        line = text.count("\n") - digits[-1]
        assert read(text, pattern=r"total\s+(\d)") == (digits[-1], f"out.txt, line {line}")


def test_memory_does_not_grow_with_the_table(monkeypatch):
    monkeypatch.setattr(lines_module, "BLOCK", 2**13)
    FILE.write_text("a b\n" + "1.000000e+00 2.000000e+00\n" * 40_000)
    tracemalloc.start()
    total = Table(column="b", take="sum").read(FILE, FILE.name, {}).value
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert (total, peak < FILE.stat().st_size / 3) == (80_000, True)
