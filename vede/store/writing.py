"""Writes a run file. docs/run-file.md describes the format."""

import itertools
import json
import platform
from pathlib import Path
from typing import Any

import h5py
import numpy as np

from vede.arrays import AnyArray, Floats
from vede.islands.record import PROGRESS_COLUMNS, TIMING_COLUMNS, Record, island_of
from vede.kernels import Points
from vede.problems.signature import Signature
from vede.store.files import replacing
from vede.store.history import History, rows_a_block
from vede.store.packing import pack
from vede.version import FORMAT_VERSION, VERSION


def write_run(
    path: Path,
    signature: Signature,
    record: Record,
    checkpoint: dict[str, Any],
    history: History | None,
    later_rows: Floats,
) -> None:
    # HDF5 1.10's format has checksums on its structure, and every current h5dump reads it.
    with replacing(path) as draft, h5py.File(draft, "w", libver=("v110", "v110")) as file:
        _write_facts(file, signature, record)
        islands = island_of(record.numbers, record.settings)
        for name, rows in (("front", record.front), ("archive", slice(None))):
            _write_points(file, name, signature, record.archive[rows])
            _put(file, f"{name}/evaluation", record.numbers[rows])
            _put(file, f"{name}/island", islands[rows])
        _put(file, "front/row", record.front)
        _write_points(file, "population", signature, record.population)
        _put(file, "population/island", record.islands)
        _write_course(file, signature, record)
        if history:
            _write_history(file, signature, history, later_rows)
        _put(file, "checkpoint", np.frombuffer(pack(checkpoint), np.uint8))


def _write_facts(file: Any, signature: Signature, record: Record) -> None:
    versions = {
        "vede": VERSION,
        "python": platform.python_version(),
        "numpy": np.__version__,
        "h5py": h5py.__version__,
    }
    file.attrs.update(
        format_version=FORMAT_VERSION,
        seed=np.uint64(record.settings["seed"]),
        evaluations=record.evaluations,
        failures=record.failures,
        seconds=record.seconds,
        stop_reason=np.bytes_(record.stop_reason),
    )
    facts = {"problem": signature.describe(), "settings": record.settings, "versions": versions}
    for name, content in facts.items():
        file.attrs[name] = np.bytes_(json.dumps(content))
    _put(file, "names/X", _texts(signature.space.names))
    _put(file, "names/F", _texts(signature.objectives))
    _put(file, "names/G", _texts(signature.constraints + signature.equalities))


def _write_points(file: Any, name: str, signature: Signature, points: Points) -> None:
    outputs = signature.outputs_of(points)
    _put(file, f"{name}/X", points.X)
    _put(file, f"{name}/F", outputs[:, : points.objectives])
    _put(file, f"{name}/G", outputs[:, points.objectives :])


def _write_course(file: Any, signature: Signature, record: Record) -> None:
    for j, name in enumerate(PROGRESS_COLUMNS):
        _put(file, f"progress/{name}", record.progress[:, j])
    ends = np.split(record.progress[:, len(PROGRESS_COLUMNS) :], 2, axis=1)
    for name, end in zip(("best", "worst"), ends, strict=True):
        _put(file, f"progress/{name}", end * signature.signs)
    _put(file, "trace/evaluations", record.trace[:, 0])
    _put(file, "trace/F", record.trace[:, 1:] * signature.signs)
    for j, name in enumerate(TIMING_COLUMNS):
        _put(file, f"timing/{name}", record.timing[:, j])
    values = np.reshape([failed.values for failed in record.failed], (-1, len(signature.space)))
    _put(file, "failed/evaluation", np.array([failed.number for failed in record.failed], int))
    _put(file, "failed/X", values)
    _put(file, "failed/cause", _texts([failed.cause for failed in record.failed]))


def _write_history(file: Any, signature: Signature, history: History, later: Floats) -> None:
    count, m, k = history.count + len(later), len(signature.objectives), len(signature.outputs)
    columns: dict[str, Any] = {
        "evaluation": 0,
        "F": slice(1, 1 + m),
        "G": slice(1 + m, 1 + k),
        "X": slice(1 + k, None),
    }
    datasets = {
        name: _create(
            file,
            f"history/{name}",
            (count, *later[:, column].shape[1:]),
            np.dtype(int if name == "evaluation" else float),
            rows_a_block(history.width),
        )
        for name, column in columns.items()
    }
    start = 0
    for block in itertools.chain(history.blocks(), [later]):
        for name, column in columns.items():
            if block[:, column].size:
                datasets[name][start : start + len(block)] = block[:, column]
        start += len(block)


def _texts(texts: list[str]) -> AnyArray:
    encoded = [text.encode(errors="replace") for text in texts]
    return np.array(encoded, h5py.string_dtype(length=max([1, *map(len, encoded)])))


def _create(file: Any, name: str, shape: tuple[int, ...], dtype: Any, most_rows: int) -> Any:
    if 0 in shape:
        return file.create_dataset(name, shape, dtype)
    # Equal chunks, since the last one takes its full room however little it holds.
    rows = -(-shape[0] // -(-shape[0] // most_rows))
    return file.create_dataset(name, shape, dtype, chunks=(rows, *shape[1:]), fletcher32=True)


def _put(file: Any, name: str, array: AnyArray) -> None:
    most_rows = rows_a_block(array[:1].nbytes // 8)
    dataset = _create(file, name, array.shape, array.dtype, most_rows)
    if array.size:
        dataset.id.write(h5py.h5s.ALL, h5py.h5s.ALL, np.ascontiguousarray(array))
