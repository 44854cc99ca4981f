"""All that is known of a problem without its function; a run file stores it.

- Outputs are what the function returns, and what the log of evaluations holds. The last of them
  may be extras, which are only stored.
- Scores are the objectives and constraints, `F` and `G`. A constraint that is a limit on an output
  scores by how much the output exceeds it; every other score is the output of the same name.
"""

from collections import Counter
from collections.abc import Mapping, Set
from typing import Any

import numpy as np

from vede.arrays import Floats, Mask
from vede.errors import InputError, brief, one_of, whole, within
from vede.kernels import Points, scored
from vede.problems.limits import Limit, limits_on, output_from, target_for
from vede.problems.settling.allowed import Checks
from vede.problems.settling.settler import Settler
from vede.problems.source import Source
from vede.problems.space import Space
from vede.problems.variables import from_description

MOST_OBJECTIVES = 100
MOST_CONSTRAINTS = 100_000


class ProblemSpec:
    def __init__(
        self,
        variables: Any,
        objectives: Any,
        constraints: Any,
        equalities: Any,
        tolerance: float,
        extras: Any = (),
    ) -> None:
        self.name = "problem"
        self.builtin = False
        self.source: Source | None = None
        self.space = Space(variables)
        self.settler = None if self.space.is_box else Settler(self.space, None)
        self.objectives = _names("objectives", objectives, "f", 1, MOST_OBJECTIVES)
        limits: dict[str, Limit] = {}
        self.constraints = self._titles("constraints", constraints, "g", limits_on, limits)
        self.equalities = self._titles("equalities", equalities, "h", target_for, limits)
        self.scores = self.objectives + self.constraints + self.equalities
        if not isinstance(extras, list | tuple):
            raise InputError(f"extras must be a list of names, not {brief(extras)}")
        self.extras = _names("extras", extras, "", 0, MOST_CONSTRAINTS)
        # One for all equalities, or one for each constraint and equality.
        self.tolerance: float | Floats = within("tolerance", tolerance, 0)
        self.directions = [
            one_of(f"direction for objective {name!r}:", objectives[name], ("min", "max"))
            if isinstance(objectives, Mapping)
            else "min"
            for name in self.objectives
        ]
        self.signs = np.array([-1.0 if way == "max" else 1.0 for way in self.directions])
        arrays = [name for name, variable, _ in self.space.parameters if variable.size]
        for kind, names in (
            ("variable", [*self.space.names, *arrays]),
            ("output", self.scores),
            ("extra", self.extras),
        ):
            for name, count in Counter(names).items():
                if not isinstance(name, str) or not name.strip() or "\0" in name:
                    raise InputError(f"{kind} names must be text, not {brief(name)}")
                if count > 1:
                    raise InputError(f"{count} {kind}s are named {name!r}; names must differ")
        self.set_limits(limits)

    def _titles(
        self, kind: str, given: Any, prefix: str, read: Any, limits: dict[str, Limit]
    ) -> list[str]:
        if not isinstance(given, Mapping):
            return _names(kind, given, prefix, 0, MOST_CONSTRAINTS)
        titles: list[str] = []
        for name in _names(kind, list(given), prefix, 0, MOST_CONSTRAINTS):
            try:
                found = read(name, given[name], self.objectives + [name] * (name in limits))
            except InputError as error:
                raise InputError(f"{kind}, {name!r}: {error}") from None
            limits |= found
            titles += found
        return titles

    def set_limits(self, limits: dict[str, Limit]) -> None:
        """From now on the function returns each output once, however many scores use it."""
        self.limits = limits  # by the title of the constraint or equality
        sources, signs, bounds = zip(*(self.limit_of(name) for name in self.scores), strict=True)
        places = {name: j for j, name in enumerate(dict.fromkeys(sources))}
        self.extras = [name for name in self.extras if name not in places]
        self.outputs, self.needed = [*places, *self.extras], len(places)
        self.scores_are_outputs = self.outputs == self.scores
        # What a table of results can say of a point, besides its variables.
        self.columns = list(dict.fromkeys(self.scores + self.outputs))
        self._sources = np.array([places[name] for name in sources])
        self._limit_signs, self._bounds = np.array(signs, float), np.array(bounds, float)

    def set_tolerances(self, tolerances: list[float]) -> None:
        """One for each constraint, then for each equality."""
        each = [within("a tolerance", tolerance, 0) for tolerance in tolerances]
        split = len(self.constraints)
        if any(each[:split]) or len(set(each[split:])) > 1:
            self.tolerance = np.array(each)
        elif self.equalities:
            self.tolerance = each[-1]

    def restrict(self, checks: Checks) -> None:
        """To the designs that these allow."""
        self.settler = Settler(self.space, checks)

    def allows(self, values: Floats) -> Mask:
        return self.settler.allows(values) if self.settler else np.ones(len(values), bool)

    def allowed_genes(self, values: Floats) -> Floats:
        """Returns the genes of allowed designs, such that they give allowed designs again."""
        genes = self.space.genes(values)
        if self.settler and self.space.logarithmic.any():
            return self.settler.rounded_inside(genes)[0]
        return genes

    @property
    def size(self) -> float:
        """How many designs there are, or infinity if that is not known."""
        return self.settler.size if self.settler else self.space.size

    def limit_of(self, score: str) -> Limit:
        return self.limits.get(score, Limit(score))

    def apply_limits(self, outputs: Floats) -> Floats:
        """The scores of rows of outputs."""
        if self.scores_are_outputs:
            return outputs
        with np.errstate(over="ignore"):
            return self._limit_signs * (outputs[:, self._sources] - self._bounds)

    def outputs_from(self, scores: Floats) -> Floats:
        """Such that the limits give these scores again. Extras are NaN."""
        if self.scores_are_outputs:
            return scores
        outputs = np.full((len(scores), len(self.outputs)), np.nan)
        for j in range(self.needed):
            uses = np.flatnonzero(self._sources == j).tolist()
            outputs[:, j] = output_from(
                [(scores[:, k], self.limit_of(self.scores[k])) for k in uses]
            )
        return outputs

    def completed(self, given: Floats) -> tuple[Floats, Floats]:
        """The scores and the outputs, from `columns` in which either may be NaN."""
        if self.scores_are_outputs:
            return given, given
        places = {name: j for j, name in enumerate(self.columns)}
        scores, outputs = given[:, : len(self.scores)], given[:, [places[n] for n in self.outputs]]
        scores = np.where(np.isnan(implied := self.apply_limits(outputs)), scores, implied)
        return scores, np.where(np.isnan(outputs), self.outputs_from(scores), outputs)

    def lacking(self, present: Set[str]) -> list[str]:
        """The outputs for which these columns have neither the value nor a limit's score."""
        sources = ((score, self.limit_of(score).output) for score in self.scores)
        return list({pair[1]: None for pair in sources if present.isdisjoint(pair)})

    def points(self, X: Floats, scores: Floats) -> Points:
        return scored(X, scores, self.signs, len(self.constraints), self.tolerance)

    def has_failed(self, outputs: Floats) -> Mask:
        """A row that lacks some outputs is infeasible instead, if it violates a constraint."""
        return np.isinf(self.points(outputs[:, :0], self.apply_limits(outputs)).V)

    def no_points(self) -> Points:
        return self.points(np.empty((0, len(self.space))), np.empty((0, len(self.scores))))

    def scores_of(self, points: Points) -> Floats:
        """In the user's signs; NaN where the evaluation gave none."""
        scores = np.hstack([points.F * self.signs, points.G])
        scores[np.isinf(scores)] = np.nan
        return scores

    def as_values(self, genes: Points) -> Points:
        if self.space.plain:
            return genes
        values = genes.copy()
        values.X[:] = self.space.values(genes.X)
        return values

    def as_genes(self, values: Points) -> Points:
        genes = values.copy()
        genes.X[:] = self.space.genes(values.X)
        return genes

    def describe(self) -> dict[str, Any]:
        return {
            "name": self.name,
            "builtin": self.builtin,
            "variables": self.space.describe(),
            "objectives": dict(zip(self.objectives, self.directions, strict=True)),
            "constraints": self.constraints,
            "equalities": self.equalities,
            "tolerance": np.asarray(self.tolerance).tolist(),
            "limits": self.limits,
            "extras": self.extras,
        }

    def identity(self) -> dict[str, Any]:
        """What must agree for two runs to be of one problem, as {what: value}."""
        described = self.describe()
        return {
            "the built-in problem": self.name if self.builtin else None,
            "the number of variables": len(self.space),
            "the variables": self.space.names,
            **{f"variable {name!r}": entry for name, entry in described["variables"].items()},
            "the objectives": [list(pair) for pair in described["objectives"].items()],
            "the constraints": self.constraints,
            "the equalities": self.equalities,
            "the tolerance": described["tolerance"],
            "the extras": self.extras,
        }

    @classmethod
    def from_description(cls, described: dict[str, Any]) -> "ProblemSpec":
        tolerance = described["tolerance"]
        spec = cls(
            {name: from_description(entry) for name, entry in described["variables"].items()},
            described["objectives"],
            described["constraints"],
            described["equalities"],
            0 if isinstance(tolerance, list) else tolerance,
            described.get("extras", []),
        )
        if isinstance(tolerance, list):
            spec.set_tolerances(tolerance)
        spec.name, spec.builtin = described["name"], described["builtin"]
        spec.set_limits(
            {name: Limit(*limit) for name, limit in described.get("limits", {}).items()}
        )
        return spec


def first_difference(ours: dict[str, Any], theirs: dict[str, Any]) -> tuple[str, str, str] | None:
    """The first entry that differs: what it is, our value and theirs."""
    for what in {**ours, **theirs}:
        if ours.get(what) != theirs.get(what):
            return what, brief(ours.get(what), 300), brief(theirs.get(what), 300)
    return None


def _names(kind: str, given: Any, prefix: str, least: int, most: int) -> list[str]:
    if isinstance(given, list | tuple) or (isinstance(given, Mapping) and kind == "objectives"):
        whole(f"the number of {kind}", len(given), least, most)
        if not all(isinstance(name, str) for name in given):
            raise InputError(f"{kind} must be a count or names, not {brief(given)}")
        return list(given)
    return [
        f"{prefix}{i + 1}" for i in range(whole(f"{kind} (a count or names)", given, least, most))
    ]
