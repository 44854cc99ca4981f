"""Estimates what designs would give, from models of what a run has simulated."""

import warnings
from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from vede.analysis.evaluated import Evaluated, Group, evaluated_of, evenly
from vede.analysis.prediction.models import FEWEST, MOST_INPUTS, POOR, Models
from vede.analysis.tables import Table
from vede.arrays import Floats, Mask
from vede.errors import InputError, listed
from vede.formatting import counted, plain
from vede.problems.points import as_table
from vede.problems.space import Space
from vede.problems.variables import Choice, Real
from vede.results.result import Result, RunLike, as_result

MOST_DESIGNS = 1_000_000
MOST_SHOWN = 10


@dataclass(repr=False)
class Prediction:
    """Estimates, and not simulations. The first four are by output, and the first three of those
    have a row for each design.

    Attributes:
        outputs: The estimates. An array has a second axis.
        low, high: An interval that should hold 90% of designs.
        quality: The R² on designs that the model had not seen: 1 is perfect, and 0 a mere guess.
        outside: For each design, whether it lies outside the data, where none of this is tested.
    """

    outputs: dict[str, Floats]
    low: dict[str, Floats]
    high: dict[str, Floats]
    quality: dict[str, float]
    outside: Mask
    _warnings: list[str] = field(default_factory=list)

    def __repr__(self) -> str:
        count, rows = len(self.outside), []
        for row in range(min(count, MOST_SHOWN)):
            for name, quality in self.quality.items():
                figures = self.outputs[name][row], self.low[name][row], self.high[name][row]
                rows.append([*([row] if count > 1 else []), name, *_in_words(*figures, quality)])
        header = [
            *(["design"] if count > 1 else []),
            "",
            "predicted",
            "90% interval",
            "quality (R²)",
        ]
        title = "Predicted by models, and not simulated."
        title += f" These are the first of {count:,} designs." if count > MOST_SHOWN else ""
        return "\n\n".join([str(Table(title, header, rows)), *map(plain, self._warnings)])


def _in_words(middle: Floats, low: Floats, high: Floats, quality: float) -> list[str]:
    """No more digits are given than the interval bears out."""
    if np.isnan(middle).all():
        return ["", "", "no model"]
    least, most = np.nanmin(low), np.nanmax(high)
    with np.errstate(all="ignore"):
        digits = int(
            np.clip(np.nan_to_num(2.5 + np.log10(max(-least, most) / (most - least))), 3, 7)
        )
    ends = dict.fromkeys(f"{float(f'{f(middle):.{digits}g}'):.7g}" for f in (np.nanmin, np.nanmax))
    span = " to ".join(f"{float(f'{end:.{digits}g}'):.7g}" for end in (least, most))
    elements = f" over {counted(np.size(middle), 'element')}" if np.ndim(middle) else ""
    score = f"{np.floor(100 * quality) / 100:.2f}{', poor' if quality < POOR else ''}"
    return [f"~ {' to '.join(ends)}{elements}", span, score]


def predict(run: RunLike, designs: Any) -> Prediction:
    """What these designs would give, by models of the run's evaluations. Nothing is simulated.

    It warns if a model is poor, or if a design lies outside the data.

    Args:
        run: A result, or the path of a run file.
        designs: Rows, or labelled data such as a dict, a list of dicts or a DataFrame.
    """
    result = as_result(run)
    space = result.spec.space
    prediction = predicted(result, space.read(as_table(designs, space, None), bounded=False))
    for text in prediction._warnings:  # noqa: SLF001
        warnings.warn(text, stacklevel=2)
    return prediction


def predicted(result: Result, values: Floats) -> Prediction:
    spec, evaluated = result.spec, evaluated_of(result)
    _refuse_unfit(spec.space, values)
    models = Models(spec, evaluated)
    if len(models.rows) < FEWEST:
        raise InputError(
            f"a model needs {FEWEST} whole designs, but the run has {len(models.rows)}. "
            f"{evaluated.lack}".strip()
        )
    if len(models.inputs) > MOST_INPUTS:
        raise InputError(f"a model takes {MOST_INPUTS:,} variables, not {len(models.inputs):,}")
    found, quality = _estimates(models, values)
    # Designs beyond the bounds get models of their own, so that they change no other's estimate.
    low, high = spec.space.limits
    if (is_beyond := ((values < low) | (values > high)).any(axis=1)).any():
        limits = np.array(
            [np.fmin(low, np.fmin.reduce(values)), np.fmax(high, np.fmax.reduce(values))]
        )
        beyond, _ = _estimates(Models(spec, evaluated, limits), values[is_beyond])
        for name, table in beyond.items():
            found[name][:, is_beyond] = table
    outside, reason = _outside(models, values, is_beyond)
    notes = [*_on_models(quality, evaluated), reason, _near_failures(models, values)]
    middle, least, most = ({name: table[k] for name, table in found.items()} for k in range(3))
    return Prediction(middle, least, most, quality, outside, list(filter(None, notes)))


