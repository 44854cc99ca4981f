"""How busy an asynchronous run keeps 64 workers, whose simulations sleep for log-normal times."""

import argparse
import tempfile
import time
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
from reported import MODELS

import vede

WORKERS, SIGMA, MODEL = 64, 0.5, MODELS["bridge"]


def slow(log: Path, mean: float, x: np.ndarray, **case: Any) -> list[float]:
    began = time.time()
    time.sleep(mean * np.random.default_rng().lognormal(-(SIGMA**2) / 2, SIGMA))
    with log.open("a") as file:
        print(began, time.time(), file=file)
    return [column[0] for column in MODEL.function(x[None], **case)]


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("algorithm")
    parser.add_argument("--simulations", type=int, default=6400)
    parser.add_argument("--seconds", type=float, default=1, help="a simulation's mean")
    options = parser.parse_args()
    with tempfile.TemporaryDirectory() as folder:
        function = partial(slow, log := Path(folder, "times"), options.seconds)
        vede.optimize(
            vede.Problem(function, MODEL.bounds, 2, MODEL.limits, cases=MODEL.cases),
            options.algorithm,
            simulations=options.simulations,
            workers=WORKERS,
            asynchronous=True,
            seed=1,
            progress=False,
        )
        began, ended = np.loadtxt(log).T
    # The clock starts once every worker has had time to begin.
    first = np.sort(began)[WORKERS - 1]
    for what, last in ("the first half", np.median(began)), ("the whole run", ended.max()):
        busy = (ended.clip(first, last) - began.clip(first, last)).sum()
        print(f"Busy in {what}: {busy / WORKERS / (last - first):.1%}")
