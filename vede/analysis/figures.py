"""Matplotlib figures that need no display, and leave the user's pyplot alone."""

from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

from vede.errors import InputError, one_of

FORMATS = (".png", ".svg", ".pdf")
_STYLE: Any = {
    "text.parse_math": False,  # users' names may hold dollar signs
    "text.usetex": False,
    "axes.formatter.use_mathtext": False,
    "axes.spines.top": False,
    "axes.spines.right": False,
    "legend.frameon": False,
}


@contextmanager
def figure(path: Path, width: float, height: float) -> Iterator[Any]:
    """A figure of this size in inches, saved on leaving."""
    import matplotlib
    from matplotlib.figure import Figure

    one_of("kind of picture:", path.suffix.lower(), FORMATS)
    with matplotlib.rc_context(_STYLE):
        drawing = Figure(figsize=(width, height), layout="constrained")
        yield drawing
        try:
            drawing.savefig(path, dpi=130)
        except OSError as error:
            raise InputError(f"cannot write {path}: {error.strerror}") from None
