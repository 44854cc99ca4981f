"""A search's state at the end of a generation, as plain data."""

from dataclasses import dataclass, field
from typing import Any

import numpy as np

from vede.arrays import AnyArray, Floats, Indices
from vede.islands.messages import Snapshot
from vede.islands.migration import Migrants
from vede.kernels import Points
from vede.problems.space import Space


@dataclass
class Live:
    """The algorithms of an asynchronous run, at some moment since its last generation closed."""

    snapshots: list[Snapshot]
    asked: int  # how many numbers had been given out
    untold: list[int] = field(default_factory=list)  # those of them that had no result yet
    tags: list[Any] = field(default_factory=list)  # their algorithms' tags for these
    migrants_wait: bool = True  # whether the next migrants were yet to be delivered
    ready_tags: list[Any] = field(default_factory=list)  # of a shared search's ready proposals


@dataclass
class Checkpoint:
    """Its fields are part of the run file's format."""

    generation: int
    snapshots: list[Snapshot]
    inbound: list[Migrants]  # for the coming generations, in order
    archive: Points
    numbers: Indices  # of the archive's evaluations
    progress: Floats
    keys: list[AnyArray]  # for each group of islands, of the points that must not come again
    marks: Points  # the improvements that `Stagnation` compares with
    improved_at: int
    central: Snapshot | None = None  # of the search that a central algorithm's islands share
    samples: Points | None = None  # early evaluations, to choose one from that is repeated
    outputs: list[AnyArray] | None = None  # the `OutputStore`
    given: Floats | None = None  # starting points: [whether a run evaluated it | values | outputs]
    out: Floats | None = None  # an asynchronous run's points under way: [number | genes]
    scatter: Floats | None = None  # by score, the most that a design differed when it was repeated
    live: Live | None = None
    earlier: list[int] | None = None  # the failures and successes of the run that it started from
    given_folders: list[list[Any]] | None = None  # rows of `given`, each with its folder
    means: Floats | None = None  # [values | outputs] of designs whose measurements differ
    yardsticks: list[dict[str, Any]] | None = None  # those that open generations may need
    trials: dict[str, Any] | None = None  # the numbers that an `Optimizer` gave to simulations

    def pending(self, space: Space, told: Indices | list[int]) -> Floats | None:
        """Returns the designs under way, but for those told since, as [number | values]."""
        if self.out is None:
            return None
        out = self.out[~np.isin(self.out[:, 0], told)]
        return np.column_stack([out[:, 0], space.values(out[:, 1:].copy())])

    def suspects(self) -> Floats:
        """Returns the objectives of the designs that the models found too good to be true."""
        found = self.central.state.get("suspects") if self.central else None
        return (self.archive[:0] if found is None else found).F

    def noise(self) -> dict[str, Floats]:
        """By what showed it."""
        modelled = self.central.state.get("noise") if self.central else None
        found = {"repeated": self.scatter, "modelled": modelled}
        return {how: sizes for how, sizes in found.items() if sizes is not None and sizes.any()}
