"""What the page knows beyond a design's figures: cases, curves, levels and models."""

from base64 import b64encode
from typing import Any

import numpy as np

from vede.analysis.cases import MOST_OUTPUTS_SHOWN, governing_cases, times_held
from vede.analysis.evaluated import Evaluated, Group, evenly
from vede.analysis.prediction.models import POOR, Models
from vede.arrays import Indices
from vede.problems.array_outputs import entries_of
from vede.problems.combining import Combiner
from vede.problems.spec import ProblemSpec
from vede.results.by_case import by_case_of
from vede.results.columns import as_relation, listed_numbers
from vede.results.levels import pairs_of
from vede.results.result import Result

MOST_NUMBERS, MOST_DESIGNS = 400_000, 3000  # for each kind of detail
MOST_CURVES = 12
MOST_MODELLED, MOST_INPUTS = 10, 120


def packed(values: Any) -> str:
    """Every digit, in half the room of text. None becomes NaN."""
    return b64encode(np.array(values, "<f8").tobytes()).decode()


def _rows_for(shown: Evaluated, first: list[int], each: int) -> Indices:
    """Returns as many as there is room for: those that come `first`, and then the better groups."""
    room, rows = min(MOST_DESIGNS, MOST_NUMBERS // max(each, 1)), list(dict.fromkeys(first))
    for group in reversed(list(Group)[Group.INFEASIBLE :]):
        others = np.setdiff1d(np.flatnonzero(shown.groups == group), rows)
        rows += evenly(others, max(0, room - len(rows))).tolist()
    return np.array(rows, np.intp)


def cases_of(result: Result, shown: Evaluated, first: list[int]) -> dict[str, Any] | None:
    spec, names = result.spec, result.spec.outputs[:MOST_OUTPUTS_SHOWN]
    if not (spec.cases and spec.has_cases):
        return None
    rows = _rows_for(shown, first, spec.cases.count * shown.elements.shape[1])
    found = by_case_of(spec, result.record.simulations, shown.numbers[rows], shown.points.X[rows])
    combiner, count, designs = Combiner(spec), spec.cases.replications, {}
    for k, row in enumerate(rows.tolist()):
        by_case = {name: found.outputs[name][k] for name in names if found.outputs}
        designs[row] = {
            "values": [listed_numbers(combiner.worst_elements(*each)) for each in by_case.items()],
            "governing": list(map(governing_cases(spec, by_case).get, by_case)),
            "errors": [[name, each[k]] for name, each in found.errors.items() if each[k] >= 0],
            "held": [times_held(s[k], count) if s[k] >= 0 else "" for s in found.held.values()],
        }
    limits = [as_relation(spec, title) for title in found.held]
    facts = {"names": spec.cases.names, "outputs": names, "replications": count, "limits": limits}
    return {**facts, "rules": list(map(combiner.rule_for, names)), "designs": designs}


def fits_of(spec: ProblemSpec, shown: Evaluated, first: list[int]) -> list[dict[str, Any]]:
    """Returns each measured curve, with the simulated one by row."""
    matches, count = spec.matches.values(), len(spec.outputs)
    curves = [(match, k) for match in matches for k in range(match.measured.shape[1])][:MOST_CURVES]
    if not curves or shown.elements.shape[1] <= 2 * count:
        return []
    outputs = {
        row: dict(zip(spec.outputs, entries_of(shown.elements[row], count), strict=True))
        for row in _rows_for(shown, first, 2 * shown.elements.shape[1]).tolist()
    }
    fits = []
    for match, k in curves:
        at = np.arange(len(match.measured)) if match.at is None else match.at
        has_errors = (match.sigma[match.is_known] != 1).any()
        simulated = {
            row: [packed(found[match.x]) if match.x else None, packed(match.curves(found)[:, k])]
            for row, found in outputs.items()
            if np.ndim(found[match.output]) and np.isfinite(found[match.output]).any()
        }
        fits.append(
            {
                "across": match.x or "element",
                "up": match.output + (f", curve {k + 1}" if match.measured.shape[1] > 1 else ""),
                "at": packed(at),
                "measured": packed(match.measured[:, k]),
                "errors": packed(np.where(match.is_known, match.sigma, 0)[:, k])
                if has_errors
                else None,
                "simulated": simulated,
            }
        )
    return fits


def levels_of(result: Result) -> list[dict[str, Any]]:
    """Returns for each output what the designs that ran at two fidelities gave at each."""
    spec, table = result.spec, result.record.simulations
    pairs = {str(f): pairs_of(spec, table, level) for level, f in enumerate(spec.fidelities, 1)}
    tables = {
        title: [spec.worst_elements(outputs) for outputs in (each.full, each.coarse)]
        for title, each in pairs.items()
        if len(each.full)
    }
    return [
        {
            "output": name,
            "pairs": [[title, *(packed(y[:, j]) for y in both)] for title, both in tables.items()],
        }
        for j, name in enumerate(spec.outputs[: min(spec.needed, MOST_CURVES)] if tables else [])
    ]


def models_of(models: Models) -> dict[str, Any] | None:
    """Returns what `model.js` needs to repeat their estimates."""
    spec, surfaces = models.spec, []
    if len(models.inputs) > MOST_INPUTS:
        return None
    for j, name in enumerate(spec.outputs[:MOST_MODELLED]):
        if (surface := models.surface(j)) is None:
            continue
        process = surface.process
        arrays = {**process.parameters._asdict(), "weights": process.weights[:, 0]}
        arrays |= {"deviations": surface.deviations, "widths": surface.widths}
        arrays["rows"] = np.flatnonzero(models.table(j, elements=False)[1])
        numbers: dict[str, Any] = {"mean": process.mean.item(), "variance": process.variance}
        numbers |= {"warp": surface.warp, "ends": surface.ends, "quality": surface.quality}
        numbers["leastReach"] = surface.least_reach
        if np.isfinite(np.hstack([*numbers.values()])).all():
            surfaces.append(
                {"name": name, "arrays": {k: packed(v) for k, v in arrays.items()}, **numbers}
            )
    if not surfaces:
        return None
    parents = {j for needs in spec.space.conditions.needs.values() for j in needs}
    ordered = {j for columns in spec.space.permutations for j in range(len(spec.space))[columns]}
    # Neither can change alone.
    free = [
        j for j in range(len(spec.space)) if spec.space.movable[j] and j not in parents | ordered
    ]
    facts = {"inputs": models.inputs, "known": packed(models.U), "reach": models.reach}
    facts |= {"covered": [*map(packed, models.covered)], "options": models.options}
    return {**facts, "surfaces": surfaces, "free": free, "poor": POOR}
