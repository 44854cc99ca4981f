"""Compares runs of one problem, grouped by algorithm."""

import itertools
import os
from collections import defaultdict
from collections.abc import Iterable
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np

from vede.analysis import indicators
from vede.analysis.convergence import known_front
from vede.analysis.pictures.figures import figure
from vede.analysis.scaling import minimised_front, on_common_scale, volume_share
from vede.analysis.tables import Table
from vede.errors import InputError
from vede.formatting import plain
from vede.problems.spec import first_difference
from vede.results.result import Result, RunLike, as_result
from vede.results.summary import algorithm_title

SIGNIFICANCE = 0.05
_GROUPING = (
    "population",
    "islands",
    "topology",
    "migration_interval",
    "migrants",
    "lookahead",
    "asynchronous",
)


@dataclass
class Comparison:
    """`values[group][indicator]` has a value a run, and `p_values[a, b, indicator]` the
    Mann-Whitney p, with Holm's correction over the pairs of groups."""

    values: dict[str, dict[str, list[float]]]
    p_values: dict[tuple[str, str, str], float]
    text: str

    def __repr__(self) -> str:
        return self.text


def compare(
    runs: Iterable[RunLike],
    output: str | os.PathLike[str] | None = None,
    *,
    same_problem: bool = False,
) -> Comparison:
    """Indicators on a common scale, and rank tests; with `output`, box plots too.

    `same_problem=True` vouches for runs whose functions differ in name or code.
    """
    given = [runs] if isinstance(runs, str | os.PathLike | Result) else list(runs)
    results = [as_result(run) for run in dict.fromkeys(given)]
    if len(results) < 2:
        raise InputError(f"a comparison needs at least 2 runs, not {len(results)}")
    _require_one_problem(results, vouched=same_problem)
    groups: dict[str, list[int]] = defaultdict(list)
    varying = [key for key in _GROUPING if len({result.settings[key] for result in results}) > 1]
    for i, result in enumerate(results):
        more = (f"{key}={result.settings[key]}" for key in varying)
        groups[" ".join([algorithm_title(result.settings), *more])].append(i)
    measured = _measure(results)
    values = {
        group: {name: [column[i] for i in members] for name, column in measured.items()}
        for group, members in groups.items()
    }
    p_values = _rank_tests(values)
    if output:
        _draw(Path(output), values)
    tables = [_medians(results, groups, values), *[_verdicts(values, p_values)] * bool(p_values)]
    return Comparison(values, p_values, "\n\n".join(map(str, tables)))


def _require_one_problem(results: list[Result], *, vouched: bool) -> None:
    def function(result: Result) -> dict[str, Any]:
        return {"the name": result.spec.name, "the function": result.settings["function"]}

    first = results[0]
    for place, other in enumerate(results[1:], start=2):
        difference = first_difference(
            *(
                r.spec.identity() | {"the extras": [], "the fidelities": None}
                for r in (first, other)
            )
        )
        hint = ""
        if difference is None and not vouched:
            difference = first_difference(function(first), function(other))
            hint = " If they are one problem all the same, add --same-problem (same_problem=True)."
        if difference:
            raise InputError(
                f"{first.output or 'run 1'} and {other.output or f'run {place}'} are of different "
                f"problems; compare {difference[0]}: {difference[1]} and {difference[2]}.{hint}"
            )


def _measure(results: list[Result]) -> dict[str, list[float]]:
    true = known_front(results[0])
    fronts = [minimised_front(result) for result in results]
    if not any(map(len, fronts)):
        raise InputError("none of these runs has a feasible point, so there is nothing to compare")
    scaled, best = on_common_scale(fronts, true)
    return {
        "hypervolume": [volume_share(Z) for Z in scaled],
        "IGD+": [indicators.igd_plus(Z, best) for Z in scaled],
        "epsilon": [indicators.epsilon(Z, best) for Z in scaled],
    }


def _rank_tests(values: dict[str, dict[str, list[float]]]) -> dict[tuple[str, str, str], float]:
    from scipy.stats import mannwhitneyu

    pairs = list(itertools.combinations(values, 2))
    corrected: dict[tuple[str, str, str], float] = {}
    for name in next(iter(values.values())):
        raw = {
            (a, b, name): float(
                np.nan_to_num(mannwhitneyu(values[a][name], values[b][name]).pvalue, nan=1)
            )
            for a, b in pairs
        }
        corrected |= zip(raw, holm(list(raw.values())), strict=True)
    return corrected


def holm(p_values: list[float]) -> list[float]:
    """Corrected for their number."""
    order, corrected = np.argsort(p_values), np.empty(len(p_values))
    corrected[order] = np.maximum.accumulate(
        np.take(p_values, order) * np.arange(len(order), 0, -1)
    )
    return corrected.clip(max=1).tolist()


def _quartiles(values: list[float]) -> list[float]:
    method: Any = "linear" if np.isfinite(values).all() else "nearest"
    return np.percentile(values, [25, 50, 75], method=method).tolist()


def _medians(
    results: list[Result], groups: dict[str, list[int]], values: dict[str, dict[str, list[float]]]
) -> Table:
    rows: list[list[Any]] = []
    unit = "simulations" if any(result.spec.cases for result in results) else "evaluations"
    for group, members in groups.items():
        budgets = sorted({getattr(results[i], unit) for i in members})
        spent = f"{budgets[0]:,}" + f" to {budgets[-1]:,}" * (len(budgets) > 1)
        rows.append([group, len(members), spent])
        for low, median, high in map(_quartiles, values[group].values()):
            rows[-1] += [median, high - low]
    names = [cell for name in next(iter(values.values())) for cell in (name, "IQR")]
    title = "Medians on a common scale. A higher hypervolume is better; lower is for the others."
    if len({getattr(result, unit) for result in results}) > 1:
        title += f"\nThe runs differ in their numbers of {unit}."
    return Table(title, ["algorithm", "runs", unit, *names], sorted(rows, key=lambda r: -r[3]))


def _verdicts(
    values: dict[str, dict[str, list[float]]], p_values: dict[tuple[str, str, str], float]
) -> Table:
    rows = []
    for (a, b, name), p in p_values.items():
        lead = np.mean(np.greater.outer(values[a][name], values[b][name]))
        lead -= np.mean(np.less.outer(values[a][name], values[b][name]))
        better = a if (lead > 0) == (name == "hypervolume") else b
        rows.append([name, a, b, p, better if p < SIGNIFICANCE else "no clear difference"])
    title = f"Mann-Whitney tests, with Holm's correction for each indicator, at {SIGNIFICANCE}."
    if min(len(group["hypervolume"]) for group in values.values()) < 5:
        title += "\nWith fewer than 5 runs a group, they can hardly show a difference."
    return Table(title, ["indicator", "one", "other", "p", "better"], rows)


def _draw(path: Path, values: dict[str, dict[str, list[float]]]) -> None:
    names = list(next(iter(values.values())))
    with figure(path, 11, 1.5 + 0.45 * len(values)) as drawing:
        for axes, name in zip(drawing.subplots(1, len(names), sharey=True), names, strict=True):
            finite = [[v for v in group[name] if np.isfinite(v)] for group in values.values()]
            axes.boxplot(finite, orientation="horizontal", widths=0.6)
            axes.set_xlabel(f"{name} ({'higher' if name == 'hypervolume' else 'lower'} is better)")
            axes.set_yticks(range(1, len(values) + 1), [plain(group) for group in values])
