"""Reads a run file, which may be in use: its writer replaces it and never changes it."""

import errno
import json
import os
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import Any, TypeVar

import h5py
import numpy as np

from vede.arrays import Floats
from vede.errors import InputError
from vede.kernels import Points
from vede.problems.source import Source
from vede.problems.spec import ProblemSpec
from vede.storage import version_1
from vede.storage.checkpoint import Checkpoint, Live
from vede.storage.evaluations import Evaluations, LogIncomplete, Status, in_order, rows_a_block
from vede.storage.journal import Journal, decode
from vede.storage.log import LogState
from vede.storage.output_tables import array_widths, read_outputs
from vede.storage.packing import LATER_FIELDS, unpack
from vede.storage.record import PROGRESS_COLUMNS, TIMING_COLUMNS, Failed, Record
from vede.storage.simulation_group import read_simulations
from vede.storage.simulations import SEARCH
from vede.version import FORMAT_VERSION, VERSION

ATTEMPTS = 6
T = TypeVar("T")


class _Replaced(InputError):
    """On NFS, a file that is replaced vanishes even for those who have it open."""


@contextmanager
def _opened(path: Path) -> Iterator[Any]:
    try:
        if not path.is_file():
            raise InputError(f"there is no run file {path}")
        if not os.access(path, os.R_OK):
            raise InputError(f"there is no permission to read {path}")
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
        if _is_stale(error):
            raise _Replaced(f"{path} was replaced each time that it was read; try again") from None
        raise InputError(
            f"{path} is damaged, or is no run file ({error}). It was left as it is."
        ) from None


def _is_stale(error: BaseException | None) -> bool:
    """h5py may wrap the error of a read in its own."""
    if error is None:
        return False
    return getattr(error, "errno", None) == errno.ESTALE or _is_stale(error.__context__)


def _read(path: Path, reader: Callable[[Any], T]) -> T:
    for attempt in range(1, ATTEMPTS):
        with suppress(_Replaced), _opened(path) as file:
            return reader(file)
        time.sleep(0.02 * attempt)
    with _opened(path) as file:
        return reader(file)


def _spec(file: Any) -> ProblemSpec:
    return ProblemSpec.from_description(json.loads(file.attrs["problem"]))


def _points(group: Any, spec: ProblemSpec) -> Points:
    if group["X"].shape[1] != len(spec.space) or group["F"].shape[1] != len(spec.signs):
        raise ValueError(f"{group.name} does not fit the problem")
    return spec.points(group["X"][()], np.hstack([group["F"][()], group["G"][()]]))


def _outputs(group: Any, spec: ProblemSpec, points: Points) -> Floats:
    if "outputs" in group:
        return read_outputs(group)
    return spec.outputs_from(spec.scores_of(points))


def _failed(group: Any) -> list[Failed]:
    numbers, values, causes = (group[name][()] for name in ("evaluation", "X", "cause"))
    words = group["last_words"][()] if "last_words" in group else [b""] * len(numbers)
    rows = zip(numbers.tolist(), values, causes, words, strict=True)
    return [Failed(number, x, cause.decode(), said.decode()) for number, x, cause, said in rows]


def read_run(path: Path, *, with_journal: bool = False) -> tuple[ProblemSpec, Record]:
    """The record is the last checkpoint's. `with_journal` only fills in its `journalled`."""
    spec, record = _read(path, lambda file: _run(file, path, with_journal))
    record.path = path.absolute()
    return spec, record


def _run(file: Any, path: Path, with_journal: bool) -> tuple[ProblemSpec, Record]:
    spec, attrs = _spec(file), file.attrs
    if "source" in file:
        spec.source = Source.restored([text.decode() for text in file["source"][()]], path)
    archive, numbers = _points(file["archive"], spec), file["archive/evaluation"][()]
    progress = [file["progress"][name][()] for name in PROGRESS_COLUMNS]
    progress += [file["progress"][end][()] * spec.signs for end in ("best", "worst")]
    population = _points(file["population"], spec)
    trace = [file["trace/evaluations"][()], file["trace/F"][()] * spec.signs]
    front = file["front/row"][()]
    if not np.array_equal(archive.X[front], file["front/X"][()], equal_nan=True):
        raise ValueError("the front is not part of the archive")
    stored = _checkpoint(file, spec)
    settings = {"asynchronous": False} | json.loads(attrs["settings"])
    closed, journalled = stored["master"].generation * settings["population"], None
    later = attrs["evaluations"] - closed
    journal = Journal(path.resolve(), spec, stored["log"]["token"])
    table = read_simulations(file, spec)
    with suppress(PermissionError):
        # Beside a file of version 1, a newer journal is that of a resume that was not yet checked.
        if with_journal and (attrs["format_version"] > 1 or journal.is_version_1()):
            since = journal.beyond(
                closed, stored["unclosed"], stored["log"].get("journal_bytes", 0)
            )
            journalled = Evaluations.joined(spec, [since])
            for simulated in journal.simulations(stored["log"].get("journal_bytes", 0)):
                table.add(simulated)
    return spec, Record(
        settings=settings,
        stop_reason=attrs["stop_reason"].decode(),
        evaluations=int(attrs["evaluations"]),
        seconds=float(attrs["seconds"]),
        archive=archive,
        numbers=numbers,
        front=front,
        population=population,
        islands=file["population/island"][()],
        failures=int(attrs["failures"]),
        failed=_failed(file["failed"]),
        progress=np.column_stack(progress),
        timing=np.column_stack([file["timing"][name][()] for name in TIMING_COLUMNS]),
        trace=np.column_stack(trace),
        repeats=int(attrs.get("repeats", 0)),
        token=stored["log"]["token"],
        later=stored["unclosed"].numbers[:later],
        kept_from=stored["log"]["kept_from"],
        samples=stored["master"].samples or spec.no_points(),
        outputs=_outputs(file["archive"], spec, archive),
        population_outputs=_outputs(file["population"], spec, population),
        given=stored["master"].given,
        folders=stored["log"].get("folders", []),
        noise=stored["master"].noise(),
        suspects=stored["master"].suspects(),
        earlier=stored["master"].earlier,
        given_folders=stored["master"].given_folders,
        means=stored["master"].means,
        pending=stored["master"].pending(spec.space, journalled.numbers if journalled else []),
        simulations=table,
        journalled=journalled,
    )


