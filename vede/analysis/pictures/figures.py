"""Matplotlib figures that need no display, and leave the user's pyplot alone."""

import io
import textwrap
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any, BinaryIO

from vede.analysis.tables import write_file
from vede.errors import one_of

FORMATS = (".png", ".svg", ".pdf")
TIMING_COLOURS = {"evaluating": "C2", "bookkeeping": "C1", "waiting": "0.85"}
_STYLE: Any = {
    "text.parse_math": False,  # users' names may hold dollar signs
    "text.usetex": False,
    "axes.formatter.use_mathtext": False,
    "axes.spines.top": False,
    "axes.spines.right": False,
    "legend.frameon": False,
}


@contextmanager
def figure(path: Path | BinaryIO, width: float, height: float, title: str = "") -> Iterator[Any]:
    """A figure of this size in inches, saved on leaving; to an open file, as PNG."""
    import matplotlib
    from matplotlib.figure import Figure

    ending = path.suffix.lower() if isinstance(path, Path) else ".png"
    one_of("kind of picture:", ending, FORMATS)
    with matplotlib.rc_context(_STYLE):
        drawing = Figure(figsize=(width, height), layout="constrained")
        # Not wrap=True, which reads dollar signs as formulas in spite of the style.
        drawing.suptitle(textwrap.fill(title, int(11 * width)), fontsize=11)
        yield drawing
        drawing.savefig(picture := io.BytesIO(), dpi=130, format=ending[1:])
    if isinstance(path, Path):
        write_file(path, picture.getvalue())
    else:
        path.write(picture.getvalue())


def use_log_scale(axes: Any) -> None:
    """Upwards. Matplotlib's own labels are formulas, which the style has switched off."""
    from matplotlib.ticker import LogLocator

    low, high = axes.dataLim.intervaly
    if high < 10 * low:  # there might be no power of ten to label, and little to gain
        return
    axes.set_yscale("log")
    axes.yaxis.set_major_locator(LogLocator(subs=(1, 2, 5) if high < 300 * low else (1,)))
    axes.yaxis.set_major_formatter("{x:g}")
    axes.yaxis.set_minor_formatter("")
