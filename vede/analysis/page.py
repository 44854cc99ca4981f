"""A run as one HTML page that needs no network."""

import json
import re
from pathlib import Path

import numpy as np

from vede.analysis.convergence import convergence_curves, known_front
from vede.analysis.figures import island_colour, island_name
from vede.results.columns import readable_columns
from vede.results.result import Result
from vede.results.summary import heading
from vede.storage.record import TIMING_COLUMNS


def page(result: Result) -> str:
    from plotly.offline import get_plotlyjs

    spec, true = result.spec, known_front(result)
    counts, curves = convergence_curves(result)
    data = {
        "title": heading(spec, result.settings),
        "summary": str(result),
        "columns": [column._asdict() for column in readable_columns(spec, result.front)],
        "islands": {
            island: {"name": island_name(island), "colour": island_colour(island)}
            for island in np.unique(result.front.island).tolist()
        },
        "trueFront": None
        if true is None
        else dict(zip(spec.objectives, true.T.tolist(), strict=True)),
        "evaluations": counts.tolist(),
        "curves": {name: np.nan_to_num(values).tolist() for name, values in curves.items()},
        "timing": dict(zip(TIMING_COLUMNS, result.record.timing.T.tolist(), strict=True)),
    }
    folder = Path(__file__).parent
    parts = {
        # With no "<" in it, the data cannot end its element, whatever names it holds.
        "DATA": json.dumps(data).replace("<", "\\u003c"),
        "PLOTLY": get_plotlyjs(),
        "SCRIPT": (folder / "page.js").read_text(encoding="utf-8"),
    }
    template = (folder / "page.html").read_text(encoding="utf-8")
    return re.sub(r"@(DATA|PLOTLY|SCRIPT)@", lambda match: parts[match[1]], template)
