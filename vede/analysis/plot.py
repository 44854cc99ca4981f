"""Pictures of a run."""

import io
import os
from base64 import b64encode
from collections.abc import Sequence
from html import escape
from pathlib import Path, PosixPath
from typing import Any, BinaryIO, overload

import numpy as np

from vede.algorithms.catalogue import is_study
from vede.analysis.convergence import convergence_curves
from vede.analysis.page import page
from vede.analysis.pictures.fidelity import draw_fidelities
from vede.analysis.pictures.figures import FORMATS, TIMING_COLOURS, figure, use_log_scale
from vede.analysis.pictures.fit import draw_fit
from vede.analysis.pictures.front import draw_front
from vede.analysis.pictures.study import draw_study, size_of_study
from vede.analysis.selection import Selection
from vede.analysis.tables import write_file
from vede.errors import InputError, one_of
from vede.formatting import plain
from vede.results.result import RunLike
from vede.results.summary import heading
from vede.storage.record import TIMING_COLUMNS

KINDS = ("all", "front", "convergence", "ranks", "fit", "fidelities", "study")
INLINE_BYTES = 12 * 2**20  # a larger page would make its notebook slow to open and save


class Picture:
    """A PNG that a notebook shows."""

    def __init__(self, png: bytes) -> None:
        self.png = png

    def _repr_png_(self) -> bytes:
        return self.png

    def __repr__(self) -> str:
        return "<a picture for a notebook; give plot an output to write it to a file>"


class _Plotted(PosixPath):
    """A path whose file a notebook shows."""

    def __repr__(self) -> str:
        return repr(Path(self))

    def _repr_mimebundle_(self, **_: Any) -> dict[str, str]:
        ending = self.suffix.lower()
        if not self.is_file() or self.stat().st_size > INLINE_BYTES:
            return {}
        if ending == ".html":
            text = escape(self.read_text(encoding="utf-8"))
            # The sandbox keeps the page's scripts and styles apart from the notebook's.
            frame = (
                'sandbox="allow-scripts allow-downloads" style="width:100%;height:900px;border:0"'
            )
            return {"text/html": f'<div><iframe {frame} srcdoc="{text}"></iframe></div>'}
        if ending == ".svg":
            return {"image/svg+xml": self.read_text(encoding="utf-8")}
        kind = {".png": "image/png", ".pdf": "application/pdf"}.get(ending)
        return {kind: b64encode(self.read_bytes()).decode()} if kind else {}


@overload
def plot(
    run: RunLike,
    output: str | os.PathLike[str],
    kind: str = "all",
    *,
    limits: Sequence[str] = (),
    problem: Any = None,
) -> Path: ...
@overload
def plot(
    run: RunLike,
    output: None = None,
    kind: str = "all",
    *,
    limits: Sequence[str] = (),
    problem: Any = None,
) -> Picture: ...
def plot(
    run: RunLike,
    output: str | os.PathLike[str] | None = None,
    kind: str = "all",
    *,
    limits: Sequence[str] = (),
    problem: Any = None,
) -> Path | Picture:
    """Draws a run to a .png, .svg or .pdf file, or to a self-contained, interactive .html page.

    A picture shows the "front", the "convergence", how busy the "ranks" were, or "all" of them.
    The "fit" has the curves of each `Match` over its measurements, and "fidelities" has each
    output at the coarse ones against the full one. A "study" has the outputs against the variables,
    and is what "all" means for a sample or a sweep. `limits` and `problem` are as for `show`.
    A notebook shows what is returned: the file's path, or with no output the picture itself.
    """
    kind = one_of("kind", kind, KINDS)
    if output is None:
        _draw(Selection(run, limits, problem), buffer := io.BytesIO(), kind)
        return Picture(buffer.getvalue())
    path = _Plotted(output)
    one_of("ending of the output:", path.suffix.lower(), (*FORMATS, ".html"))
    selection = Selection(run, limits, problem)
    if path.suffix.lower() == ".html":
        write_file(path, page(selection), source=selection.run.output)
    else:
        _draw(selection, path, kind)
    return path


def _draw(selection: Selection, file: Path | BinaryIO, kind: str) -> None:
    result = selection.chosen
    kind = "study" if kind == "all" and is_study(result.settings) else kind
    if not len(result.F):
        raise InputError("this run has no successful evaluation yet, so there is nothing to draw")
    if np.isnan(result.F).any():
        raise InputError("no design has been simulated yet, so there is no front to draw")
    sizes: dict[str, tuple[float, float]] = {"all": (12, 7), "front": (6.5, 5), "fit": (10, 7)}
    sizes["fidelities"] = 10, 4 if result.spec.needed <= 3 else 8
    width, height = size_of_study(selection) if kind == "study" else sizes.get(kind, (7, 4.5))
    with figure(file, width, height, heading(result.spec, result.settings)) as drawing:
        if kind == "all":
            grid = drawing.add_gridspec(3, 2, width_ratios=(3, 2))
            places = {"front": grid[:, 0], "convergence": grid[:2, 1], "ranks": grid[2, 1]}
        else:
            places = {kind: drawing.add_gridspec(1, 1)[0]}
        painters = {"front": draw_front, "convergence": _convergence, "ranks": _ranks}
        painters |= {"fit": draw_fit, "fidelities": draw_fidelities, "study": draw_study}
        for name, place in places.items():
            painters[name](drawing, place, selection)


def _convergence(drawing: Any, place: Any, selection: Selection) -> None:
    result = selection.run
    counts, curves = convergence_curves(result)
    for row, (label, values) in zip(place.subgridspec(2, 1), curves.items(), strict=True):
        axes = drawing.add_subplot(row, xlabel="evaluations", ylabel=plain(label))
        is_log = label.startswith(("IGD+", "distance")) and (values > 0).sum() > 1
        values = np.where(values > 0, values, np.nan) if is_log else values
        axes.plot(counts, values, ".-" if len(counts) < 50 else "-")
        if is_log:
            use_log_scale(axes)
        axes.set_xlim(0, 1.03 * result.evaluations)


def _ranks(drawing: Any, place: Any, selection: Selection) -> None:
    timing = selection.run.record.timing
    shares = timing / np.maximum(timing.sum(axis=1, keepdims=True), 1e-12)
    label = "rank (0 is the master)" if len(timing) > 1 else "one process"
    axes = drawing.add_subplot(place, xlabel=label, ylabel="share of time", ylim=(0, 1))
    bottoms = np.cumsum(shares, axis=1) - shares
    for j, name in enumerate(TIMING_COLUMNS):
        colour = TIMING_COLOURS[name]
        axes.bar(range(len(timing)), shares[:, j], bottom=bottoms[:, j], label=name, color=colour)
    if len(timing) == 1:
        axes.set_xlim(-2, 2)
    axes.set_xticks(range(0, len(timing), 1 + len(timing) // 17))
    axes.legend(ncols=3, loc="lower center", bbox_to_anchor=(0.5, 1), fontsize=9)
