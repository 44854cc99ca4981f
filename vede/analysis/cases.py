"""One design's outputs by case, and what fresh replications say of it, in words."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from vede.analysis.tables import Table
from vede.arrays import Floats
from vede.problems.combining import Combiner
from vede.problems.spec import ProblemSpec
from vede.results.columns import as_relation

MOST_CASES_SHOWN = 30
MOST_OUTPUTS_SHOWN = 12


def governing_cases(spec: ProblemSpec, by_case: Mapping[str, Floats]) -> dict[str, str]:
    """Returns, for each output that one case decides, that case's name."""
    assert spec.cases is not None
    combiner, names = Combiner(spec), spec.cases.names
    found = {name: combiner.governing(name, values) for name, values in by_case.items()}
    return {name: names[case] for name, case in found.items() if case is not None}


def case_table(spec: ProblemSpec, by_case: Mapping[str, Floats], title: str) -> str:
    """An array shows its element that is worst. Of many cases, those that govern are among them."""
    assert spec.cases is not None
    names, governing = spec.cases.names, governing_cases(spec, by_case)
    combiner, outputs = Combiner(spec), list(by_case)[:MOST_OUTPUTS_SHOWN]
    first = [k for k, name in enumerate(names) if name in governing.values()]
    shown = sorted(list(dict.fromkeys([*first, *range(len(names))]))[:MOST_CASES_SHOWN])
    columns = [combiner.worst_elements(name, by_case[name]) for name in outputs]
    rows: list[list[Any]] = [
        [names[k], *(None if np.isnan(column[k]) else float(column[k]) for column in columns)]
        for k in shown
    ]
    rules = {name: combiner.rule_for(name) for name in outputs}
    others = {name: f"({rule})" for name, rule in rules.items() if rule in ("mean", "sum")}
    rows.append(["governed by", *((others | governing).get(name, "") for name in outputs)])
    if len(shown) < len(names):
        title += f" These are {len(shown)} of the {len(names):,} cases."
    return str(Table(title, ["case", *outputs], rows, digits=6))


def check_table(
    spec: ProblemSpec,
    titles: list[str],
    count: int,
    means: Mapping[str, Any],
    errors: Mapping[str, Any],
    held: Mapping[str, Any],
) -> Table:
    """Each entry has a figure for each title's design, which is NaN if it has had no check."""
    rows: list[list[Any]] = []
    for name, halves in errors.items():
        if any(half >= 0 for half in halves):
            pairs = zip(means[name], halves, strict=True)
            rows.append([name, *(f"{y:.6g} ± {e:.2g}" if e >= 0 else None for y, e in pairs)])
    for limit, shares in held.items():
        if any(share >= 0 for share in shares):
            times = (times_held(share, count) if share >= 0 else None for share in shares)
            rows.append([f"{as_relation(spec, limit)} held", *times])
    title = f"In {count:,} fresh replications. The errors and chances hold with 95% confidence."
    return Table(title, ["", *titles], rows)


def times_held(share: float, count: int) -> str:
    """Returns how often a limit held, with the chance that this shows at 95% confidence."""
    from scipy.special import betaincinv

    held = round(share * count)
    least = betaincinv(held, count - held + 1, 0.05) if held else 0
    return f"{held:,} of {count:,} (at least {np.floor(100 * least):.0f}%)"
