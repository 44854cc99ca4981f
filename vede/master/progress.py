"""Shows progress on standard error: a bar on a terminal, a few plain lines in a log."""

import os
import sys
from contextlib import suppress
from time import perf_counter
from typing import Any

from vede.executors.mpi.launcher import terminal_width
from vede.formatting import duration, plain

BAR_SECONDS = 0.1
# A log gets a line for each tenth of the run, but no more often or seldom than this.
LOG_SECONDS = (1.0, 600.0)


class ProgressDisplay:
    def __init__(self, *, enabled: bool) -> None:
        self.enabled = enabled
        self.width = terminal_width() if enabled and os.environ.get("TERM") != "dumb" else None
        self.bar: Any = None
        self.began = self.shown_at = perf_counter()
        self.due = self.began + BAR_SECONDS if enabled else float("inf")
        self.first_share: float | None = None
        self.tenth = 0

    def note(self, text: str) -> None:
        """What the user must know, even with progress off."""
        with suppress(OSError):  # a closed or full log must not end the run
            if self.bar:
                self.bar.console.out(plain(text), highlight=False)
            else:
                print(plain(text), file=sys.stderr, flush=True)

    def announce(self, text: str, share_done: float) -> None:
        self.began, self.first_share, self.tenth = perf_counter(), share_done, int(10 * share_done)
        if self.enabled:
            self.note(text)

    def show(self, share_done: float, counts: str) -> None:
        now = perf_counter()
        self.due = now + BAR_SECONDS
        gained = share_done - (self.first_share or 0)
        left = duration((now - self.began) * (1 - share_done) / gained) if gained > 0 else "?"
        text = f"{counts}, {left} left"
        if self.width:
            self._draw(share_done, text)
            return
        quiet, tenth = now - self.shown_at, int(10 * share_done)
        if quiet > LOG_SECONDS[1] or (tenth > self.tenth and quiet > LOG_SECONDS[0]):
            self.shown_at, self.tenth = now, tenth
            self.note(f"{share_done:4.0%}  {text}")

    def _draw(self, share_done: float, text: str) -> None:
        if self.bar is None:
            from rich.console import Console
            from rich.progress import BarColumn, Progress, TaskProgressColumn, TextColumn

            self.bar = Progress(
                BarColumn(bar_width=None),
                TaskProgressColumn(),
                TextColumn("{task.description}", markup=False),
                console=Console(stderr=True, force_terminal=True, width=self.width),
                auto_refresh=False,
                transient=True,
                redirect_stdout=False,
                redirect_stderr=False,
            )
            self.task = self.bar.add_task(text, total=1)
            self.bar.start()
            self.bar.console.show_cursor(True)  # or a killed job would leave it hidden
        self.bar.update(self.task, completed=share_done, description=text, refresh=True)

    def close(self) -> None:
        if self.bar:
            self.bar.stop()
            self.bar = None
