"""Matplotlib figures that need no display, and leave the user's pyplot alone."""

import textwrap
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

from vede.errors import InputError, one_of

FORMATS = (".png", ".svg", ".pdf")
TIMING_COLOURS = {"evaluating": "C2", "bookkeeping": "C1", "waiting": "0.85"}
_COLOURS = (
    *("#0072b2", "#e69f00", "#009e73", "#cc79a7", "#56b4e9"),
    *("#d55e00", "#7f5ab6", "#8c6d31", "#b5bd22", "#17becf"),
)
_STYLE: Any = {
    "text.parse_math": False,  # users' names may hold dollar signs
    "text.usetex": False,
    "axes.formatter.use_mathtext": False,
    "axes.spines.top": False,
    "axes.spines.right": False,
    "legend.frameon": False,
}


@contextmanager
def figure(path: Path, width: float, height: float, title: str = "") -> Iterator[Any]:
    """A figure of this size in inches, saved on leaving."""
    import matplotlib
    from matplotlib.figure import Figure

    one_of("kind of picture:", path.suffix.lower(), FORMATS)
    with matplotlib.rc_context(_STYLE):
        drawing = Figure(figsize=(width, height), layout="constrained")
        # Not wrap=True, which reads dollar signs as formulas in spite of the style.
        drawing.suptitle(textwrap.fill(title, int(11 * width)), fontsize=11)
        yield drawing
        try:
            drawing.savefig(path, dpi=130)
        except OSError as error:
            raise InputError(f"cannot write {path}: {error.strerror}") from None


def island_colour(island: int) -> str:
    return "#444444" if island < 0 else _COLOURS[island % len(_COLOURS)]


def island_name(island: int) -> str:
    return "given" if island < 0 else f"island {island}"
