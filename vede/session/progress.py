"""Shows progress on standard error: a bar on a terminal, a few plain lines in a log."""

import os
import sys
from collections.abc import Callable, Mapping
from contextlib import suppress
from time import perf_counter
from typing import Any, NamedTuple

from vede.executors.mpi.launcher import terminal_width
from vede.formatting import counted, duration, one_line, plain
from vede.kernels import Archive
from vede.results.summary import heading
from vede.search.search import Search

BAR_SECONDS = 0.1
COST_SHARE = 0.01  # of the run's time, that counting the archive may take
# A log gets a line for each tenth of the run, but no more often or seldom than this.
LOG_SECONDS = (1.0, 600.0)
OBJECTIVES_SHOWN = 6


class Standing(NamedTuple):
    counts: str
    best: str = ""


class ProgressDisplay:
    def __init__(self, *, enabled: bool, as_bar: bool = True) -> None:
        self.enabled, as_bar = enabled, as_bar and enabled and os.environ.get("TERM") != "dumb"
        self.width = terminal_width() if as_bar else None
        self.bar: Any = None
        self.began = self.shown_at = perf_counter()
        self.due = self.began + BAR_SECONDS if enabled else float("inf")
        self.first_share: float | None = None
        self.workers: int | None = None  # once their number has changed
        self.tenth, self.topics = 0, set[str]()

    def note(self, text: str) -> None:
        """Shows what the user must know, even with progress off."""
        with suppress(OSError):  # a closed or full log must not end the run
            if self.bar:
                self.bar.console.out(plain(text), highlight=False)
            else:
                print(plain(text), file=sys.stderr, flush=True)

    def remark(self, remarks: Mapping[str, str]) -> None:
        """Shows the first remark on each topic."""
        for topic, text in remarks.items():
            if topic not in self.topics:
                self.topics.add(topic)
                self.note(text)

    def begin(self, search: Search, where: str) -> None:
        if self.enabled:
            done = search.log.count
            resuming = f"; resuming after {done:,} evaluations" if done else ""
            text = f"{heading(search.spec, search.settings)}, {where}{resuming}"
            self.announce(text, share_done_in(search))

    def follow(self, search: Search) -> None:
        if perf_counter() >= self.due:
            self.show(share_done_in(search), lambda: _standing_of(search))

    def announce(self, text: str, share_done: float) -> None:
        self.began, self.first_share, self.tenth = perf_counter(), share_done, int(10 * share_done)
        self.note(text)

    def show(self, share_done: float, standing: Callable[[], Standing]) -> None:
        """`standing` is called only if something is shown, since a large archive makes it dear."""
        now = perf_counter()
        self.due = now + BAR_SECONDS
        quiet, tenth = now - self.shown_at, int(10 * share_done)
        wants_line = quiet > LOG_SECONDS[1] or (tenth > self.tenth and quiet > LOG_SECONDS[0])
        if not (self.width or wants_line):
            return
        counts, best = standing()
        self.due = max(self.due, now + (perf_counter() - now) / COST_SHARE)
        gained = share_done - (self.first_share or 0)
        left = duration((now - self.began) * (1 - share_done) / gained) if gained > 0 else "?"
        if self.workers is not None:
            counts += f", {counted(self.workers, 'worker')}"
        text = f"{counts}, {left} left"
        if self.width:
            self._draw(share_done, text, best)
        else:
            self.shown_at, self.tenth = now, tenth
            self.note(f"{share_done:4.0%}  {text}" + (f"; {best}" if best else ""))

    def _draw(self, share_done: float, text: str, best: str) -> None:
        """The best values have a line of their own, so that 80 columns hold them."""
        from rich.console import Console, Group
        from rich.live import Live
        from rich.progress_bar import ProgressBar
        from rich.table import Table
        from rich.text import Text

        line = Table.grid(padding=(0, 1), expand=True)
        line.add_column(ratio=1)
        line.add_column(no_wrap=True)
        line.add_row(ProgressBar(1, share_done), Text(f"{share_done:4.0%} {text}"))
        if self.bar is None:
            self.bar = Live(
                console=Console(stderr=True, force_terminal=True, width=self.width),
                auto_refresh=False,
                transient=True,
                redirect_stdout=False,
                redirect_stderr=False,
            )
            self.bar.start()
            self.bar.console.show_cursor(True)  # or a killed job would leave it hidden
        below = [Text(best, no_wrap=True, overflow="ellipsis")] if best else []
        self.bar.update(Group(line, *below), refresh=True)

    def close(self) -> None:
        if self.bar:
            self.bar.stop()
            self.bar = None


def share_done_in(search: Search) -> float:
    budget, clock = max(search.budget, 1), search.clock
    spent = search.log.simulations.spent / (search.settings["simulations"] or float("inf"))
    return min(1.0, max(search.log.count / budget, spent, clock.elapsed / clock.time_limit))


def _standing_of(search: Search) -> Standing:
    log, spec, archive = search.log, search.spec, _archive_so_far(search)
    failures = log.failures + log.open_failures
    counts = f"{counted(log.count, 'evaluation')}, archive {len(archive):,}"
    if spec.cases:
        counts = f"{counted(log.simulations.spent, 'simulation')}, {counts}"
    if failures:
        counts += f", {failures:,} failed"
    if not len(archive):
        return Standing(counts)
    if archive.violation > 0:
        return Standing(counts, "none feasible yet")
    values = spec.signs * archive.extent()[: len(spec.signs)] + 0.0
    best = [f"{one_line(n)} {value:.4g}" for n, value in zip(spec.objectives, values, strict=True)]
    more = ["..."] if len(best) > OBJECTIVES_SHOWN else []
    return Standing(counts, "best " + ", ".join(best[:OBJECTIVES_SHOWN] + more))


def _archive_so_far(search: Search) -> Archive:
    """The search's own takes points in only when their generation closes, maybe hours later."""
    if not search.log.open_count:
        return search.state.archive
    closed, _ = search.state.archive.contents()
    archive = Archive(closed)
    archive.add(closed + search.log.unclosed().averaged(search.state.means).points(search.spec))
    return archive
