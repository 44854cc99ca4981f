"""Reads a run file, which may be in use: its writer replaces it and never changes it."""

import json
import os
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import h5py
import numpy as np

from vede.arrays import Floats
from vede.errors import InputError
from vede.islands.record import PROGRESS_COLUMNS, TIMING_COLUMNS, Failed, Record
from vede.kernels import Points
from vede.problems.signature import Signature
from vede.store.history import rows_a_block
from vede.store.packing import unpack
from vede.version import FORMAT_VERSION, VERSION


@contextmanager
def _opened(path: Path) -> Iterator[Any]:
    if not path.is_file():
        raise InputError(f"there is no run file {path}")
    if not os.access(path, os.R_OK):
        raise InputError(f"there is no permission to read {path}")
    try:
        # Through a file object HDF5 takes no lock, which NFS and Lustre may lack.
        with path.open("rb") as raw, h5py.File(raw, "r") as file:
            if "format_version" not in file.attrs:
                raise InputError(f"{path} is an HDF5 file, but no run file of vede's, or damaged")
            if (version := int(file.attrs["format_version"])) > FORMAT_VERSION:
                raise InputError(
                    f"{path} has format version {version}, but vede {VERSION} reads up to version "
                    f"{FORMAT_VERSION}; a newer vede is needed"
                )
            yield file
    except InputError:
        raise
    except Exception as error:
        raise InputError(
            f"{path} is damaged, or is no run file ({error}). It was left as it is."
        ) from None


def _signature(file: Any) -> Signature:
    return Signature.from_description(json.loads(file.attrs["problem"]))


def _points(group: Any, signature: Signature) -> Points:
    if group["X"].shape[1] != len(signature.space) or group["F"].shape[1] != len(signature.signs):
        raise ValueError(f"{group.name} does not fit the problem")
    return signature.points(group["X"][()], np.hstack([group["F"][()], group["G"][()]]))


def read_run(path: Path) -> tuple[Signature, Record]:
    with _opened(path) as file:
        signature, attrs = _signature(file), file.attrs
        archive, numbers = _points(file["archive"], signature), file["archive/evaluation"][()]
        progress = [file["progress"][name][()] for name in PROGRESS_COLUMNS]
        progress += [file["progress"][end][()] * signature.signs for end in ("best", "worst")]
        failed = (file["failed"][name][()] for name in ("evaluation", "X", "cause"))
        trace = [file["trace/evaluations"][()], file["trace/F"][()] * signature.signs]
        front = file["front/row"][()]
        if not np.array_equal(archive.X[front], file["front/X"][()]):
            raise ValueError("the front is not part of the archive")
        return signature, Record(
            settings=json.loads(attrs["settings"]),
            stop_reason=attrs["stop_reason"].decode(),
            evaluations=int(attrs["evaluations"]),
            seconds=float(attrs["seconds"]),
            archive=archive,
            numbers=numbers,
            front=front,
            population=_points(file["population"], signature),
            islands=file["population/island"][()],
            failures=int(attrs["failures"]),
            failed=[Failed(int(n), x, cause.decode()) for n, x, cause in zip(*failed, strict=True)],
            progress=np.column_stack(progress),
            timing=np.column_stack([file["timing"][name][()] for name in TIMING_COLUMNS]),
            trace=np.column_stack(trace),
        )


def read_checkpoint(path: Path) -> dict[str, Any]:
    with _opened(path) as file:
        return dict(unpack(file["checkpoint"][()].tobytes()))


def read_history(path: Path) -> Iterator[Floats]:
    """Blocks of rows as `History` holds them; none if the run kept no history."""
    with _opened(path) as file:
        if "history" not in file:
            return
        columns = [file["history"][name] for name in ("evaluation", "F", "G", "X")]
        step = rows_a_block(1 + sum(column.shape[1] for column in columns[1:]))
        for start in range(0, len(columns[0]), step):
            yield np.column_stack([column[start : start + step] for column in columns])
