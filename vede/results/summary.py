"""A run in a few lines of text."""

import textwrap
import time
from collections import Counter
from pathlib import Path
from typing import Any

import numpy as np

from vede.algorithms import catalogue
from vede.formatting import aligned, counted, duration, plain
from vede.problems.fidelity import FEWEST_PAIRS
from vede.problems.spec import ProblemSpec
from vede.results.finished import UNFINISHED, stopped_in
from vede.results.levels import given_up, pairs_of, uses_fidelities
from vede.storage.lock import owner_of
from vede.storage.record import Record

_REASONS = {
    "evaluations": "the budget is spent",
    "simulations": "the budget is spent",
    "generations": "the last one is done",
    "time_limit": "the time is up",
    "stagnation": "the front no longer improves",
    "callback": "it asked to stop",
    "exhausted": "every point of the search space has been evaluated, of the allowed ones found",
    "running": "no process has the file, so it was killed or is paused; --resume continues it",
    "interrupted": "--resume continues it",
    "failed": "--resume continues it",
}


def algorithm_title(settings: dict[str, Any]) -> str:
    return ",".join(catalogue.title(described) for described in settings["algorithm"])


def heading(spec: ProblemSpec, settings: dict[str, Any]) -> str:
    if algorithm_title(settings) == catalogue.SWEEP:
        return plain(f"{spec.name}: a sweep of {counted(settings['evaluations'], 'design')}")
    return plain(
        f"{spec.name}: {algorithm_title(settings)}, population {settings['population']} on "
        f"{counted(settings['islands'], 'island')}, seed {settings['seed']}"
        + ", asynchronous"
        * settings["asynchronous"]
    )


def partial_history(missing: int) -> str:
    return f"the history lacks the first {missing:,} evaluations, made before it was switched on"


def summary(spec: ProblemSpec, record: Record, output: Path | None, most_causes: int = 5) -> str:
    archive, front = record.archive, record.archive.F[record.front] * spec.signs
    title = "Nearest" if len(archive) and archive.V[0] > 0 else "Front"
    rows = [(title, f"{counted(len(front), 'point')}, of {len(archive):,} in the archive")]
    if len(front):
        for name, way, column in zip(spec.objectives, spec.directions, front.T, strict=True):
            known = column[np.isfinite(column)]
            span = f"{known.min():.6g} to {known.max():.6g}" if len(known) else "not given"
            rows.append((f"  {name} ({way})", span))
        if archive.V[0] > 0:
            by = f", by {archive.V[0]:.6g}" * bool(np.isfinite(archive.G[0]).all())
            least = f"these violate the constraints least{by}"
            rows.append(("Infeasible", f"no feasible point was found; {least}"))
        if (
            len(archive) >= max(5, record.evaluations - record.failures)
            and (archive.F[0] == archive.F).all()
        ):
            rows.append(("Warning", "all designs have the same objectives"))
        rows += [("" if k else "Warning", text) for k, text in enumerate(doubts(spec, record))]
        rows += (
            _checks(spec, record)
            if spec.cases and spec.cases.replications > 1
            else _noise(spec, record)
        )
    generations = counted(len(record.progress), "generation")
    rows.append(("Evaluations", f"{record.evaluations:,} in {generations}"))
    rows += _simulations(spec, record)
    if record.repeats:
        rows.append(("Repeats", f"{record.repeats:,} of them were answered from the log"))
    if record.kept_from:
        rows.append(("History", partial_history(record.kept_from)))
    if record.failures:
        rows.append(("Failures", f"{record.failures:,}"))
        causes = Counter(failed.cause for failed in record.failed)
        rows += [(f"  {count:,}", cause) for cause, count in causes.most_common(most_causes)]
        if len(causes) > most_causes:
            rows.append(("", f"and {counted(len(causes) - most_causes, 'other cause')}"))
    rows.append(("Time", duration(record.seconds)))
    rows += _idleness(record)
    timings = ["the order in which results arrived"] * record.settings["asynchronous"]
    timings += ["the measured costs"] * any(each.cost is None for each in spec.fidelities)
    timed = f"; {' and '.join(timings)} mattered too" if timings else ""
    rows.append(("Seed", f"{record.settings['seed']}{timed}"))
    rows.append(("Stop reason", f"{record.stop_reason} ({state_of(record)})"))
    rows += [("Output", str(output))] * (output is not None)
    return aligned(rows)


def state_of(record: Record) -> str:
    """Returns the stop reason in words, or who is still at work on the run."""
    if not (record.stop_reason in UNFINISHED and record.path and (owner := owner_of(record.path))):
        return _REASONS.get(record.stop_reason, "?")
    left = time_left(owner.news)
    return plain(f"process {owner.process} on {owner.host} is at work{left and '; '}{left}")


def time_left(news: dict[str, Any]) -> str:
    if not news.get("ends"):
        return ""
    return f"about {duration(max(0, news['ends'] - time.time()))} left"


