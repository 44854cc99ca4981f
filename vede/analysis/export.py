"""A run's points as CSV or JSON, with every digit."""

import io
import json
import os
from pathlib import Path

from vede.analysis.tables import write_csv, write_file
from vede.errors import one_of
from vede.results.columns import columns_of, part_of
from vede.results.result import RunLike, as_result


def export(
    run: RunLike,
    output: str | os.PathLike[str] | None = None,
    part: str = "front",
    format: str | None = None,
) -> str:
    """The "front", "archive", "population" or "history" as text, also written to `output`.

    The format, "csv" or "json", follows the output's ending unless it is given. A CSV file is
    valid as `initial`.
    """
    ending = Path(output).suffix.lower()[1:] if output else "csv"
    as_json = one_of("format", format or ending, ("csv", "json")) == "json"
    result = as_result(run)
    columns = columns_of(result.spec, part_of(result, part))
    if as_json:
        kinds = ("variables", "objectives", "constraints")
        designs = (
            {kind: {c.name: c.values[i] for c in columns if c.kind == kind} for kind in kinds}
            | {"island": island}
            for i, island in enumerate(columns[-1].values)
        )
        text = "[\n" + ",\n".join(map(json.dumps, designs)) + "\n]\n"
    else:
        buffer = io.StringIO()
        cells = [
            ["None" if v is None else v for v in c.values] if c.kind == "variables" else c.values
            for c in columns
        ]
        write_csv(buffer, [[column.name for column in columns], *zip(*cells, strict=True)])
        text = buffer.getvalue()
    if output:
        write_file(Path(output), text, source=result.output)
    return text