def _refuse_unfit(space: Space, values: Floats) -> None:
    if not 1 <= len(values) <= MOST_DESIGNS:
        raise InputError(f"give 1 to {MOST_DESIGNS:,} designs, not {len(values):,}")
    for j, variable in enumerate(space.variables):
        column = values[:, j]
        is_wrong = np.isinf(column) | (np.isnan(column) & (not variable.when))
        if isinstance(variable, Real) and variable.log:
            is_wrong |= column <= 0
        if is_wrong.any():
            raise InputError(f"{space.names[j]} cannot be {column[is_wrong][0]}")


def _estimates(models: Models, values: Floats) -> tuple[dict[str, Floats], dict[str, float]]:
    """Returns for each output its estimates, lows and highs, one after another; and its quality."""
    found, quality = {}, {}
    for j, name in enumerate(models.spec.outputs):
        y, _, is_whole = models.table(j, elements=True)
        table, quality[name] = np.full((3, len(values), len(y)), np.nan), np.nan
        if surface := models.surface(j, elements=True):
            table[:, :, is_whole] = np.swapaxes(models.estimate(surface, values), 1, 2)
            quality[name] = surface.quality
        found[name] = table if models.is_array(j) else table[:, :, 0]
    return found, quality


def _on_models(quality: Mapping[str, float], evaluated: Evaluated) -> list[str]:
    poor = [f"{name} ({score:.2f})" for name, score in quality.items() if score < POOR]
    absent = [name for name, score in quality.items() if np.isnan(score)]
    return [
        f"The model is poor for {listed(poor, 8)}, so do not rely on it." if poor else "",
        f"Too few designs have {listed(absent, 8)} for a model." if absent else "",
        evaluated.lack if not evaluated.has_history else "",
    ]


def _outside(models: Models, values: Floats, is_beyond: Mask) -> tuple[Mask, str]:
    """Returns which designs lie outside the data, and a warning that says why for the first."""
    space = models.spec.space
    is_new = (values < models.covered[0]) | (values > models.covered[1])
    for j, options in models.options.items():
        is_new[:, j] = ~np.isin(values[:, j], options) & ~np.isnan(values[:, j])
    outside = (
        is_beyond | is_new.any(axis=1) | (models.distances(values, models.rows) > models.reach)
    )
    if not outside.any():
        return outside, ""
    row, why = int(outside.argmax()), "no simulated design is near it"
    for j in np.flatnonzero(is_new[row])[:1].tolist():
        why = f"no simulated design had {space.names[j]} = {space.labels(values[row])[j]}"
        known = models.evaluated.points.X[models.rows, j]
        low, high = np.fmin.reduce(known), np.fmax.reduce(known)
        if not (isinstance(space.variables[j], Choice) or np.isnan(low)):
            why = f"the simulated designs had {space.names[j]} from {low:.6g} to {high:.6g}"
    which = f"{outside.sum():,} of the designs lie" if len(values) > 1 else "This design lies"
    why = f"For row {row}, {why}" if len(values) > 1 else why[0].upper() + why[1:]
    return outside, f"{which} outside the data, where the interval may not hold. {why}."


def _near_failures(models: Models, values: Floats) -> str:
    groups = models.evaluated.groups
    failed, others = (np.flatnonzero((groups == Group.FAILED) == kind) for kind in (True, False))
    if not len(failed):
        return ""
    share = min(1, 5000 / len(groups))  # of each kind, so that neither is favoured
    gaps = [models.distances(values, evenly(r, 1 + int(share * len(r)))) for r in (failed, others)]
    if not (count := int((gaps[0] < gaps[1]).sum())):
        return ""
    which = f"{count:,} of the designs" if len(values) > 1 else "this design"
    return f"The evaluation nearest to {which} failed, and the models know nothing of failures."
