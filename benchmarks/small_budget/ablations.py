"""What vede-surrogate loses without each of its parts."""

from run import parser_for, run  # first, as it sets the BLAS threads

# isort: split
from concurrent.futures import ProcessPoolExecutor
from contextlib import nullcontext
from typing import Any
from unittest.mock import patch

import numpy as np
from problems import expand
from scipy.stats import wilcoxon
from scoring import COUNTS

from vede.algorithms.surrogate import (
    acquisition,
    algorithm,
    basins,
    gaussian_process,
    memory,
    warping,
)
from vede.analysis.tables import Table

_ALL_WARPS = warping.candidates
CHANGES: dict[str, tuple[Any, str, Any]] = {
    "No additive terms": (gaussian_process, "BAND_PRIOR", (-25, 0.01, -25, -24.99)),
    "No warping of inputs": (gaussian_process, "BEND_PRIOR", (0, 1e-3, -1e-3, 1e-3)),
    "No warping of outputs": (warping, "candidates", lambda values: _ALL_WARPS(values)[:1]),
    "No even or graded first designs": (algorithm, "make_regular", lambda *_: None),
    "No families in the models": (memory, "FEW_VARIABLES", 10**6),
    "No steps down the slopes": (acquisition, "DESCENDING", 0),
    "No batches that extend the front": (acquisition, "MARGINS", acquisition.MARGINS[:1] * 2),
    "No scouts": (basins, "LEAST_SHARES", (1, 1, 1)),
}


def scores(change: str | None, name: str, seed: int) -> list[float]:
    with patch.object(*CHANGES[change]) if change else nullcontext():
        curve = run("vede-surrogate", name, seed, 200)["curve"]
    return [curve[COUNTS.index(count)] for count in (100, 200)]


if __name__ == "__main__":
    parser = parser_for(__doc__, seeds=5)
    parser.set_defaults(problems=["tuning", "awkward"])
    parser.add_argument("--only", nargs="+", choices=CHANGES, default=list(CHANGES))
    options, found = parser.parse_args(), {}
    cases = [(name, seed) for name in expand(options.problems) for seed in options.seeds]
    with ProcessPoolExecutor(options.processes) as pool:
        for change in (None, *options.only):
            found[change] = np.array(
                list(pool.map(scores, [change] * len(cases), *zip(*cases, strict=True)))
            )
    # In logarithms, so that 0.98 against 0.99 counts, as 0.6 against 0.8 does.
    gaps = {change: np.log(1.01 - np.minimum(v, 1)).mean(axis=1) for change, v in found.items()}
    whole, rows = gaps.pop(None), []
    for change, values in gaps.items():
        differences = values - whole
        counts = [int((differences > 0).sum()), int((differences < 0).sum())]
        p = wilcoxon(differences[differences != 0]).pvalue
        error = differences.std() / len(differences) ** 0.5
        rows.append([change, float(np.exp(differences.mean())), float(error), *counts, float(p)])
    title = "The hypervolume still missing at 100 and 200 evaluations, over that with every part."
    header = ["", "geometric mean", "standard error", "runs worse", "better", "p (Wilcoxon)"]
    print(Table(title, header, rows, 3))
