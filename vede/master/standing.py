"""How a run stands at this moment, for its progress display."""

from vede.formatting import counted, one_line
from vede.kernels import Archive
from vede.master.master import Master
from vede.master.progress import Standing

OBJECTIVES_SHOWN = 6


def standing_of(master: Master) -> Standing:
    log, spec, archive = master.log, master.spec, _archive_so_far(master)
    failures = log.failures + log.open_failures
    counts = f"{counted(log.count, 'evaluation')}, archive {len(archive):,}"
    counts += f", {failures:,} failed" * bool(failures)
    if not len(archive):
        return Standing(counts)
    if archive.violation > 0:
        return Standing(counts, "none feasible yet")
    values = spec.signs * archive.extent()[: len(spec.signs)] + 0.0
    best = [f"{one_line(n)} {value:.4g}" for n, value in zip(spec.objectives, values, strict=True)]
    more = ["..."] * (len(best) > OBJECTIVES_SHOWN)
    return Standing(counts, "best " + ", ".join(best[:OBJECTIVES_SHOWN] + more))


def _archive_so_far(master: Master) -> Archive:
    """The master's own takes points in only when their generation closes, which may be hours on."""
    if not master.log.open_count:
        return master.state.archive
    closed, _ = master.state.archive.contents()
    archive = Archive(closed)
    archive.add(closed + master.log.unclosed().points(master.spec))
    return archive