def _checkpoint(file: Any, spec: ProblemSpec) -> dict[str, Any]:
    if file.attrs["format_version"] == 1:
        return version_1.checkpoint(spec, file)
    if spec.outputs != (theirs := _spec(file).outputs):
        raise InputError(f"the outputs changed: {theirs} there, but {spec.outputs} now")
    stored = unpack(file["checkpoint"][()].tobytes())
    vars(stored["master"]).update({name: stored.get(name) for name in LATER_FIELDS})
    stored["master"].live = stored.get("live") and Live(**stored["live"])
    return {**stored, "unclosed": decode(spec, [stored["unclosed"].tobytes()])}


def read_checkpoint(path: Path, spec: ProblemSpec, record: Record) -> tuple[Checkpoint, LogState]:
    """`record` is this file's; the checkpoint leaves out what that holds."""
    stored = _read(path, lambda file: _checkpoint(file, spec))
    checkpoint: Checkpoint = stored["master"]
    checkpoint.progress = record.progress.ravel()
    if stored["archive_in_file"]:
        checkpoint.archive, checkpoint.numbers = record.archive, record.numbers
    log = LogState(unclosed=stored["unclosed"], **stored["log"])
    table = log.simulations = record.simulations
    has_failed_late = (table.column("stage") > SEARCH) & (table.column("status") == Status.FAILED)
    late = set(table.column("evaluation")[has_failed_late].tolist())
    log.failed = [each for each in record.failed if each.number not in late][: log.failures]
    return checkpoint, log


def read_log(path: Path, spec: ProblemSpec) -> Iterator[Evaluations]:
    """The run file's copy of the log, in blocks. The causes of failures are in its record."""
    with _opened(path) as file:
        yield from _log(file, spec)


def _log(file: Any, spec: ProblemSpec) -> Iterator[Evaluations]:
    log = file["log" if "log" in file else "history"]
    step = rows_a_block(2 + len(spec.space) + len(spec.columns) + array_widths(log))
    for start in range(0, len(log["X"]), step):
        rows = slice(start, start + step)
        numbers, values = log["evaluation"][rows], log["X"][rows]
        if file.attrs["format_version"] == 1:
            scores, unknown = np.hstack([log["F"][rows], log["G"][rows]]), numbers * np.nan
            yield Evaluations.stored(spec, numbers, values, spec.outputs_from(scores), unknown, {})
        else:
            outputs, seconds = read_outputs(log, rows), log["seconds"][rows]
            stopped = numbers[log["status"][rows] == Status.STOPPED] if "status" in log else ()
            yield Evaluations.stored(spec, numbers, values, outputs, seconds, {}, stopped)


def read_history(
    path: Path, record: Record, stride: int = 1, *, elements: bool = True
) -> Evaluations:
    """The kept evaluations that the record counts, of those whose numbers the stride divides.
    The file may have gone on since. Without `elements`, an array keeps only its extremes."""
    reader = partial(_history, path, record, stride, elements)
    for _ in range(2):  # a run that ends meanwhile moves its journal into the file
        if (history := _read(path, reader)) is not None:
            return history
    raise missing_journal(path)


def _history(
    path: Path, record: Record, stride: int, elements: bool, file: Any
) -> Evaluations | None:
    spec = _spec(file)
    stored = _checkpoint(file, spec)
    log, closed = stored["log"], stored["master"].generation * record.settings["population"]
    whole = record.closed_count
    wanted = np.r_[record.kept_from or 0 : whole, record.later]

    def taken(block: Evaluations) -> Evaluations:
        counts = (block.numbers < whole) | np.isin(block.numbers, record.later)
        if not elements:
            block = replace(block, outputs=block.outputs[:, : 2 * len(spec.outputs)])
        return block[counts & (block.numbers % stride == 0)]

    blocks: list[Evaluations] = []
    if log["token"] == record.token and log["kept_from"] is not None:
        if "history" in file:
            blocks += map(taken, _log(file, spec))
        else:
            journal = Journal(path.resolve(), spec, log["token"])
            try:
                blocks += map(
                    taken, in_order(spec, journal.read(), range(log["kept_from"], closed))
                )
            except LogIncomplete:
                return None
        blocks += [taken(each) for each in (stored["unclosed"], record.journalled) if each]
    history = Evaluations.joined(spec, blocks)
    if len(history) != (wanted % stride == 0).sum():
        raise InputError(
            f"{path} no longer holds this result's history: another run has written it since"
        )
    return history


def missing_journal(path: Path) -> InputError:
    return InputError(
        f"the evaluations of {path} are in {path.name}.journal, which is missing or damaged. "
        "Until a run has ended, the two files must be copied together."
    )
