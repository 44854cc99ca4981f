"""How long ranks wait for vede-surrogate's models. The evaluations are emulated: they sleep.

mpirun -n 5 python idleness.py
"""

import vede
from vede.analysis.tables import Table
from vede.executors.mpi import launcher
from vede.experiments.costed import with_cost

SECONDS = 1.0
CASES = [("vede-adaptive", 0), ("vede-surrogate", 0), ("vede-surrogate", 16)]  # with a lookahead

if __name__ == "__main__":
    problem = with_cost(vede.get_problem("zdt1", variables=10), [(SECONDS, 1)], sleep=True)
    rows = []
    for algorithm, lookahead in CASES:
        result = vede.optimize(
            problem, algorithm, evaluations=200, population=8, lookahead=lookahead, seed=1,
            progress=False,
        )  # fmt: skip
        evaluating, _, waiting = result.record.timing[1:].mean(axis=0).tolist()
        busy = evaluating / (evaluating + waiting)
        rows.append([algorithm, lookahead, busy, 1000 * waiting / result.generations])
    if launcher.is_first():
        header = ["", "lookahead", "share busy", "ms waited a batch"]
        print(Table(f"Emulated evaluations of {SECONDS:g} s.", header, rows, 3))
