"""vede-adaptive with one mechanism removed."""

from typing import Any

import numpy as np

import vede
from vede.algorithms.adaptive import Adaptive
from vede.algorithms.scouting import Scouting
from vede.kernels import OPERATORS


def _with(**overrides: Any) -> Adaptive:
    return type("Ablated", (Adaptive,), overrides)()


def _without(operator: str) -> Adaptive:
    def shares(self: Adaptive, state: vede.State) -> np.ndarray:
        rest = Adaptive._shares(self, state) * [name != operator for name in OPERATORS]
        return rest / rest.sum()

    return _with(_shares=shares)


ABLATIONS = {
    **{f"no {operator}": _without(operator) for operator in OPERATORS},
    "equal shares": _with(LEAST_SHARE=1 / len(OPERATORS)),
    "no growing share of jumps": _with(MOST_JUMPS=0),
    "the whole pool as elite": _with(ELITE=Adaptive.POOL),
    "no outposts": _with(FROM_OUTPOSTS=0),
    "no scouts": _with(SCOUTING=Scouting(most_variables=0)),
    "no news (4 islands)": _with(reads_news=False),
}
