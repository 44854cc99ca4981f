"""Copies what an algorithm keeps, into a snapshot and back."""

from operator import attrgetter, is_
from typing import Any

import numpy as np

from vede.algorithms.base import State
from vede.errors import InputError, brief
from vede.kernels import Points

_SCALARS = (int, float, str, np.number, np.bool_)
# A state is supplied with these anew, so they are saved only if the algorithm has set them.
_SUPPLIED = ("bounds", "inequalities", "island", "islands", "objective", "size", "tolerance")
supplied_of = attrgetter(*_SUPPLIED)


def saved_state(state: State, supplied: tuple[Any, ...] | None = None) -> dict[str, Any]:
    """`supplied` is `supplied_of` the state as it was made."""
    attributes = vars(state)
    if supplied and not all(map(is_, supplied, supplied_of(state))):
        now = zip(_SUPPLIED, supplied_of(state), supplied, strict=True)
        attributes = attributes | {name: new for name, new, old in now if new is not old}
    return _copied(attributes)


def restore_state(state: State, saved: dict[str, Any]) -> None:
    for name, value in _copied(saved).items():
        setattr(state, name, value)


def _copied(attributes: dict[str, Any]) -> dict[str, Any]:
    """Two names for one array stay so, and its layout too, which decides how sums round."""
    copied = dict(attributes)
    copies: dict[int, Any] = {}
    for name, value in attributes.items():
        if type(value) is Points:
            copied[name] = copies.setdefault(id(value), value.copy())
        elif type(value) is np.ndarray and value.dtype.kind in "biuf":
            copied[name] = copies.setdefault(id(value), value.copy("K"))
        elif not (value is None or isinstance(value, _SCALARS)):
            raise InputError(
                f"state.{name} is {brief(value)}, which cannot be checkpointed; allowed: "
                "numeric arrays, Points, numbers, strings and None"
            )
    return copied


def generator_of(saved: dict[str, Any]) -> np.random.Generator:
    """From a bit generator's state. An algorithm may have put another kind in place of ours."""
    kind = getattr(np.random, saved["bit_generator"], None)
    if not (isinstance(kind, type) and issubclass(kind, np.random.BitGenerator)):
        raise InputError(f"state.rng draws from {saved['bit_generator']}, which is not NumPy's")
    bits = kind(0)
    bits.state = saved
    return np.random.Generator(bits)
