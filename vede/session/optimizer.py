"""Ask and tell, for those who run the evaluations themselves."""

import dataclasses
import time
from contextlib import closing
from typing import Any, Self

import numpy as np

from vede.arrays import Floats
from vede.checks.outage import OutageWatch
from vede.checks.recheck import recheck, to_recheck
from vede.dispatch.dispatcher import Dispatcher, Ended
from vede.errors import InputError, brief, flag, whole
from vede.executors.local import SerialExecutor, evaluator_for
from vede.executors.signals import Signals
from vede.islands.worker import Worker
from vede.loading import as_problem
from vede.problems.evaluation import Outcome
from vede.problems.lengths import Lengths
from vede.problems.points import as_table
from vede.problems.problem import Problem
from vede.results.result import Result
from vede.search.asynchronous import FURTHEST_AHEAD, AsyncSearch
from vede.session.progress import ProgressDisplay
from vede.session.session import Session
from vede.session.telling import Told, design_made, outcome_of
from vede.session.trials import SimulationTrials, Trial, trial_of
from vede.setup.keywords import TABLE
from vede.setup.search_table import Request, request_of
from vede.storage.evaluations import Evaluations

_NOT_FOR_US = tuple(name for name, keyword in TABLE.items() if keyword.evaluates)
_UNUSED_ENTRIES = (*_NOT_FOR_US, "recheck")  # of a description's [search] table
_NO_HISTORY = (
    "This run lacks some of its history, so a design that was dominated then cannot come back to "
    "the front, and a measurement from then may be missing from a mean."
)
_ONE_EACH = (
    "`{}` is for problems whose designs are one simulation. To bring in or correct a design with "
    "cases, replications or fidelities, start a new run with a table as `initial`"
)
_OUTAGE = (
    "The last {:,} trials all failed, which is far more than usual. If the simulator is down, "
    "leave trials pending until it is mended: a failure that you tell stays one."
)


