"""Writes HDF5 datasets with checksums."""

from typing import Any

import h5py
import numpy as np

from vede.arrays import AnyArray
from vede.storage.evaluations import rows_a_block


def texts(given: list[str]) -> AnyArray:
    encoded = [text.encode(errors="replace") for text in given]
    return np.array(encoded, h5py.string_dtype(length=max([1, *map(len, encoded)])))


def create(file: Any, name: str, shape: tuple[int, ...], dtype: Any, most_rows: int) -> Any:
    if 0 in shape:
        return file.create_dataset(name, shape, dtype)
    # Equal chunks, since the last one takes its full room however little it holds.
    rows = -(-shape[0] // -(-shape[0] // most_rows))
    return file.create_dataset(name, shape, dtype, chunks=(rows, *shape[1:]), fletcher32=True)


def put(file: Any, name: str, array: AnyArray) -> None:
    most_rows = rows_a_block(array[:1].nbytes // 8)
    dataset = create(file, name, array.shape, array.dtype, most_rows)
    if array.size:
        dataset.id.write(h5py.h5s.ALL, h5py.h5s.ALL, np.ascontiguousarray(array))
