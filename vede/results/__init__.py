"""What a run returns: the result, its designs, the choice of the front, and the summary."""

from collections.abc import Callable
from typing import Any

# How a result shows itself in a notebook. That takes `analysis`, a layer above, so `vede` sets it.
views: dict[str, Callable[[Any], str]] = {}
