"""Runs the peers on the large problems, one run at a time, the most telling ones first.

It skips what peers.json has, so it may be stopped and started again, on any machine.
"""

import argparse
import math
import time
from itertools import product
from pathlib import Path

from peers import RELEASE
from problems import PARTS
from run_peers import run

QUICK, SLOW = ["pysamoo", "egobox"], ["optuna-gp", "botorch"]
STAGES = [  # the peers, the part, the seeds, the evaluations, and a run's most CPU seconds in all
    ([RELEASE], "large-reported", (1, 2, 3, 4, 5), 500, 600),
    ([RELEASE], "large-tuning", (1, 2, 3, 4, 5), 500, 600),
    (["optuna-tpe"], "large-reported", (1,), 500, 600),
    (["pysamoo"], "large-reported", (1,), 200, 90),
    (["egobox", "optuna-gp"], "large-reported", (1,), 100, 120),
    (["optuna-tpe", "pysamoo"], "large-reported", (2, 3), 200, 90),
    (["egobox", "optuna-gp"], "large-reported", (2, 3), 100, 120),
    (["botorch"], "large-reported", (1,), 100, 300),
    (["optuna-tpe"], "large-reported", (2, 3), 500, 600),
    (QUICK + SLOW, "large-reported", (1, 2, 3), 200, 900),
    (QUICK + SLOW, "large-reported", (1, 2, 3), 500, 3600),
]

if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("work", type=Path, help="a folder for environments and raw evaluations")
    parser.add_argument("--minutes", type=float, default=math.inf, help="when to stop")
    options = parser.parse_args()
    end = time.time() + 60 * options.minutes
    for peers, part, seeds, evaluations, seconds in STAGES:
        for seed, name, peer in product(seeds, PARTS[part], peers):
            run(peer, name, seed, evaluations, seconds, options.work.resolve(), end)
