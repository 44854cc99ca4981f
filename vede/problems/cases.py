"""The simulations that make one design whole: its cases, each with its replications.

A simulation's **index** is `replication * width + case`. The search runs the first `count`. The
next `count` have fresh seeds, and check the front. Either makes a design whole. Then come `count`
for each cheaper fidelity, with the search's seeds. Their **level** counts from 1; the full
fidelity's is 0.
"""

from collections.abc import Mapping
from functools import lru_cache
from statistics import NormalDist
from typing import Any

import numpy as np

from vede.arrays import Floats
from vede.errors import InputError, brief, is_number, one_of, positive, unknown, whole
from vede.problems.case_table import CaseTable, named_values, read_cases
from vede.problems.fidelity import Fidelity, fidelities_of, labels_of
from vede.problems.space import Space
from vede.problems.variables import Real, label
from vede.textfiles import parse_number

RULES = ("worst", "mean", "sum", "min", "max")
MOST_REPLICATIONS = 10_000
MOST_SIMULATIONS = 100_000  # of one design
WITH_SCATTER = 16  # replications, by default


class Cases:
    """`names` is empty if there are no cases, but replications or fidelities. `values` then has one
    entry, with none."""

    def __init__(
        self,
        space: Space,
        cases: Any = None,
        combine: Any = None,
        replications: Any = None,
        scatter: Any = None,
        reliability: Any = None,
        fidelities: Any = None,
    ) -> None:
        self.names, self.values, self.label = (
            CaseTable([], [{}]) if cases is None else read_cases(cases)
        )
        self.combine = _entries("combine", combine)
        for name, rule in self.combine.items():
            one_of(f"way to combine {name!r}:", rule, RULES)
        self.scatter = _entries("scatter", scatter)
        self.reliability = _entries("reliability", reliability)
        self.absolute, self.relative = _deviations(space, self.scatter)
        if replications is None:
            replications = WITH_SCATTER if self.scatter else 1
        self.replications = whole("replications", replications, 1, MOST_REPLICATIONS)
        self.width, self.count = len(self.values), len(self.values) * self.replications
        # The indices that a design must have run to be reported.
        first = self.count if self.replications > 1 else 0
        self.final = range(first, first + self.count)
        self.fidelities, self.first_coarse = fidelities_of(fidelities), 2 * self.count
        self._check()

    def _check(self) -> None:
        if self.count > MOST_SIMULATIONS:
            raise InputError(
                f"{self.width:,} cases times {self.replications:,} replications are "
                f"{self.count:,} simulations for each design; the limit is {MOST_SIMULATIONS:,}"
            )
        if self.combine and not self.names:
            raise InputError("combine needs cases; over replications, an output is their mean")
        if self.replications == 1 and (self.scatter or self.reliability):
            needy = "scatter" if self.scatter else "reliability"
            raise InputError(f"{needy} needs replications of 2 or more")
        for name, share in self.reliability.items():
            if not (is_number(share) and 0 < share <= 1):
                raise InputError(
                    f"reliability, {name!r}: expected a share above 0 and up to 1, such as 0.95, "
                    f"not {brief(share)}"
                )

    @property
    def keys(self) -> list[str]:
        """The names of a case's values."""
        return list(self.values[0])

    @property
    def columns(self) -> dict[str, list[Any]]:
        return {key: [row[key] for row in self.values] for key in self.keys}

    @property
    def are_several(self) -> bool:
        """Whether there are cases or replications, and not only fidelities."""
        return bool(self.names) or self.replications > 1

    def at(self, level: int) -> range:
        """Returns the indices of a level's simulations, without those that have fresh seeds."""
        first = (level + 1) * self.count if level else 0
        return range(first, first + self.count)

    def level_of(self, index: int) -> int:
        level = index // self.count - 1
        return level if 0 < level <= len(self.fidelities) else 0

    def replication_of(self, index: int) -> int:
        return (index % self.count if self.level_of(index) else index) // self.width

    def name_of(self, index: int) -> str | None:
        return self.names[index % self.width] if self.names else None

    def title(self, index: int) -> str:
        """Returns a simulation in words, such as "case gale, replication 3"."""
        words = [f"case {self.name_of(index)}"] if self.names else []
        if self.replications > 1:
            words.append(f"replication {self.replication_of(index)}")
        if level := self.level_of(index):
            words.append(f"the fidelity {self.fidelities[level - 1]}")
        return ", ".join(words) or "the full fidelity"

    def seed_of(self, draws: int, index: int) -> int:
        """`draws` is the run's seed for its replications. Any simulator takes 31 bits."""
        return _seed(draws, self.replication_of(index))

    def built(self, values: Floats, draws: int, index: int) -> Floats:
        """Returns the design as that replication has it, within its tolerances."""
        if not self.scatter:
            return values
        block, replication = divmod(self.replication_of(index), self.replications)
        normals = _normals(draws, block, self.replications, np.count_nonzero(self._scatters))
        built, nominal = values.copy(), values[self._scatters]
        deviations = self.absolute[self._scatters] + self.relative[self._scatters] * np.abs(nominal)
        built[self._scatters] += deviations * normals[replication]
        return built

    @property
    def _scatters(self) -> Any:
        return self.absolute + self.relative > 0

    def describe(self) -> dict[str, Any]:
        columns = {key: list(map(label, column)) for key, column in self.columns.items()}
        return {
            "names": self.names,
            "values": columns,
            "label": self.label,
            "combine": self.combine,
            "replications": self.replications,
            "scatter": self.scatter,
            "reliability": self.reliability,
            "fidelities": [[labels_of(each.constants), each.cost] for each in self.fidelities],
        }

    def identity(self) -> dict[str, Any]:
        described = self.describe()
        columns = described.pop("values")
        rows = {
            f"case {name!r}": {key: column[k] for key, column in columns.items()}
            for k, name in enumerate(self.names)
        }
        settings = {
            key: described[key] for key in ("combine", "replications", "scatter", "reliability")
        }
        several = {"the cases": self.names, **rows, **settings} if self.are_several else {}
        return several | {"the fidelities": described["fidelities"] or None}

    @classmethod
    def from_description(cls, space: Space, described: dict[str, Any]) -> "Cases":
        rest = dict(described)
        names, columns = rest.pop("names"), rest.pop("values")
        rows = [{key: column[k] for key, column in columns.items()} for k in range(len(names))]
        rest["fidelities"] = [Fidelity(*each) for each in rest.get("fidelities", ())]
        return cls(space, CaseTable(names, rows or [{}], rest.pop("label")), **rest)


