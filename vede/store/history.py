"""Every evaluation of a run, kept on disk and not in memory."""

import tempfile
from collections.abc import Iterator
from pathlib import Path

import numpy as np

from vede.arrays import Floats, Indices
from vede.kernels import Points
from vede.problems.signature import Signature

BLOCK_BYTES = 2**20


class History:
    """Rows of [evaluation number | outputs | values] in a nameless file beside the run file."""

    def __init__(self, folder: Path, signature: Signature) -> None:
        self.signature = signature
        self.width = 1 + len(signature.outputs) + len(signature.space)
        self.file = tempfile.TemporaryFile(dir=folder)  # noqa: SIM115
        self.count = 0

    def rows_of(self, numbers: Indices, points: Points) -> Floats:
        rows = np.column_stack([numbers, self.signature.outputs_of(points), points.X])
        return rows[np.argsort(numbers)]

    def append(self, rows: Floats) -> None:
        self.file.seek(self.count * self.width * 8)
        self.file.write(rows.tobytes())
        self.file.flush()
        self.count += len(rows)

    def blocks(self) -> Iterator[Floats]:
        step = rows_a_block(self.width)
        self.file.seek(0)
        for start in range(0, self.count, step):
            data = self.file.read(min(step, self.count - start) * self.width * 8)
            yield np.frombuffer(data).reshape(-1, self.width)


def rows_a_block(width: int) -> int:
    return max(1, BLOCK_BYTES // (8 * max(width, 1)))
