"""The master's processor time for each evaluation that it hands out and logs:

mpirun -n 9 python benchmarks/master.py
"""

import tempfile
import time

import vede
from vede.executors.mpi.launcher import is_first

zdt1 = vede.get_problem("zdt1")
problem = vede.Problem(lambda x: time.sleep(2e-4) or zdt1.evaluate(x)[0], [(0, 1)] * 30, 2)
with tempfile.TemporaryDirectory() as folder:
    began = time.process_time()
    # Stopping at a failure makes every task a single point, as it is for slow evaluations.
    result = vede.optimize(
        problem, "gde3", islands=1, on_failure="stop", output=f"{folder}/run.h5", progress=False
    )
    seconds = (time.process_time() - began) / result.evaluations
if is_first():
    print(f"{1e6 * seconds:.0f} microseconds an evaluation: two messages and a journal entry")
    for evaluation in (0.01, 1, 60):
        print(f"at {evaluation} s an evaluation, it saturates at {evaluation / seconds:,.0f} ranks")
