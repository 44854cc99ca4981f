"""vede-surrogate beside vede-adaptive, after 200, 1,000 and 10,000 evaluations."""

from run import parser_for, recorded  # first, as it sets the BLAS threads

# isort: split
from concurrent.futures import ProcessPoolExecutor

import numpy as np
from problems import expand
from scoring import share

from vede.analysis.tables import Table

BUDGETS = (200, 1000, 10_000)
FIELD = (("vede-surrogate", 10), ("vede-adaptive", 10), ("vede-adaptive", 100))


def scores(algorithm: str, batch: int, name: str, seed: int) -> list[float]:
    """Neither algorithm knows the budget, so one run serves for all."""
    record = recorded(algorithm, name, seed, BUDGETS[-1], batch)
    return [share(name, record.Y[:budget]) for budget in BUDGETS]


if __name__ == "__main__":
    options = parser_for(__doc__, seeds=3).parse_args()
    names = expand(options.problems)
    with ProcessPoolExecutor(options.processes) as pool:
        cases = [(*who, name, seed) for name in names for who in FIELD for seed in options.seeds]
        found = list(pool.map(scores, *zip(*cases, strict=True)))
    medians = np.median(np.reshape(found, (len(names), len(FIELD), -1, len(BUDGETS))), axis=2)
    ours, theirs = medians[:, 0], medians[:, 1:].max(axis=1)
    header = ["", *(f"{who} {budget:,}" for budget in BUDGETS for who in ("surrogate", "adaptive"))]
    cells = np.stack([ours, theirs], axis=2).reshape(len(names), -1).tolist()
    rows = [[name, *row] for name, row in zip(names, cells, strict=True)]
    print(Table("Medians; vede-adaptive has the better of populations 10 and 100.", header, rows))
    print(f"\n200 are as good as its 1,000 on {(ours[:, 0] >= theirs[:, 1]).sum()} of {len(names)}")
    for budget, count in zip(BUDGETS, (ours >= 0.98 * theirs).sum(axis=0), strict=True):
        print(f"within 2% or better at {budget:,} on {count}")
