"""How well the coarse fidelities agreed with the full one."""

import numpy as np

from vede.analysis.findings.finding import MOST_NAMED, Finding, listed, percent
from vede.arrays import Floats
from vede.formatting import counted
from vede.problems.spec import ProblemSpec
from vede.results.levels import Pairs, pairs_of
from vede.results.result import Result

TOPIC = "Fidelities"
FEWEST_PAIRS = 4


def agreement(result: Result) -> list[Finding]:
    spec, table, texts = result.spec, result.record.simulations, list[str]()
    for level, fidelity in enumerate(spec.fidelities, 1):
        if table.is_coarse.any():
            first, *others = _sentences(spec, pairs_of(spec, table, level))
            texts += [f"With {fidelity}, {first}", *others]
    return [Finding(TOPIC, text) for text in texts]


def _sentences(spec: ProblemSpec, pairs: Pairs) -> list[str]:
    count = len(pairs.full)
    texts = [f"{counted(count, 'design')} can be compared with the full fidelity."]
    if count >= FEWEST_PAIRS:
        coarse, full = spec.worst_elements(pairs.coarse), spec.worst_elements(pairs.full)
        names = spec.outputs[: spec.needed]
        is_same = np.asarray(np.isclose(coarse, full, 1e-12, 0, True).all(axis=0))
        differing = [j for j in range(len(names)) if not is_same[j]][:MOST_NAMED]
        texts += [_of_output(names[j], coarse[:, j], full[:, j]) for j in differing]
        if same := [name for j, name in enumerate(names) if is_same[j]]:
            texts.append(f"It makes no difference to {listed(same)}.")
    if spec.limit_titles and count:
        ours, theirs = (spec.points(y[:, :0], spec.apply_limits(y)).V == 0 for y in pairs[:2])
        texts.append(
            f"Of those designs, {(ours & ~theirs).sum():,} met the limits only there, and "
            f"{(theirs & ~ours).sum():,} only at the full fidelity."
        )
    if pairs.failed:
        texts.append(
            f"Of {counted(pairs.failed, 'design')} that failed there and ran in full, "
            f"{pairs.rescued:,} then succeeded."
        )
    return texts


def _of_output(name: str, coarse: Floats, full: Floats) -> str:
    from scipy.stats import rankdata

    known = np.isfinite(coarse + full)
    if known.sum() < FEWEST_PAIRS:
        return f"Too few of them gave {name} both times."
    coarse, full = coarse[known], full[known]
    gaps = coarse - full
    if full.min() > 0 or full.max() < 0:
        size = percent(float(np.median(np.abs(gaps / full))))
    else:
        size = f"{np.median(np.abs(gaps)):.2g}"
    way = {1: "too high", -1: "too low"}.get(int(np.sign(gaps).mean() / 0.75), "off")
    text = f"Its {name} is typically {size} {way}"
    if not (np.ptp(coarse) and np.ptp(full)):
        return f"{text}."
    correlation = np.corrcoef(rankdata([coarse, full], axis=1))[0, 1]
    return f"{text}, with a rank correlation of {correlation:.2f}."
