"""Names for the array types used throughout."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

Floats = NDArray[np.float64]
Indices = NDArray[np.intp]
Mask = NDArray[np.bool_]
AnyArray = NDArray[Any]


def rebuilt(kind: Any, shape: tuple[int, ...], data: bytes, *others: Any) -> Any:
    """Unpickles an object whose first field is an array of doubles. NumPy's own pickles take
    several times as long, which counts where each message holds one point."""
    return kind(np.ndarray(shape, float, bytearray(data)), *others)
