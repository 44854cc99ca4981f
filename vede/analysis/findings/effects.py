"""What a variable does to the designs of the front, by the models that predictions use.

A variable can be a trifle over the whole space and still decide the front, and a search can leave
one at a bound for no reason. So the findings that give advice on a variable ask here first.
"""

from functools import cached_property
from typing import TYPE_CHECKING

import numpy as np

from vede.analysis.evaluated import OBJECTIVES_MARKED, Evaluated, evenly
from vede.arrays import Floats
from vede.results.result import Result

if TYPE_CHECKING:
    from vede.analysis.prediction.models import Models

TRIED = 12  # designs of the front
MOST_LIMITS = 4  # whose outputs are modelled
# An effect is a share of the output's range on the front.
IDLE, CLEAR = 0.01, 0.002
STEP = 0.1  # of a variable's range, inwards from a bound
SURE, USABLE = 0.95, 0.5  # qualities of a model


class Effects:
    def __init__(self, result: Result, evaluated: Evaluated) -> None:
        self.result, self.evaluated, self.spec = result, evaluated, result.spec

    @cached_property
    def models(self) -> "Models":
        from vede.analysis.prediction.models import Models  # which imports SciPy

        return Models(self.spec, self.evaluated)

    def _changes(
        self, output: int, designs: Floats, j: int, gene: Floats, quality: float
    ) -> Floats | None:
        """Returns how the output changes if the variable is moved to that gene, as an effect; or
        None if its model is not that good."""
        if not (surface := self.models.surface(output)) or surface.quality < quality:
            return None
        space, every = self.spec.space, self.evaluated.outputs[:, output]
        genes = space.genes(designs).copy()
        genes[:, j] = gene
        moved = designs.copy()
        moved[:, j] = space.unswitched(genes)[:, j]
        before, after = (self.models.estimate(surface, x).middle[0] for x in (designs, moved))
        on_front = every[self.result.record.front]
        # A front of one design has no range, so how far it leads the usual design must do.
        lead = abs(np.nanmedian(every) - on_front[0])
        return (after - before) / (np.ptp(on_front) or lead or np.nanstd(every) or 1)

    def is_idle(self, name: str) -> bool:
        """Whether no objective of the front's designs changes with it, anywhere in its range."""
        space, record = self.spec.space, self.result.record
        designs = record.archive.X[evenly(record.front, TRIED)]
        columns = [j for j, each in enumerate(space.names) if each == name]
        if not (columns and self.result.feasible):  # a permutation, which was judged as a whole
            return not columns
        low, high = space.bounds[:, columns[0]]
        for output in range(len(self.spec.objectives)):
            for gene in np.linspace(low, high, 5):
                found = self._changes(output, designs, columns[0], gene, SURE)
                if found is None or np.abs(found).max() > IDLE:
                    return False
        return True

    def presses(self, j: int, side: int, designs: Floats) -> bool | None:
        """Whether a step inwards from that bound makes these designs worse: in an objective, or
        under a limit. Returns None if the models cannot tell."""
        spec, space = self.spec, self.spec.space
        designs = designs[evenly(np.arange(len(designs)), TRIED)]
        low, high = space.bounds[:, j]
        step = max(STEP * (high - low), 1.5 if space.counted[j] else 0)
        gene = np.array(high - step if side else low + step)
        ways = list(enumerate(spec.signs[:OBJECTIVES_MARKED].tolist()))
        tightest = np.argsort(-self.result.G[:, : len(spec.constraints)].max(axis=0), kind="stable")
        for title in (spec.constraints[k] for k in tightest[:MOST_LIMITS].tolist()):
            ways.append((spec.outputs.index((limit := spec.limit_of(title)).output), limit.sign))
        if not self.evaluated.has_history:
            return None
        is_known = True
        for output, sign in ways:
            found = self._changes(output, designs, j, gene, USABLE)
            if found is not None and np.quantile(sign * found, 0.25) > CLEAR:
                return True
            # That the search has missed a gain so near is no likelier than that the model errs.
            is_known &= found is not None and bool(np.median(sign * found) > -IDLE)
        return False if is_known else None
