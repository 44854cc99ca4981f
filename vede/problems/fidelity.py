"""Cheaper settings of a problem's constants."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

from vede.errors import InputError, brief, is_number, unknown
from vede.problems.case_table import named_values
from vede.problems.variables import label

MOST_FIDELITIES = 8
LEAST_COST = 1e-4
FEWEST_PAIRS = 8  # designs that have run at a level and in full, before it is judged


@dataclass(frozen=True)
class Fidelity:
    """A cheaper and less exact way to simulate, such as a coarser mesh.

    Args:
        constants: Those of the problem's constants that differ, as in `{"mesh": 10}`.
        cost: That of one such simulation, as a share of a full one's. If it is left out, vede
            measures it, and a seed then no longer fixes the result.
    """

    constants: Mapping[str, Any]
    cost: float | None = None

    def __post_init__(self) -> None:
        constants = named_values(self.constants, "a fidelity's constants")
        if not constants:
            raise InputError("a fidelity must change a constant, as in {'mesh': 10}")
        object.__setattr__(self, "constants", constants)
        if self.cost is not None:
            if not (is_number(self.cost) and LEAST_COST <= self.cost < 1):
                raise InputError(
                    f"a fidelity's cost is a share of a full simulation's, from {LEAST_COST:g} to "
                    f"below 1, such as 0.05, not {brief(self.cost)}"
                )
            object.__setattr__(self, "cost", float(self.cost))

    def __str__(self) -> str:
        return ", ".join(f"{name} = {label(value)}" for name, value in self.constants.items())


def fidelities_of(given: Any) -> list[Fidelity]:
    given = [given] if isinstance(given, Fidelity) else [] if given is None else given
    if not (isinstance(given, list | tuple) and all(isinstance(f, Fidelity) for f in given)):
        raise InputError(
            "fidelities must be a list such as [vede.Fidelity({'mesh': 10}, cost=0.05)], "
            f"not {brief(given)}"
        )
    if len(given) > MOST_FIDELITIES:
        raise InputError(f"there are {len(given):,} fidelities; the limit is {MOST_FIDELITIES}")
    return list(given)


def labels_of(constants: Mapping[str, Any]) -> dict[str, Any]:
    """Returns the constants as a run file has them, and as they are compared."""
    return {name: label(value) for name, value in constants.items()}


def check_fidelities(fidelities: list[Fidelity], constants: Mapping[str, Any]) -> None:
    seen = [labels_of(constants)]
    for fidelity in fidelities:
        for name in (name for name in fidelity.constants if name not in constants):
            fault = f"{unknown('constant', name, constants)}" if constants else f"{name!r} is none"
            raise InputError(
                f"fidelities change `constants`, which have the full fidelity's values, but {fault}"
            )
        if (labels := seen[0] | labels_of(fidelity.constants)) in seen:
            twin = "the problem's own constants" if labels == seen[0] else "another fidelity"
            raise InputError(f"the fidelity {brief(str(fidelity))} is the same as {twin}")
        seen.append(labels)
