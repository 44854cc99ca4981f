"""The way between a design's values and its genes, the floats in a box that algorithms vary.

Genes hold logarithms for log-scaled variables, counts of steps for stepped ones, and each item's
place for a permutation.
"""

import math
from typing import Any

import numpy as np

from vede.arrays import Floats
from vede.kernels import Coding
from vede.problems.layout import Layout
from vede.problems.variables import (
    Real,
)

_LOGARITHMIC, _WHOLE = 1, 2  # as `Coding` numbers its kinds, after linear
RESTING = 0.4871093  # where in its range the gene of a variable lies that is off


class Space(Layout):
    def __init__(self, variables: Any) -> None:
        super().__init__(variables)
        coded = self.limits.copy()
        kinds = np.array([int(v.log) if isinstance(v, Real) else _WHOLE for v in self.variables])
        for grid, columns in self.grids:
            coded[:, columns], kinds[columns] = [[0], [grid.last_place]], _WHOLE
        self.coding, self.movable = Coding(coded, kinds.tolist()), coded[0] < coded[1]
        self.counted, self.logarithmic = kinds == _WHOLE, kinds == _LOGARITHMIC
        self.bounds = self.coding.bounds.copy()
        self.bounds.flags.writeable = False
        self.resting = self.bounds[0] + RESTING * (self.bounds[1] - self.bounds[0])

    @property
    def discrete(self) -> bool:
        return not (self.movable & ~self.counted).any()

    @property
    def size(self) -> float:
        """Of the box."""
        counts = np.ptp(self.bounds[:, self.counted], axis=0).tolist()
        return math.prod(map(int, counts)) if self.discrete else math.inf

    def values(self, genes: Floats) -> Floats:
        if self.plain:
            return genes
        if self.is_box and not self.grids:
            return self.coding.values(genes)
        values = self.unswitched(genes)
        if self.is_conditional:
            self.conditions.switch_off(values)
        return values

    def unswitched(self, genes: Floats) -> Floats:
        """The values, also of the variables that are off."""
        values = self.coding.values(genes)
        for grid, columns in self.grids:
            values[:, columns] = grid.values(values[:, columns])
        for columns in self.permutations:
            values[:, columns] = np.argsort(genes[:, columns], axis=1, kind="stable")
        return values

    def genes(self, values: Floats) -> Floats:
        if self.plain:
            return values
        genes = self.coding.genes(values)
        for grid, columns in self.grids:
            genes[:, columns] = grid.places(values[:, columns])
        for columns in self.permutations:
            genes[:, columns] = np.argsort(values[:, columns], axis=1, kind="stable")
        if self.nominal:
            genes[:, self.nominal] = marked(values[:, self.nominal])
        return np.where(np.isnan(values), self.resting, genes) if self.is_conditional else genes

    def rounded(self, genes: Floats) -> Floats:
        """With the gene of each discrete variable, and of each that is off, moved to the one that
        stands for its value."""
        if not (self.is_conditional or self.counted.any()):
            return genes
        values = self.values(genes)
        return np.where(self.counted | np.isnan(values), self.genes(values), genes)


def marked(places: Floats) -> Floats:
    """The genes of options without an order. Each lies its own odd way off its position, so that a
    gene which was copied can be told from any that arithmetic made."""
    return places + ((places + 1) ** 2 * 0.6180339887498949 % 1 - 0.5) / 2
