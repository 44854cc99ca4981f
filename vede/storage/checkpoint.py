"""The master's state at the end of a generation, as plain data."""

from dataclasses import dataclass

from vede.arrays import AnyArray, Floats, Indices
from vede.islands.messages import Snapshot
from vede.islands.migration import Migrants
from vede.kernels import Points


@dataclass
class Checkpoint:
    """Its fields are part of the run file's format."""

    generation: int
    snapshots: list[Snapshot]
    inbound: list[Migrants]  # for the coming generations, in order
    archive: Points
    numbers: Indices  # of the archive's evaluations
    progress: Floats
    keys: list[AnyArray]  # for each lane, of the points that must not come again
    marks: Points  # the improvements that `Stagnation` compares with
    improved_at: int
    central: Snapshot | None = None  # of the search that a central algorithm's islands share
    samples: Points | None = None  # early evaluations, to choose one from that is repeated
    outputs: list[AnyArray] | None = None  # the `OutputStore`
    given: Floats | None = None  # starting points: [whether a run evaluated it | values | outputs]
    out: Floats | None = None  # an asynchronous run's points under way: [number | genes]
    scatter: Floats | None = None  # by score, the most that a design differed when it was repeated

    def noise(self) -> dict[str, Floats]:
        """By what showed it."""
        modelled = self.central.state.get("noise") if self.central else None
        found = {"repeated": self.scatter, "modelled": modelled}
        return {how: sizes for how, sizes in found.items() if sizes is not None and sizes.any()}
