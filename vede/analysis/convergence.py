"""How a run got to its front."""

import numpy as np

from vede.analysis.indicators import igd_plus
from vede.analysis.scaling import minimised_front, volume_share
from vede.arrays import Floats
from vede.results.result import Result
from vede.testproblems.fronts import front_of


def known_front(result: Result) -> Floats | None:
    return front_of(result.spec, 1000) if result.spec.builtin else None


def convergence_curves(result: Result) -> tuple[Floats, dict[str, Floats]]:
    """Evaluations, and two measures of the front that had been found by each count of them."""
    record, spec = result.record, result.spec
    if not result.feasible:
        counts, _, sizes, _, violations = record.progress[:, :5].T
        return counts[sizes > 0], {
            "least violation": violations[sizes > 0],
            "archive": sizes[sizes > 0],
        }
    final, trace = minimised_front(result), record.trace[record.trace[:, 0] < result.evaluations]
    counts = np.r_[np.unique(trace[:, 0]), result.evaluations]
    fronts = [*(trace[trace[:, 0] == count, 1:] for count in counts[:-1]), final]
    if final.shape[1] == 1:
        best = np.array([F.min() for F in fronts])
        name = spec.objectives[0]
        return counts, {
            f"best {name}": best * spec.signs,
            "distance to the last": best - best[-1],
        }
    true = known_front(result)
    target = final if true is None else true
    low, span = target.min(axis=0), np.ptp(target, axis=0)
    goal, *scaled = ((F - low) / np.where(span > 0, span, 1) for F in (target, *fronts))
    return counts, {
        "hypervolume": np.array([volume_share(Z) for Z in scaled]),
        f"IGD+ to the {'last' if true is None else 'true'} front": np.array(
            [igd_plus(Z, goal) for Z in scaled]
        ),
    }