def _entries(keyword: str, given: Mapping[str, Any] | None) -> dict[str, Any]:
    return {} if given is None else named_values(given, keyword)


def _deviations(space: Space, scatter: dict[str, Any]) -> Floats:
    """Returns each column's standard deviation: in its own unit, and as a share of its value."""
    deviations = np.zeros((2, len(space)))
    columns = {name: slice(j, j + 1) for j, name in enumerate(space.names)}
    columns |= {parameter.name: parameter.columns for parameter in space.parameters}
    for name, given in scatter.items():
        try:
            if name not in columns:
                raise unknown("variable", name, columns)
            if not isinstance(space.variables[columns[name].start], Real):
                raise InputError("only a real variable can scatter")
            is_share = isinstance(given, str) and given.rstrip().endswith("%")
            number = parse_number(given.rstrip()[:-1].strip()) if is_share else given
            if not is_number(number):
                raise InputError(f'expected a number or a percentage, as "3%", not {brief(given)}')
            deviation = positive("a standard deviation", number) / (100 if is_share else 1)
        except InputError as error:
            raise InputError(f"scatter, {name!r}: {error}") from None
        deviations[:, columns[name]] = 0
        deviations[int(is_share), columns[name]] = deviation
    return deviations


@lru_cache(2 * MOST_REPLICATIONS)
def _seed(draws: int, replication: int) -> int:
    """A step that is coprime to the range gives each replication a seed of its own."""
    first = int(np.random.SeedSequence(draws).generate_state(1)[0])
    return 1 + (first + replication * 1_327_217_885) % (2**31 - 1)


@lru_cache(8)
def _normals(draws: int, block: int, replications: int, variables: int) -> Floats:
    """The search's draws are a Latin hypercube, so that few of them stand for the whole spread.
    Those that check the front are independent, as the errors assume."""
    rng = np.random.default_rng([draws, block])
    if block:
        return rng.standard_normal((replications, variables))
    strata = rng.permuted(np.tile(np.arange(replications), (variables, 1)), axis=1).T
    quantiles = np.array(
        [NormalDist().inv_cdf((k + 0.5) / replications) for k in range(replications)]
    )
    return np.asarray((quantiles / quantiles.std())[strata])
