"""Writes a run file. docs/run-file.md describes the format."""

import json
import platform
from collections.abc import Iterable
from dataclasses import replace
from pathlib import Path
from typing import Any

import h5py
import numpy as np

from vede.arrays import AnyArray, Floats
from vede.kernels import Points
from vede.problems.spec import ProblemSpec
from vede.storage.checkpoint import Checkpoint
from vede.storage.datasets import create, put, texts
from vede.storage.evaluations import Evaluations, rows_a_block
from vede.storage.files import replacing
from vede.storage.journal import encode
from vede.storage.log import LogState
from vede.storage.output_tables import write_arrays
from vede.storage.packing import LATER_FIELDS, pack
from vede.storage.record import PROGRESS_COLUMNS, TIMING_COLUMNS, Record, island_of
from vede.storage.simulation_group import write_simulations
from vede.version import FORMAT_VERSION, PLAIN_FORMAT, VERSION


def write_run(
    path: Path,
    spec: ProblemSpec,
    record: Record,
    checkpoint: Checkpoint,
    log: LogState,
    copy_of_log: Iterable[Evaluations] | None,
) -> None:
    # HDF5 1.10's format has checksums on its structure, and every current h5dump reads it.
    with replacing(path) as draft, h5py.File(draft, "w", libver=("v110", "v110")) as file:
        _write_facts(file, spec, record)
        # Earlier releases can read a run that has nothing which they lack.
        has_arrays = log.lengths or record.outputs.shape[1] > len(spec.outputs)
        is_new = has_arrays or spec.cases or spec.constants or len(record.simulations)
        file.attrs["format_version"] = FORMAT_VERSION if is_new else PLAIN_FORMAT
        if len(record.simulations):
            write_simulations(file, record.simulations)
        if spec.source:
            put(file, "source", texts(spec.source.stored(path)))
        islands = island_of(record.numbers, record.settings)
        for name, rows in (("front", record.front), ("archive", slice(None))):
            _write_points(file, name, spec, record.archive[rows], record.outputs[rows])
            put(file, f"{name}/evaluation", record.numbers[rows])
            put(file, f"{name}/island", islands[rows])
        put(file, "front/row", record.front)
        _write_points(file, "population", spec, record.population, record.population_outputs)
        put(file, "population/island", record.islands)
        _write_progress(file, spec, record)
        if copy_of_log is not None:
            _write_log(file, spec, record.evaluations - (log.kept_from or 0), copy_of_log)
            file["history"] = file["log"]  # a second name, not a second copy
        _write_checkpoint(file, spec, record, checkpoint, log)


def _write_checkpoint(
    file: Any, spec: ProblemSpec, record: Record, checkpoint: Checkpoint, log: LogState
) -> None:
    """Leaves out what the rest of the file holds."""
    checkpoint = replace(checkpoint, progress=np.empty(0))
    archive_in_file = record.archive is checkpoint.archive
    if archive_in_file:
        checkpoint.archive, checkpoint.numbers = checkpoint.archive[:0], checkpoint.numbers[:0]
    stored = {
        "master": checkpoint,
        **{name: getattr(checkpoint, name) for name in LATER_FIELDS},
        "live": checkpoint.live and vars(checkpoint.live),
        "archive_in_file": archive_in_file,
        "unclosed": np.frombuffer(encode(spec, log.unclosed), np.uint8),
        "log": {
            name: getattr(log, name)
            for name in ("token", "failures", "repeats", "kept_from", "journal_bytes", "folders")
        }
        | ({"lengths": log.lengths} if log.lengths else {}),
    }
    put(file, "checkpoint", np.frombuffer(pack(stored), np.uint8))


def _write_facts(file: Any, spec: ProblemSpec, record: Record) -> None:
    versions = {
        "vede": VERSION,
        "python": platform.python_version(),
        "numpy": np.__version__,
        "h5py": h5py.__version__,
    }
    file.attrs.update(
        seed=np.uint64(record.settings["seed"]),
        evaluations=record.evaluations,
        failures=record.failures,
        repeats=record.repeats,
        seconds=record.seconds,
        stop_reason=np.bytes_(record.stop_reason),
    )
    facts = {"problem": spec.describe(), "settings": record.settings, "versions": versions}
    for name, content in facts.items():
        file.attrs[name] = np.bytes_(json.dumps(content))
    put(file, "names/X", texts(spec.space.names))
    put(file, "names/F", texts(spec.objectives))
    put(file, "names/G", texts(spec.limit_titles))
    put(file, "names/outputs", texts(spec.outputs))


def _write_points(file: Any, name: str, spec: ProblemSpec, points: Points, outputs: Floats) -> None:
    scores, count = spec.scores_of(points), len(spec.outputs)
    put(file, f"{name}/X", points.X)
    if not spec.scores_are_outputs or outputs.shape[1] > count:
        put(file, f"{name}/outputs", outputs[:, :count])
        write_arrays(file[name], outputs, count)
    put(file, f"{name}/F", scores[:, : points.objectives])
    put(file, f"{name}/G", scores[:, points.objectives :])


def _write_progress(file: Any, spec: ProblemSpec, record: Record) -> None:
    for j, name in enumerate(PROGRESS_COLUMNS):
        put(file, f"progress/{name}", record.progress[:, j])
    ends = np.split(record.progress[:, len(PROGRESS_COLUMNS) :], 2, axis=1)
    for name, end in zip(("best", "worst"), ends, strict=True):
        put(file, f"progress/{name}", end * spec.signs)
    put(file, "trace/evaluations", record.trace[:, 0])
    put(file, "trace/F", record.trace[:, 1:] * spec.signs)
    for j, name in enumerate(TIMING_COLUMNS):
        put(file, f"timing/{name}", record.timing[:, j])
    values = np.reshape([failed.values for failed in record.failed], (-1, len(spec.space)))
    put(file, "failed/evaluation", np.array([failed.number for failed in record.failed], int))
    put(file, "failed/X", values)
    put(file, "failed/cause", texts([failed.cause for failed in record.failed]))
    if record.folders:
        put(file, "failed/last_words", texts([failed.last_words for failed in record.failed]))


def _write_log(file: Any, spec: ProblemSpec, count: int, blocks: Iterable[Evaluations]) -> None:
    def columns(block: Evaluations) -> dict[str, AnyArray]:
        F, G = np.hsplit(spec.apply_limits(block.outputs), [len(spec.objectives)])
        logged = {
            "X": block.values,
            "outputs": block.outputs[:, : len(spec.outputs)],
            "seconds": block.seconds,
        }
        return {"evaluation": block.numbers, "F": F, "G": G, "status": block.status, **logged}

    most_rows = rows_a_block(2 + len(spec.space) + len(spec.columns))
    datasets = {
        name: create(file, f"log/{name}", (count, *empty.shape[1:]), empty.dtype, most_rows)
        for name, empty in columns(Evaluations.joined(spec, [])).items()
    }
    start = 0
    for block in blocks:
        for name, column in columns(block).items():
            if column.size:
                datasets[name][start : start + len(block)] = column
        write_arrays(file["log"], block.outputs, len(spec.outputs), start)
        start += len(block)
