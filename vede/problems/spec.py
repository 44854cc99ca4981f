"""All that is known of a problem without its function; a run file stores it.

- Outputs are what the function returns or formulas compute, and what the log of evaluations holds.
  The last may be extras, which are only stored. `array_outputs` says how a row holds arrays.
- Scores are the objectives and constraints, `F` and `G`. A constraint that is a limit on an output
  scores by how much the output exceeds it; every other score is the output of the same name.
"""

import copy
import math
from collections import Counter
from collections.abc import Mapping, Set
from typing import Any

import numpy as np

from vede.arrays import Floats, Mask
from vede.errors import InputError, brief, one_of, whole, within
from vede.kernels import Points, scored
from vede.problems.array_outputs import smallest
from vede.problems.cases import Cases
from vede.problems.fidelity import Fidelity, check_fidelities, labels_of
from vede.problems.formulas import Formulas
from vede.problems.limits import Limit, limits_on, output_from, target_for
from vede.problems.match import Match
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
        self.formulas: Formulas | None = None
        self.constants: dict[str, Any] = {}
        self.cases: Cases | None = None  # None if a design can have only one simulation
        # What a run file knows of the formulas, by name.
        self.formula_texts: dict[str, str] = {}
        self.matches: dict[str, Match] = {}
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
        self.set_formulas(None)

    def set_formulas(self, formulas: Formulas | None, *, are_returned: bool = False) -> None:
        """A description's formulas `are_returned`, as its program computes them itself. Its
        expressions are no part of its identity; the recheck notices when they change."""
        self.formulas, by_name = formulas, formulas.by_name if formulas else {}
        self.returned = [name for name in self.outputs if are_returned or name not in by_name]
        # How many plain numbers make a whole row. No number does, if formulas must be added.
        self.plain_width = len(self.outputs) if self.returned == self.outputs else -1
        reads = formulas.reads.values() if formulas and not are_returned else []
        self.optional = set(self.extras).difference(*reads)  # which the function may leave out
        self.matches = {name: each for name, each in by_name.items() if isinstance(each, Match)}
        described = self.matches if are_returned else by_name
        self.formula_texts = {name: formula.text for name, formula in described.items()}

    def set_cases(self, cases: Cases | None) -> None:
        """Checks their names, and those of the `constants`, against the rest of the problem."""
        if cases and not (cases.are_several or cases.fidelities):
            cases = None
        self.cases, keys = cases, cases.keys if cases else []
        check_fidelities(self.fidelities, self.constants)
        taken = dict.fromkeys(
            [*self.space.names, *(p.name for p in self.space.parameters)], "variable"
        )
        for kind, names in (("constant", self.constants), ("value of the cases", keys)):
            for name in names:
                if name in taken:
                    raise InputError(f"{name!r} is both a {taken[name]} and a {kind}; rename one")
                taken[name] = kind
        for name in cases.combine if cases else ():
            one_of("output in combine:", name, self.outputs)
        for name in cases.reliability if cases else ():
            one_of("objective or limited output in reliability:", name, self.outputs[: self.needed])

    def given(self, index: int = 0) -> dict[str, Any]:
        """Returns what a simulation gets besides the variables."""
        if self.cases is None:
            return self.constants
        level = self.cases.level_of(index)
        return self.constants_at(level) | self.cases.values[index % self.cases.width]

    def constants_at(self, level: int) -> dict[str, Any]:
        return (
            {**self.constants, **self.fidelities[level - 1].constants} if level else self.constants
        )

    @property
    def fidelities(self) -> list[Fidelity]:
        return self.cases.fidelities if self.cases else []

    @property
    def has_cases(self) -> bool:
        """Whether a whole design has cases or replications."""
        return self.cases is not None and self.cases.are_several

    @property
    def exact(self) -> set[str]:
        """The outputs that follow from a design's variables and the constants alone, and so are the
        same in all its simulations at the full fidelity."""
        formulas, cases, found = self.formulas, self.cases, set[str]()
        varying = (
            {*cases.keys, "case", "seed"} - {*self.space.names, *self.constants} if cases else set()
        )
        for name in formulas.derivable(set()) if formulas and not (cases and cases.scatter) else ():
            is_summed = cases is not None and cases.combine.get(name) == "sum"
            if (
                formulas
                and formulas.reads[name] <= found
                and not (formulas.by_name[name].names & varying or is_summed)
            ):
                found.add(name)
        return found

    @property
    def limit_titles(self) -> list[str]:
        return self.constraints + self.equalities

    @property
    def tolerances(self) -> Floats:
        """There is one for each constraint, and then for each equality."""
        is_equality = np.arange(len(self.limit_titles)) >= len(self.constraints)
        return np.multiply(self.tolerance, 1 if np.ndim(self.tolerance) else is_equality)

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
        """The scores of rows of outputs. That of an array is its worst element's."""
        count = len(self.outputs)
        if self.scores_are_outputs and outputs.shape[1] == count:
            return outputs
        with np.errstate(over="ignore"):
            scores = self._limit_signs * (outputs[:, self._sources] - self._bounds)
            if outputs.shape[1] == count:
                return scores
            others = self._limit_signs * (smallest(outputs, count)[:, self._sources] - self._bounds)
        is_equality = np.arange(len(self.scores)) >= len(self.scores) - len(self.equalities)
        is_worse = np.where(is_equality, np.abs(others) > np.abs(scores), others > scores)
        return np.where(is_worse & np.isfinite(scores), others, scores)

    def worst_elements(self, outputs: Floats) -> Floats:
        """Returns a number for each output. For an array it is the element that is nearest to
        breaking a limit, or else the largest."""
        if outputs.shape[1] == (count := len(self.outputs)):
            return outputs
        worst = outputs[:, :count].copy()
        least = smallest(outputs, count)
        scores = self.apply_limits(outputs)
        for j in np.flatnonzero((least < worst)[:, : self.needed].any(axis=0)).tolist():
            uses = np.flatnonzero(self._sources == j)
            by_least = self._limit_signs[uses] * (least[:, [j]] - self._bounds[uses])
            decisive = np.arange(len(scores)), scores[:, uses].argmax(axis=1)
            is_least = (by_least == scores[:, uses])[decisive]
            worst[is_least, j] = least[is_least, j]
        return worst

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
        """The scores and the outputs, from `columns` in which either may be NaN. What a row of
        outputs has of its arrays may follow the columns."""
        if self.scores_are_outputs:
            return self.apply_limits(given), given
        places = {name: j for j, name in enumerate(self.columns)}
        outputs = given[:, np.r_[[places[n] for n in self.outputs], len(places) : given.shape[1]]]
        implied, head = self.apply_limits(outputs), outputs[:, : len(self.outputs)]
        scores = np.where(np.isnan(implied), given[:, : len(self.scores)], implied)
        head[:] = np.where(np.isnan(head), self.outputs_from(scores), head)
        return scores, outputs

    def array_from(self, elements: Floats) -> Floats | float:
        """Returns an output from its cells in a table's row, which NaN may fill up."""
        if not len(known := np.flatnonzero(~np.isnan(elements))):
            return math.nan
        may_vary = any(match.x for match in self.matches.values())
        return elements[: known[-1] + 1] if may_vary else elements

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
        matches = {name: match.describe() for name, match in self.matches.items()}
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
            **({"formulas": self.formula_texts, "matches": matches} if self.formula_texts else {}),
            **({"constants": labels_of(self.constants)} if self.constants else {}),
            **({"cases": self.cases.describe()} if self.cases else {}),
        }

    def without_code(self) -> "ProblemSpec":
        """Returns a copy without the user's functions and objects, which might not be pickled."""
        spec = copy.copy(self)
        spec.settler = spec.formulas = None
        spec.constants = labels_of(self.constants)
        spec.cases = self.cases and Cases.from_description(self.space, self.cases.describe())
        return spec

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
            **{f"formula {name!r}": text for name, text in self.formula_texts.items()},
            **{f"constant {name!r}": value for name, value in labels_of(self.constants).items()},
            **(self.cases.identity() if self.cases else {}),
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
        spec.formula_texts = described.get("formulas", {})
        spec.matches = {name: Match(**each) for name, each in described.get("matches", {}).items()}
        spec.constants = described.get("constants", {})
        if "cases" in described:
            spec.cases = Cases.from_description(spec.space, described["cases"])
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
