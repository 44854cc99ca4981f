"""vede's own cost for an external evaluation, and for reading a long table."""

import os
import statistics
import subprocess
import tempfile
import tracemalloc
from pathlib import Path
from time import perf_counter

import numpy as np

import vede
from vede.analysis.tables import Table
from vede.loading import as_problem

EVALUATIONS = 400
SMALL = """
command = "cp in.txt out.txt"
fail_if = "ERROR"
keep = "front"
objectives = ["a", "b"]
variables = { x = [0, 1], y = [0, 1] }
inputs."in.txt" = "in.template"
[read]
a = { file = "out.txt", after = "table", column = "a" }
b = { file = "out.txt", after = "table", column = 2 }
sum = "a + b"
"""
READERS = {
    "the last row": "row = -1, column = 2",
    "absmax of a column": 'after = "stresses", column = "c", take = "absmax"',
    "max of an expression": 'value = "hypot(c2, c3, c4) - c8", take = "max"',
    "a pattern": r"pattern = 'total (\S+)'",
}


def own_cost() -> Table:
    """Less the time of running the same command from Python, in the same minute."""
    Path("in.template").write_text("table\na b\n{{x}} {{1 - x + y}}\n")
    Path("small.toml").write_text(SMALL)
    costs = []
    for seed in range(5):
        began = perf_counter()
        for _ in range(EVALUATIONS):
            subprocess.run(["cp", "in.template", "copy"], check=True)
        middle = perf_counter()
        keywords = {"output": f"{seed}.h5", "history": True, "progress": False}
        vede.optimize("small.toml", evaluations=EVALUATIONS, seed=seed, **keywords)
        costs.append(1000 * (perf_counter() - 2 * middle + began) / EVALUATIONS)
    return Table("Own cost.", ["ms an evaluation"], [[statistics.median(costs)]], 3)


def long_table() -> Table:
    rows, numbers = [], np.random.default_rng(0).normal(size=(1000, 8))
    block = "".join(" ".join(f"{number:13.6E}" for number in row) + "\n" for row in numbers)
    for letter in "ED":
        table = block.replace("E", letter) * (2**26 // len(block))
        Path("long.txt").write_text(f"stresses\na b c d e f g h\n{table}total 1\n")
        for title, keys in READERS.items():
            top = f'command = "ln {Path.cwd()}/long.txt {{{{x}}}}"\nobjectives = ["a"]\n'
            reader = f'variables.x.choices = ["t"]\nread.a = {{ file = "t", {keys} }}'
            Path("long.toml").write_text(top + reader)
            problem, began = as_problem("long.toml"), perf_counter()
            problem.evaluate(["t"])
            rows.append([title, letter, perf_counter() - began])
    tracemalloc.start()  # which is slow, so only for one
    Path("long.toml").write_text(top + reader.replace(keys, READERS["the last row"]))
    as_problem("long.toml").evaluate(["t"])
    title = f"A table of 64 MiB. Memory peaked at {tracemalloc.get_traced_memory()[1] >> 20} MiB."
    return Table(title, ["", "exponent", "seconds"], rows, 3)


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as folder:
        os.chdir(folder)
        print(own_cost(), long_table(), sep="\n\n")
