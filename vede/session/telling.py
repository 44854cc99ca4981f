"""Reads what a user tells an `Optimizer`, and keeps account of the designs that came before."""

from dataclasses import replace
from typing import Any

import numpy as np

from vede.arrays import Floats
from vede.errors import InputError
from vede.problems.array_outputs import trimmed
from vede.problems.evaluation import Outcome, failure_of, mark_missing
from vede.problems.faults import EvaluationFailed
from vede.problems.labels import as_labelled
from vede.problems.points import variables_in, with_entries
from vede.problems.returns import Remarks, read_row
from vede.problems.spec import ProblemSpec
from vede.search.amending import means_of, measurements
from vede.search.output_cache import keys_of_designs
from vede.search.search import Search
from vede.storage.evaluations import Evaluations, Status
from vede.storage.log import with_causes

ECHOED = 1e-5  # the share by which a value may differ, that only came back through a file


def outcome_of(
    outputs: Any, spec: ProblemSpec, remarks: Remarks, values: Floats, index: int
) -> Outcome:
    """Variables may be given among the outputs."""
    labelled = as_labelled(outputs)
    if labelled and (variables := variables_in(labelled, spec)):
        pairs = zip(labelled.labels, labelled.entries, strict=True)
        outputs = {label: entry for label, entry in pairs if label not in variables}
    outcome = Outcome(np.full((1, len(spec.outputs)), np.nan), {}, 0.0)
    try:
        outcome.outputs = read_row(outputs, spec, remarks, values, index)[None]
    except EvaluationFailed as failure:
        outcome.failures[0] = failure_of(failure)
    mark_missing(outcome, spec)
    return outcome


def design_made(asked: Floats, spec: ProblemSpec, x: Any, held: Any, outputs: Any) -> Floats:
    """Returns the values of the design that was really made. It is `x`, or else what has changed in
    the trial's own design, which the user `held`, or among the outputs."""
    space, made = spec.space, asked
    labelled = as_labelled(outputs)
    said = variables_in(labelled, spec) if labelled else {}
    if x is not None:
        made = with_entries(asked, x, space, is_strict=True)
    elif space.named and held is not None:
        made = with_entries(asked, held, space, is_strict=False)
    elif held is not None and not np.array_equal(held, space.arguments(asked[None])[0]):
        raise InputError(
            "its x has changed. If that is the design that was made, add x=trial.x; if your "
            "function only wrote to its argument, tell the trial's number"
        )
    told = with_entries(made, said, space, is_strict=False, slack=ECHOED) if said else made
    if x is not None and not np.array_equal(told, made, equal_nan=True):
        raise InputError(f"x is {space.show(made)}, but the outputs have {space.show(told)}")
    if not (np.array_equal(told, asked, equal_nan=True) or spec.allows(told[None])[0]):
        raise InputError(f"`allowed` rules out {space.show(told)}")
    return told


class Told:
    """All the evaluations of a run that are known. Without a journal, it holds them itself."""

    def __init__(self, search: Search) -> None:
        self.log, self.spec, self.given = search.log, search.spec, search.state.starting_rows
        self.closed: list[Evaluations] = []
        self.recount()

    def recount(self) -> None:
        measured = measurements(self.spec, self.given, self.history())
        measured = measured[measured.status != Status.REPEAT]
        self.designs: dict[
            bytes, bytes | None
        ] = {}  # a hash of their outputs, if those never differed
        self.take(measured)

    def before_closing(self) -> None:
        if self.log.kept_from is None:
            self.closed.append(self.log.oldest_open_generation())

    def history(self) -> Evaluations:
        log = self.log
        kept = [with_causes(block, log.failed) for block in log.closed()]
        return Evaluations.joined(self.spec, [*self.closed, *kept, log.unclosed()])

    def corrected(self, history: Evaluations, new: Evaluations) -> Evaluations:
        """Puts an evaluation in the place of the one with its number, in the log and in the history
        that it returns. Repeats that were answered from that one follow."""
        spec, old = self.spec, history[history.numbers == new.numbers.item()]
        history = self._exchange(history, old, new)
        measured = measurements(spec, self.given, history)
        keys = np.array(keys_of_designs(measured.values), object)
        alike = measured[keys == keys_of_designs(old.values)[0]]
        is_repeat = alike.status == Status.REPEAT
        source = Evaluations.stacked(spec, [alike[~is_repeat], new])[:1]
        for row in np.flatnonzero(is_repeat).tolist():
            stale = alike[row : row + 1]
            failures = (
                dict.fromkeys(stale.numbers.tolist(), *source.failures.values())
                if source.failures
                else {}
            )
            fresh = replace(stale, values=source.values, outputs=source.outputs, failures=failures)
            history = self._exchange(history, stale, fresh)
        if self.closed:
            self.closed = [history[history.numbers < self.log.closed_count]]
        if self.log.kept_from is not None:
            self.log.corrected = history[history.numbers < self.log.closed_count]
        return history

    def _exchange(self, history: Evaluations, old: Evaluations, new: Evaluations) -> Evaluations:
        self.log.correct(old, new)
        return Evaluations.joined(self.spec, [history[history.numbers != old.numbers.item()], new])

    def take(self, measured: Evaluations) -> bool:
        """Returns whether one of the designs now has measurements that differ."""
        differ = False
        for design, row in zip(keys_of_designs(measured.values), measured.outputs, strict=True):
            mark = keys_of_designs(trimmed(row, len(self.spec.outputs))[None])[0]
            if self.designs.setdefault(design, mark) != mark:
                self.designs[design], differ = None, True
        return differ

    def unaveraged(self, means: Floats | None) -> Floats:
        """Returns the designs whose measurements differ, and whose mean `means` lacks."""
        spec, history = self.spec, self.history()
        if means is None:
            means = means_of(spec, measurements(spec, self.given, history[:0]))
        now, d = means_of(spec, measurements(spec, self.given, history)), len(spec.space)
        known = {row.tobytes() for row in (() if means is None else means)}
        rows = [row[:d] for row in (() if now is None else now) if row.tobytes() not in known]
        return np.reshape(rows, (-1, d))
