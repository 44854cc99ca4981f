"""Known tables in many layouts: the number is right, or where the table is damaged, the reading
may fail."""

import re
from pathlib import Path

import numpy as np
import pytest
from printing import in_listing, printed

from vede.external.tables import Table
from vede.problems.current import Current
from vede.problems.faults import EvaluationFailed

TAKES = {"min": np.min, "max": np.max, "sum": np.sum}


def read(lines, **keys):
    """Returns the number or the failure, and the warnings."""
    Path("out.txt").write_text("\n".join(lines) + "\n")
    now = Current()
    try:
        found = now.context().run(Table(**keys).read, Path("out.txt"), "out.txt", {}).value
    except EvaluationFailed as failure:
        found = f"{failure.cause}\n{failure.detail}"
    return found, list(now.remarks.values())


def question(rng, table):
    """Returns the keys of an entry, and the right answer, which is NaN for a blank cell."""
    frame = table.frame
    name = rng.choice(list(frame.select_dtypes("number")))
    values, row = frame[name].to_numpy(float), int(rng.integers(len(frame)))
    keys = {"column": str(name)}
    if rng.random() < 0.3 and "date" not in frame and "part" not in frame:
        keys["column"] = list(frame).index(name) + 1 + table.offset
    way = rng.choice(["take", "row", "from the end", "name"])
    if way == "take":
        take = str(rng.choice(list(TAKES)))
        return keys | {"take": take}, TAKES[take](values)
    if way == "name" and frame.columns[0] in ("node", "date"):
        return keys | {"row": frame.iloc[row, 0]}, values[row]
    return keys | {"row": row + 1 if way == "row" else row - len(frame)}, values[row]


def check_whole(seed):
    rng = np.random.default_rng(seed)
    lines, after = in_listing(rng, table := printed(rng))
    for _ in range(3):
        keys, right = question(rng, table)
        found, warnings = read(lines, after=after, **keys)
        shown = "\n".join([f"{table.style}: {keys} {right} {found} {warnings}", *lines[:24]])
        assert isinstance(found, str) if np.isnan(right) else found == pytest.approx(right), shown
        assert all("counts whole cells" in text and "presto" in table.style for text in warnings), (
            shown
        )


def check_damaged(seed):
    """A row loses its last cells, or in a table of one separator gains or loses any."""
    rng = np.random.default_rng(seed)
    table = printed(rng)
    index = rng.choice(table.rows[1:] or table.rows)
    line, separator = table.lines[index], re.match(r"csv '(\\t|.)'|", table.style)[1]
    separator = "\t" if separator == r"\t" else separator
    if separator and len(table.frame) > 2 and '"' not in line:
        cells = line.split(separator)
        place = int(rng.integers(1, len(cells)))
        cells[place : place + 1] = ["7.75", cells[place] or "1"] if rng.random() < 0.5 else []
        table.lines[index] = separator.join(cells)
    elif len(table.frame) > 2 and " " in line.strip(" |"):
        table.lines[index] = line[: line.rstrip(" |\u2502").rindex(" ")]
    for _ in range(3):
        keys, right = question(rng, table)
        found, warnings = read(table.lines, **keys)
        shown = "\n".join(
            [
                f"{table.style}: {keys} {right} {found} {index}",
                *table.lines[:3],
                *table.lines[max(3, index - 1) : index + 2],
            ]
        )
        assert isinstance(found, str) or warnings or found == pytest.approx(right), shown


@pytest.mark.parametrize("check", [check_whole, check_damaged])
def test_tables_in_many_layouts(check):
    for seed in range(150):
        check(seed)


@pytest.mark.parametrize(
    "lines",
    [
        ["node,part,rms", "J1,web,1.5", "J2,web,2.5", "spar,web", "J3,rib,-4.5"],
        ["step,part,lift,rms", "1,web,5,1.5", "2,7.75,rib,-6,", "3,rib,7,2.5", "4,web,8,3.5"],
    ],
)
def test_a_row_that_lost_or_gained_a_cell_is_named(lines):
    found, _ = read(lines, column="rms", take="min")
    assert "does not fit" in found