def doubts(spec: ProblemSpec, record: Record, most: int = 3) -> list[str]:
    """Names the results in the archive that are too good to be true."""
    found = []
    for row in record.doubted.tolist():
        pairs = zip(
            spec.objectives, (record.archive.F[row] * spec.signs + 0.0).tolist(), strict=True
        )
        values = ", ".join(f"{name} = {value:.6g}" for name, value in pairs)
        number = record.numbers[row]
        which = "a starting point" if number < 0 else f"evaluation {number}"
        found.append(f"{which} ({values}) is far better than the designs around it suggest")
    more = [f"so are {len(found) - most:,} more"] * (len(found) > most)
    advice = "if such a result is wrong, so is the front; `vede try --from` repeats an evaluation"
    return [*found[:most], *more, advice] if found else []


def _simulations(spec: ProblemSpec, record: Record) -> list[tuple[str, str]]:
    table, rows = record.simulations, []
    if cases := spec.cases:
        spent = f"{table.spent:,}"
        if cases.fidelities:
            spent = f"{table.costs.counts[0]:,} at the full fidelity; all cost as much as {spent}"
        rows.append(
            ("Simulations", spent + f"; a whole design takes {cases.count:,}" * spec.has_cases)
        )
        rows += _fidelities(spec, record)
    numbers = stopped_in(spec, record)
    if stopped := sum(0 <= n < record.closed_count or n in record.later for n in numbers):
        rows.append(("Stopped", f"{counted(stopped, 'design')}, as they would not reach the front"))
    return rows


def _fidelities(spec: ProblemSpec, record: Record) -> list[tuple[str, str]]:
    table, rows, costs = record.simulations, [], record.simulations.costs
    dropped = given_up(spec, table, record.settings, record.closed_count) if spec.fidelities else []
    for level, fidelity in enumerate(spec.fidelities, 1):
        count, each = costs.counts[level], costs.each[level]
        how = "" if fidelity.cost else " (measured)" if costs.known[level] > 0 else " (unmeasured)"
        text = f"{count:,} at {each:g} each{how}, or {count * each:,.4g} in all"
        if not any(uses_fidelities(record.settings)):
            text = "not used, as only vede-surrogate and vede-adaptive can"
        elif level in dropped:
            text += "; it did not help enough near the front, and was given up"
        elif len(pairs_of(spec, table, level).full) < FEWEST_PAIRS:
            text += "; too few designs have run at both to tell whether it helps"
        else:
            text += "; it helps, and stayed in use"
        rows.append((f"  with {textwrap.shorten(str(fidelity), 40)}", text))
    return rows


def _checks(spec: ProblemSpec, record: Record) -> list[tuple[str, str]]:
    assert spec.cases is not None
    count, final, table = spec.cases.replications, {*spec.cases.final}, record.simulations
    designs = zip(record.numbers.tolist(), record.archive.X, strict=True)
    unchecked = sum(not table.known(*design).keys() >= final for design in designs)
    if not unchecked:
        return [("Checked", f"with {count:,} fresh replications, which give the values above")]
    why = (
        "which happens when the run ends"
        if record.stop_reason in UNFINISHED
        else "so they may be lucky"
    )
    return [
        (
            "Unchecked",
            f"{counted(unchecked, 'design')} of the archive had no fresh replications, {why}",
        )
    ]


def _noise(spec: ProblemSpec, record: Record) -> list[tuple[str, str]]:
    sources = {
        "repeated": "a design that was evaluated again differed by",
        "modelled": "the models find noise, or ripples too fine for them, of about",
    }
    found = []
    for how, sizes in record.noise.items():
        pairs = zip(spec.scores, sizes.tolist(), strict=False)
        amounts = [f"{size:.2g} in {spec.limit_of(name).output}" for name, size in pairs if size]
        found.append(f"{sources[how]} {', '.join(list(dict.fromkeys(amounts))[:5])}")
    advice = "noise makes a front look better than its designs are; `vede try --repeat` measures it"
    return list(zip(["Noise", "", ""], [*found, advice], strict=False)) if found else []


def _idleness(record: Record) -> list[tuple[str, str]]:
    """How much of their time the evaluating ranks waited, where that is much, and what helps."""
    workers, settings = record.timing[1:], record.settings
    if len(workers) < 2 or not workers.sum() or not record.evaluations:
        return []
    idle = workers[:, 2].sum() / workers.sum()
    if idle < 0.2:
        return []
    singly = all(algorithm["name"].startswith("demo") for algorithm in settings["algorithm"])
    in_flight = settings["lookahead"] or settings["islands" if singly else "population"]
    if workers[:, 0].sum() / record.evaluations < 1e-3:
        advice = "evaluations this quick gain little from more processes"
    elif settings["asynchronous"] or record.evaluations <= max(in_flight, 2 * len(workers)):
        advice = ""  # they waited for the last evaluations, which nothing can help
    else:
        more = min(max(2 * in_flight, 4 * len(workers)), record.evaluations)
        advice = f"in a new run, --asynchronous or --lookahead {more} would keep them busier"
    waited = f"the {len(workers)} evaluating processes waited {idle:.0%} of the time"
    return [("Idle", waited + f"; {advice}" * bool(advice))]
