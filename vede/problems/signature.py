"""All that is known of a problem without its function; a run file stores it."""

from collections import Counter
from collections.abc import Mapping
from typing import Any

import numpy as np

from vede.arrays import Floats
from vede.errors import InputError, brief, one_of, whole, within
from vede.kernels import Points, scored
from vede.problems.space import Space
from vede.problems.variables import from_description

MOST_OBJECTIVES = 100
MOST_CONSTRAINTS = 100_000


class Signature:
    def __init__(
        self, variables: Any, objectives: Any, constraints: Any, equalities: Any, tolerance: float
    ) -> None:
        self.name = "problem"
        self.builtin = False
        self.space = Space(variables)
        self.objectives = _names("objectives", objectives, "f", 1, MOST_OBJECTIVES)
        self.constraints = _names("constraints", constraints, "g", 0, MOST_CONSTRAINTS)
        self.equalities = _names("equalities", equalities, "h", 0, MOST_CONSTRAINTS)
        self.outputs = self.objectives + self.constraints + self.equalities
        self.tolerance = within("tolerance", tolerance, 0)
        self.directions = [
            one_of(f"direction for objective {name!r}:", objectives[name], ("min", "max"))
            if isinstance(objectives, Mapping)
            else "min"
            for name in self.objectives
        ]
        self.signs = np.array([-1.0 if way == "max" else 1.0 for way in self.directions])
        for kind, names in (("variable", self.space.names), ("output", self.outputs)):
            for name, count in Counter(names).items():
                if not isinstance(name, str) or not name.strip() or "\0" in name:
                    raise InputError(f"{kind} names must be text, not {brief(name)}")
                if count > 1:
                    raise InputError(f"{count} {kind}s are named {name!r}; names must differ")

    def points(self, X: Floats, outputs: Floats) -> Points:
        return scored(X, outputs, self.signs, len(self.constraints), self.tolerance)

    def no_points(self) -> Points:
        return self.points(np.empty((0, len(self.space))), np.empty((0, len(self.outputs))))

    def outputs_of(self, points: Points) -> Floats:
        """What the function returned; NaN where it failed."""
        outputs = np.hstack([points.F * self.signs, points.G])
        outputs[np.isinf(points.V)] = np.nan
        return outputs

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
        space = self.space
        return {
            "name": self.name,
            "builtin": self.builtin,
            "variables": {
                name: variable.describe()
                for name, variable in zip(space.names, space.variables, strict=True)
            },
            "objectives": dict(zip(self.objectives, self.directions, strict=True)),
            "constraints": self.constraints,
            "equalities": self.equalities,
            "tolerance": self.tolerance,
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
            "the tolerance": self.tolerance,
        }

    @classmethod
    def from_description(cls, described: dict[str, Any]) -> "Signature":
        signature = cls(
            {name: from_description(entry) for name, entry in described["variables"].items()},
            *(described[key] for key in ("objectives", "constraints", "equalities", "tolerance")),
        )
        signature.name, signature.builtin = described["name"], described["builtin"]
        return signature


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
