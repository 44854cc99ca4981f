"""The misfit between a simulated curve and measurements."""

import json
import math
import os
import zlib
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import numpy as np

from vede.arrays import Floats
from vede.errors import InputError, brief
from vede.problems.array_outputs import MOST_NUMBERS
from vede.problems.faults import EvaluationFailed, Unreadable
from vede.problems.labels import unmasked

OVERHANG = 1e-3  # the share of a curve's span by which a rounded point may lie beyond its end


class Match:
    """A formula: the root mean square of (output - measured) / sigma.

    Args:
        output: The name of an output.
        measured: A number for each of its elements, with NaN for a gap. A table has a column for
            each of several curves, which the output holds row after row. Or the path of a CSV
            file, in which `at` and `sigma` may then name columns.
        x: The name of the output that says where the curve's elements lie. The curve is then
            interpolated, and its length may vary.
        at: Where the measurements lie, in the units of `x`.
        sigma: The standard deviation of all the measurements, or of each.
    """

    def __init__(
        self, output: str, measured: Any, x: str | None = None, at: Any = None, sigma: Any = None
    ) -> None:
        if not isinstance(output, str) or not isinstance(x, str | None):
            wrong = x if isinstance(output, str) else output
            raise InputError(f"Match needs the name of an output, not {brief(wrong)}")
        if isinstance(measured, str | os.PathLike):
            from vede.problems.measurements import read_measurements

            at = x if at is None else at
            measured, at, sigma = read_measurements(Path(measured), None, at, sigma, [output])
        if (x is None) != (at is None):
            raise InputError("Match needs x and at together: the simulated and the measured places")
        self.output, self.x = output, x
        self.measured = np.atleast_1d(_numbers("measured", measured, 2))
        self.measured = self.measured.reshape(len(self.measured), -1)
        self.at = None if at is None else _numbers("at", at, 1).ravel()
        self.is_known = ~np.isnan(self.measured)
        if self.at is not None:
            if len(self.at) != len(self.measured):
                raise InputError(
                    f"Match has {len(self.at):,} places in at, but {len(self.measured):,} measured"
                )
            if (np.isnan(self.at) & self.is_known.any(axis=1)).any():
                raise InputError("Match has a measurement whose place in at is NaN")
        if not self.is_known.any():
            raise InputError("Match has no measurement that is a number")
        self.sigma = self._sigma(1.0 if sigma is None else sigma)

    def _sigma(self, given: Any) -> Floats:
        sigma = _numbers("sigma", given, 2)
        is_by_row = sigma.shape == self.measured.shape[:1]
        try:
            sigma = np.broadcast_to(sigma[:, None] if is_by_row else sigma, self.measured.shape)
        except ValueError:
            raise InputError(
                f"Match has {sigma.size:,} values of sigma for {self.measured.size:,} measured"
            ) from None
        if not (sigma[self.is_known] > 0).all():
            raise InputError("Match needs a sigma above 0 for each measurement")
        return sigma.copy()

    @property
    def names(self) -> set[str]:
        return {self.output, self.x or self.output}

    @property
    def text(self) -> str:
        """It changes with the measurements."""
        checksum = zlib.crc32(json.dumps(self.describe()).encode())
        return (
            f"the match of {self.output} to {self.is_known.sum():,} measurements ({checksum:08x})"
        )

    def __repr__(self) -> str:
        return f"<{self.text}>"

    def __call__(self, outputs: Mapping[str, Any]) -> float:
        with np.errstate(over="ignore"):
            return math.sqrt(np.square(self.residuals(outputs)).mean())

    def residuals(self, outputs: Mapping[str, Any]) -> Floats:
        simulated = self.curves(outputs)
        if self.x is not None:
            simulated = self._interpolated(np.ravel(outputs[self.x]), simulated)
        return np.asarray(((simulated - self.measured) / self.sigma)[self.is_known])

    def curves(self, outputs: Mapping[str, Any]) -> Floats:
        """Returns the output with a column for each curve."""
        output, (points, curves) = np.ravel(outputs[self.output]), self.measured.shape
        what = f"{self.measured.size:,} are measured; give Match x and at to interpolate"
        if self.x is not None:
            points = np.size(outputs[self.x])
            what = f"{self.x} has {points:,}" + f", for each of {curves} curves" * (curves > 1)
        if output.size != points * curves:
            raise Unreadable(f"{self.output} has {output.size:,} numbers, but {what}")
        return output.reshape(points, curves)

    def _interpolated(self, x: Floats, curves: Floats) -> Floats:
        assert self.at is not None
        if x[0] > x[-1]:
            x, curves = x[::-1], curves[::-1]
        if not (x[1:] >= x[:-1]).all() or not np.isfinite(x).all():
            raise EvaluationFailed(f"{self.x} neither rises nor falls throughout")
        at, slack = self.at[self.is_known.any(axis=1)], OVERHANG * (x[-1] - x[0])
        if at.min() < x[0] - slack or at.max() > x[-1] + slack:
            raise EvaluationFailed(
                f"{self.x} does not reach all the measurements",
                f"It runs from {x[0]:g} to {x[-1]:g}, and they from {at.min():g} to {at.max():g}.",
            )
        return np.column_stack([np.interp(self.at, x, curve) for curve in curves.T])

    def describe(self) -> dict[str, Any]:
        """Returns the keywords that make it again, as JSON can hold them."""
        sigmas = np.unique(self.sigma[self.is_known])
        sigma = sigmas[0] if len(sigmas) == 1 else self.sigma
        arrays = {"measured": self.measured, "at": self.at, "sigma": sigma}
        return {"output": self.output, "x": self.x} | {
            name: None
            if array is None
            else np.where(np.isnan(array), np.array(None), array).tolist()
            for name, array in arrays.items()
        }


def _numbers(name: str, given: Any, most_axes: int) -> Floats:
    try:
        if (array := unmasked(given)).dtype.kind in "SUc":
            raise TypeError
        array = array.astype(float)
    except (TypeError, ValueError):
        raise InputError(f"Match needs numbers for {name}, not {brief(given)}") from None
    if array.ndim > most_axes or not 0 < array.size <= MOST_NUMBERS:
        raise InputError(
            f"Match takes 1 to {MOST_NUMBERS:,} numbers for {name}, in a list"
            f"{' or a table' * (most_axes > 1)}, not shape {array.shape}"
        )
    if np.isinf(array).any():
        raise InputError(f"Match has an infinite number in {name}; NaN marks a gap")
    return array
