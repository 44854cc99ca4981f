"""Follows a running job, for `vede show --watch`."""

import sys
import time
from pathlib import Path

import numpy as np

from vede.formatting import aligned, counted, duration, one_line
from vede.results.result import Result, load
from vede.results.summary import heading, time_left
from vede.storage.lock import Owner, owner_of

INTERVAL = 2.0  # seconds
COST_SHARE = 0.1  # of the time, that reading the run may take
LOG_INTERVAL = 60.0  # seconds after which a log gets a report even if nothing has changed


def watch(path: str) -> None:
    """Returns once no process has the run's file."""
    last, last_at = None, 0.0
    while owner := owner_of(Path(path)):
        began = time.monotonic()
        if Path(path).exists():  # or else the run is only starting
            result = load(path)
            state = result.evaluations, [each[0] for each in owner.news.get("running", ())]
            if sys.stdout.isatty():
                print(f"\x1b[H\x1b[J{_report(result, owner)}\n", flush=True)
            elif state != last or began > last_at + LOG_INTERVAL:
                print(f"{_report(result, owner)}\n", flush=True)
                last, last_at = state, began
        time.sleep(max(INTERVAL, (time.monotonic() - began) / COST_SHARE))


def _report(result: Result, owner: Owner) -> str:
    spec, news, F = result.spec, owner.news, result.record.archive.F
    done = [counted(result.evaluations, "evaluation")]
    done += [f"{result.failures:,} failed"] if result.failures else []
    done += [f"{news['share']:.0%} of the run"] if news else []
    rows = [("Done", ", ".join(done)), ("Time", time_left(news) or "too early to tell how long")]
    rows.append(("Front", counted(len(F), "design") if result.feasible else "none feasible yet"))
    if result.feasible:
        bests = zip(spec.objectives, np.min(F, axis=0) * spec.signs + 0.0, strict=True)
        rows += [(f"  best {one_line(name)}", f"{value:.6g}") for name, value in bests]
    if news:
        rows.append(("Running", f"{news['busy']:,} of {counted(news['workers'], 'worker')} busy"))
        for what, where, since in news["running"]:
            place = f" on {where}" if where else ""
            rows.append((f"  {what}", f"for {duration(max(0, time.time() - since))}{place}"))
    return f"{heading(spec, result.settings)}\n{aligned(rows)}"
