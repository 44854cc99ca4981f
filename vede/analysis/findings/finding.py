"""One thing that was found."""

from collections.abc import Sequence
from typing import NamedTuple

MOST_NAMED = 4
NEEDS_HISTORY = "Cannot tell without the history."


class Finding(NamedTuple):
    topic: str
    text: str
    # The axes of the plot that shows it, if one does.
    variables: Sequence[str] = ()
    outputs: Sequence[str] = ()


def listed(names: Sequence[str], most: int = MOST_NAMED) -> str:
    shown = [*names[: most - 1], f"{len(names) - most + 1:,} more"] if len(names) > most else names
    return " and ".join(filter(None, [", ".join(shown[:-1]), shown[-1]]))


def percent(share: float) -> str:
    """Never 0% or 100% unless it is so."""
    return "under 1%" if 0 < share < 0.01 else "over 99%" if 0.99 < share < 1 else f"{share:.0%}"
