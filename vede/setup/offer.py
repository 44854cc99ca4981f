"""Starting points as a table, an array or an earlier run offers them."""

from array import array
from collections.abc import Callable, Set
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from vede.arrays import Floats, Mask
from vede.errors import InputError, listed
from vede.problems.layout import Outside
from vede.problems.space import Space
from vede.problems.spec import ProblemSpec

MOST_POINTS = 1_000_000
LINES_NAMED = 5
OUTSIDE = (
    "lie outside the bounds, or use an option that this problem lacks or cannot tell from another"
)


@dataclass
class Offer:
    """A row for each, in this problem's terms."""

    source: str
    values: Floats
    fits: Mask  # whether it is a point of the space
    columns: Floats  # as `as_columns` gives them, with NaN for what is not known
    present: Set[str]  # the columns that the source has at all
    evaluated: Mask  # whether a run evaluated it, so that its outputs are exact
    wanted: Mask  # whether to evaluate it, if it lacks an output
    is_repeat: Mask | np.bool_ = np.False_  # whether it only copies another row
    has_failed: Mask | np.bool_ = np.False_  # whether that is why it lacks outputs
    example: str = ""  # of a row that does not fit
    left_out: dict[str, int] = field(default_factory=dict)  # how many others there were, by reason
    folders: dict[int, str] = field(default_factory=dict)  # by row, those that are still there
    gappy: list[str] = field(default_factory=list)  # outputs that only those folders gave
    account: str = ""  # of what was taken, where no row can be
    notes: list[str] = field(default_factory=list)

    def is_whole(self, spec: ProblemSpec) -> Mask:
        """Returns the rows whose outputs rank their design. One that breaks a constraint may leave
        out the rest, but not an output that its source never had."""
        if spec.lacking(self.present):
            return np.zeros(len(self.values), bool)
        scores, outputs = spec.completed(self.columns)
        is_whole = np.isfinite(spec.points(self.values, scores).V)
        return (
            is_whole & np.isfinite(outputs[:, : spec.needed]).all(axis=1)
            if self.gappy
            else is_whole
        )


class Rows:
    """Gathers the rows of a table. `unit` is what their numbers count."""

    def __init__(self, space: Space, unit: str) -> None:
        self.space, self.unit = space, unit
        self.values, self.fits = array("d"), bytearray()
        self.example, self.passed_over = "", list[int]()

    def __len__(self) -> int:
        return len(self.fits)

    def add(self, value: Callable[[int, Any], float], entries: list[Any], number: int) -> None:
        """A value that the problem rules out leaves the row out. No value at all is an error."""
        try:
            self.values.frombytes(self.space.point(value, entries).tobytes())
            self.fits.append(True)
        except Outside as error:
            self.example = self.example or f"{self.unit} {number}: {error}"
            self.values.extend([np.nan] * len(self.space))
            self.fits.append(False)

    def pass_over(self, number: int) -> None:
        self.passed_over.append(number)

    def offer(self, source: str, spec: ProblemSpec, columns: Floats, present: Set[str]) -> Offer:
        if not any(self.fits):
            raise InputError(f"no row fits this problem; {self.example}")
        values, fits = np.reshape(self.values, (len(self), -1)), np.array(self.fits, bool)
        offer = table_offer(source, values, columns, present)
        offer.fits, offer.example = fits, self.example
        if lines := self.passed_over:
            offer.notes.append(
                f"Totals and lines of text are left out: line {listed(lines, LINES_NAMED)}."
            )
        return offer


def table_offer(source: str, values: Floats, columns: Floats, present: Set[str]) -> Offer:
    every = np.ones(len(values), bool)
    return Offer(source, values, every, columns, present, ~every, every)


def check_count(count: int) -> None:
    if not 1 <= count <= MOST_POINTS:
        raise InputError(f"there must be 1 to {MOST_POINTS:,} points, not {count:,}")
