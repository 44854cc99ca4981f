"""The islands as they are before the first generation."""

from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import numpy as np

from vede.algorithms.base import covers
from vede.algorithms.catalogue import is_own
from vede.algorithms.central import CentralAlgorithm
from vede.arrays import Floats
from vede.islands.messages import Snapshot
from vede.islands.plan import Plan
from vede.kernels import Points
from vede.problems.spec import ProblemSpec


@dataclass
class Initial:
    """A user's starting points, as values: those whose outputs are given, and the others."""

    known: Points
    unknown: Floats
    checksum: int = 0  # by which a resume knows them again
    samples: Points | None = None  # some that an earlier run evaluated, to check its outputs by
    function: int | None = None  # the fingerprint of that run's function
    outputs: Floats | None = None  # of the known points
    # Each measurement of those, as [whether a run evaluated it | values | outputs].
    rows: Floats = field(default_factory=lambda: np.empty((0, 0)))
    folders: dict[int, str] = field(default_factory=dict)  # of those rows
    partial: Floats | None = None  # designs that lack some scores, as [values | scores]
    # An earlier run's numbers of the first unknown designs.
    pending: list[int] = field(default_factory=list)
    earlier: list[int] | None = None  # that run's failures and successes
    simulated: list[Any] = field(default_factory=list)  # that run's simulations that still hold
    draws: int | None = None  # the seed of their replications
    run_file: Path | None = None  # that run's

    def members(self, spec: ProblemSpec) -> Points:
        """Returns the known points as genes."""
        members = self.known.copy()
        members.X[:] = spec.allowed_genes(self.known.X)
        return members

    @property
    def salt(self) -> list[int]:
        """vede's own algorithms add this to their seed. With the seed of the run that these points
        come from, they would otherwise begin with its first population again."""
        return [self.checksum] if len(self.known) else []


def random_genes(spec: ProblemSpec, count: int, known: Floats, rng: np.random.Generator) -> Floats:
    """`known` are allowed designs, which help to find others."""
    low, high = spec.space.bounds
    genes = np.minimum(low + (high - low) * rng.random((count, len(low))), high)
    return spec.settler.scattered(genes, known, rng) if spec.settler else genes


def first_snapshots(plan: Plan, spec: ProblemSpec, initial: Initial) -> list[Snapshot]:
    """Deals the starting points round the islands, and fills each up with uniform ones."""
    known, given = initial.members(spec), spec.allowed_genes(initial.unknown)
    snapshots, found = [], np.vstack([known.X, given])
    for island, seed in enumerate(np.random.SeedSequence(plan.seed).spawn(plan.islands)):
        if initial.salt and (
            is_own(plan.algorithm_of(island)) or covers(plan.algorithm_of(island))
        ):
            seed = np.random.SeedSequence([plan.seed, island, *initial.salt])
        rng = np.random.Generator(np.random.SFC64(seed))
        members, seeds = known[island :: plan.islands], given[island :: plan.islands]
        missing = plan.size_of(island) - len(members)
        # Asks that run ahead of the first tell have no population to work from.
        wanted = max(missing, plan.window_of(island)) if missing > 0 else 0
        if isinstance(plan.algorithm_of(island), CentralAlgorithm):  # it makes its own start
            seeds, wanted = seeds[:0], 0
        if started := covers(plan.algorithm_of(island)):
            wanted = 0
        seeds = np.vstack([seeds, random_genes(spec, max(0, wanted - len(seeds)), found, rng)])
        found = seeds if len(seeds) else found
        generator = dict(rng.bit_generator.state)
        snapshots.append(
            Snapshot(generator, {"population": members}, 0, [], seeds, len(seeds), started)
        )
    return snapshots
