"""A run as one HTML page that needs no network."""

import json
import re
from pathlib import Path

from vede.analysis.page.content import content_of
from vede.analysis.selection import Selection

# They share one scope, and `main` starts them.
SCRIPTS = (
    *("data", "axes", "limits", "selection", "address", "labels", "front", "designs", "parallel"),
    *("table", "model", "responses", "details", "findings", "course", "main"),
)


def page(selection: Selection) -> str:
    from plotly.offline import get_plotlyjs

    def read(name: str) -> str:
        return Path(__file__).with_name(name).read_text(encoding="utf-8")

    parts = {
        # With no "<" in it, the data cannot end its element, whatever names it holds.
        "DATA": json.dumps(content_of(selection), allow_nan=False).replace("<", "\\u003c"),
        "PLOTLY": get_plotlyjs(),
        "STYLE": read("page.css"),
        "SCRIPT": "\n".join(['"use strict";', *(read(f"{name}.js") for name in SCRIPTS)]),
    }
    return re.sub(f"@({'|'.join(parts)})@", lambda match: parts[match[1]], read("page.html"))