class Optimizer:
    """A search that you step: `ask` for trials, evaluate them, and `tell` the outputs in any order.

    With an `output`, all that is asked and told is on the disk when the call returns. A later
    process continues with `resume=True`, once this one has called `close` or has ended.

    Args:
        problem: As for `optimize`. Its function may be None, and only `recheck=True` calls it.
        algorithm: As for `optimize`.
        keywords: Those of `optimize` that concern the search, the budget and the run file.
            `recheck` and `progress` are off unless you give them.
    """

    def __init__(self, problem: Any, algorithm: Any = None, **keywords: Any) -> None:
        problem = as_problem(problem)
        request = _request(problem, {"algorithm": algorithm, **keywords})
        self._display = ProgressDisplay(enabled=bool(request.keywords.progress), as_bar=False)
        if unused := [name for name in problem.search if name in _UNUSED_ENTRIES]:
            self._display.note(f"An Optimizer does not use {', '.join(unused)} of [search].")
        self._asked_at: dict[int, float] = {}
        self._session = session = Session(problem, request, self._display.note)
        self._is_open = True
        self._outage = OutageWatch(session.search)
        self._told = Told(session.search)
        try:
            if request.keywords.recheck and to_recheck(session.start, session.search):
                _recheck(session)
            session.trust()
            self._take_up()
            means = self._search.state.means
            # A kill may have come between a repeat and its averaging.
            if not problem.spec.cases and len(designs := self._told.unaveraged(means)):
                self._amend(self._told.history(), designs)
            self._settle()
        except BaseException as error:
            with closing(session):
                if session.log.unchecked:
                    session.save_after_error(error)
            raise
        self._display.begin(self._search, "evaluated by the caller")
        if carried := session.start.carried:
            trials = zip(carried, self.ask(len(carried)), strict=False)
            renumbered = ", ".join(f"{number} is now {trial.number}" for number, trial in trials)
            self._display.note(f"They are pending here too, under new numbers: {renumbered}.")

    @property
    def _search(self) -> AsyncSearch:
        assert isinstance(self._session.search, AsyncSearch)
        return self._session.search

    def _take_up(self) -> None:
        """Prepares a search that has just been made from a checkpoint."""
        search = self._outage.search = self._search
        self._several = SimulationTrials(search) if search.spec.cases else None
        search.ledger.start(len(search.ledger.waiting))  # those that were out stay with the caller
        search.expect_workers(0)
        if search.shared:  # so that the same calls give the same trials
            search.shared.thinks_ahead = False

    def ask(self, count: int = 1) -> list[Trial]:
        """Returns new trials, which take account of those that are pending. It returns fewer once
        a stop rule is met."""
        search, numbers = self._open(), list[int]()
        count = whole("count", count, 0, FURTHEST_AHEAD)
        try:
            if self._several:
                numbers = self._ask_simulations(self._several, count)
            while len(numbers) < count and not (search.stop_reason or self._several):
                search.expect_workers(search.ledger.running + count - len(numbers))
                before = search.next_number
                self._settle()
                numbers += search.ask(count - len(numbers))
                if search.next_number == before:
                    break
        finally:
            search.expect_workers(0)
        self._asked_at |= dict.fromkeys(numbers, time.monotonic())
        if self._session.path and numbers:
            self._session.save("running")
        return self._trials(numbers)

    def _ask_simulations(self, several: SimulationTrials, count: int) -> list[int]:
        numbers: list[int] = []
        try:
            while len(numbers) < count:
                several.schedule.expect_workers(len(several.jobs) + 1)
                before = self._search.next_number
                self._settle()
                if (number := several.hand_out()) is None:
                    self._settle()  # the budget may have refused a design just now
                    number = several.hand_out()
                if number is not None:
                    numbers.append(number)
                elif self._search.next_number == before:  # else the new designs were repeats
                    break
        finally:
            several.schedule.expect_workers(0)
            several.note_in_state()
        return numbers

    def _tell_simulation(self, several: SimulationTrials, number: int, outputs: Any) -> None:
        if (job := several.jobs.get(number)) is None:
            fault = (
                "has been told already" if number < several.next_number else "was never asked for"
            )
            raise InputError(f"trial {number} {fault}; pending: {brief(self._out)}")
        try:
            outcome = self._outcome(outputs, job.values[0], index=job.simulations[0].place)
        except InputError as error:
            raise InputError(f"trial {number} stays pending, as {error}") from None
        outcome.seconds = time.monotonic() - self._asked_at.pop(number, np.nan)
        del several.jobs[number]
        self._watch_for_outage(outcome, several.schedule.take(job, outcome), not outcome.failures)
        self._search.log.sync()
        self._settle(think=False)
        self._display.follow(self._search)

    def tell(self, number: int, outputs: Any, x: Any = None, *, replace: bool = False) -> None:
        """Takes a trial's outputs, in any form that a function may return them. None is a failure.

        Args:
            x: The design that was really made, or by name those of its variables that differ.
            replace: Correct what was told under this number.
        """
        search, held = self._open(), getattr(number, "x", None)
        number = whole("number", getattr(number, "number", number), 0)
        if self._several:
            if x is not None or flag("replace", replace):
                raise InputError(_ONE_EACH.format("replace" if replace else "x"))
            self._tell_simulation(self._several, number, outputs)
            return
        if isinstance(held, dict):
            held = {
                name: value for name, value in held.items() if name not in search.spec.constants
            }
        if (
            flag("replace", replace)
            and not search.is_running(number)
            and number < search.next_number
        ):
            self._correct(number, outputs, x)
            return
        if not search.is_running(number):
            fault = "was never asked for"
            if number < search.next_number:
                fault = (
                    "has been told already: replace=True corrects it, and `add` measures it again"
                )
            raise InputError(f"trial {number} {fault}; pending: {brief(self._out)}")
        asked = search.ledger.values([number])[0]
        try:
            made = design_made(asked, search.spec, x, held, outputs)
            outcome = self._outcome(outputs, made)
        except InputError as error:
            raise InputError(f"trial {number} stays pending, as {error}") from None
        outcome.seconds = time.monotonic() - self._asked_at.pop(number, np.nan)
        if is_other := not np.array_equal(made, asked, equal_nan=True):
            search.ledger.exchange(number, search.spec.allowed_genes(made[None])[0])
        self._take(number, made, outcome, is_unasked=is_other)

    def add(self, x: Any, outputs: Any) -> int:
        """Takes the outputs of a design that was never asked for, and returns its number. A design
        that was measured before gets the mean of all its outputs."""
        search = self._open()
        if self._several:
            raise InputError(_ONE_EACH.format("add"))
        spec, nothing = search.spec, np.full(len(search.spec.space), np.nan)
        try:
            table = as_table(x, spec.space, None)
            if len(table) != 1:
                raise InputError(f"expected one design, not {len(table)}")
            made = design_made(nothing, spec, table, None, outputs)
            outcome = self._outcome(outputs, made)
        except InputError as error:
            raise InputError(f"nothing was added, as {error}") from None
        outcome.seconds = np.nan
        number = search.add(spec.allowed_genes(made[None])[0])
        self._take(number, made, outcome, is_unasked=True)
        return number

    def _outcome(
        self, outputs: Any, values: Floats, lengths: Lengths | None = None, index: int = 0
    ) -> Outcome:
        outcome = outcome_of(outputs, self._search.spec, remarks := dict[str, str](), values, index)
        if not outcome.failures and not self._search.log.simulations.level_of(index):
            (lengths or self._search.log.lengths).check(outcome)
            for failure in outcome.failures.values():
                raise InputError(f"{failure.cause}. {failure.detail}")
        self._display.remark(remarks)
        return outcome

    def _take(self, number: int, values: Floats, outcome: Outcome, *, is_unasked: bool) -> None:
        search = self._search
        search.tell(told := Evaluations.of(search.spec, [number], values[None], outcome))
        self._watch_for_outage(outcome, told, None)
        search.log.sync()
        # In a discrete space, the search must also learn which designs are still free.
        if self._told.take(told) or (is_unasked and search.spec.space.discrete):
            self._amend(self._told.history(), values[None])
        self._settle(think=False)
        if self._session.path and (is_unasked or search.log.kept_from is None):
            self._session.save("running")  # as the journal would not tell it all
        self._display.follow(self._search)

    def _watch_for_outage(self, outcome: Outcome, told: Evaluations, worked: bool | None) -> None:
        turn = self._search.log.simulations.count if self._several else self._search.log.count
        self._outage.take(Ended(0, turn, outcome, told, worked), turn + 1)
        if self._outage.is_suspected:
            self._display.note(_OUTAGE.format(self._outage.streak))
            self._outage.clear()

    def _correct(self, number: int, outputs: Any, x: Any) -> None:
        spec, history = self._search.spec, self._told.history()
        if not (old := history[history.numbers == number]):
            raise InputError(
                f"start a new run from a corrected table: this one has no history of trial {number}"
            )
        try:
            made = design_made(old.values[0], spec, x, None, outputs)
            lengths = Lengths(spec, [])  # since this trial may be the one that set them
            lengths.learn(history[history.numbers != number].outputs)
            outcome = self._outcome(outputs, made, lengths)
        except InputError as error:
            raise InputError(f"trial {number} stays as it was, as {error}") from None
        outcome.seconds, before = old.seconds.item(), self._search.log.lengths
        before.known = lengths.known or before.known
        history = self._told.corrected(history, Evaluations.of(spec, [number], made[None], outcome))
        self._amend(history, np.vstack([old.values, made]))
        self._told.recount()

    def _amend(self, history: Evaluations, designs: Floats) -> None:
        if len(history) < self._search.log.count:
            self._display.remark({"amended": _NO_HISTORY})
        unasked = sorted(self._search.ledger.waiting)
        self._session.amend(history, designs)
        self._take_up()
        if unasked := list(filter(self._search.is_running, unasked)):
            self._search.ledger.put_back(unasked)

    @property
    def pending(self) -> list[Trial]:
        """The trials that were asked for and not yet told, also by earlier processes."""
        return self._trials(self._out)

    @property
    def _out(self) -> list[int]:
        """A design also waits unasked, if it repeated a trial that was then made otherwise."""
        if self._several:
            return list(self._several.jobs)
        return list(filter(self._search.is_running, self._search.pending))

    @property
    def _stop_reason(self) -> str | None:
        is_finished = self._several is None or self._several.schedule.is_finished
        return self._search.stop_reason if is_finished else None

    def result(self) -> Result:
        """Returns the result of all that has been told."""
        if self._is_open:
            self._settle()
            self._record = self._session.save(self._stop_reason or "running", goes_on=True)
        return Result(self._search.spec, self._record, self._session.path)

    def close(self) -> None:
        """Saves, and frees the run file."""
        if self._is_open:
            self._is_open = False
            with closing(self._session):
                self._settle()
                unfinished = "interrupted" if self._session.path else "running"
                self._record = self._session.save(self._stop_reason or unfinished)

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *error: object) -> None:
        self.close()

    def __del__(self) -> None:
        if session := getattr(self, "_session", None):
            session.close()

    def _open(self) -> AsyncSearch:
        if not self._is_open:
            raise InputError("this Optimizer is closed; make a new one with resume=True")
        return self._search

    def _settle(self, *, think: bool = True) -> None:
        search = self._search
        while True:
            if search.advance(think=think):
                self._told.before_closing()
                search.close_generation()
                self._session.generation_closed(np.inf)
            if not (search.can_advance or (think and search.is_thinking)):
                break
        if self._several:
            self._several.settle()

    def _trials(self, numbers: list[int]) -> list[Trial]:
        problem = self._session.problem
        if self._several:
            return [self._several.trial(problem, number) for number in numbers]
        designs = zip(numbers, self._search.ledger.values(numbers), strict=True)
        return [trial_of(problem, number, values) for number, values in designs]


def _request(problem: Problem, given: dict[str, Any]) -> Request:
    given = {name: value for name, value in given.items() if value is not None}
    if unfit := [name for name in (*_NOT_FOR_US, "comm") if name in given]:
        raise InputError(f"{unfit[0]} is for `optimize`; with an Optimizer, you evaluate")
    if not given.setdefault("asynchronous", True):
        raise InputError("asynchronous=False is for `optimize`; you may tell trials in any order")
    request = request_of(problem, given, unused=_UNUSED_ENTRIES)._replace(evaluates=False)
    if request.keywords.output and request.keywords.history is None:
        return request._replace(keywords=dataclasses.replace(request.keywords, history=True))
    return request


def _recheck(session: Session) -> None:
    if session.problem.function is None:
        raise InputError("recheck evaluates a design again, but this problem has no function")
    with evaluator_for(session.problem) as evaluate:
        worker = Worker(session.problem.spec, evaluate, None)
        executor = SerialExecutor(worker, Signals(owns_process=False))
        dispatcher = Dispatcher(session.search, executor, session.problem, "evaluation")
        dispatcher.is_paused = True
        recheck(dispatcher, session.start, lambda: None)
        dispatcher.finish(lambda: None)
