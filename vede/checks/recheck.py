"""Checks the stored outputs that a run builds on, before it may change its files."""

from collections.abc import Callable
from functools import partial
from shlex import quote

from vede.checks.reference import ReferenceCheck
from vede.checks.stored import References, references
from vede.dispatch.dispatcher import Dispatcher
from vede.errors import InputError, NoLongerWorks
from vede.problems.choice_marks import changed_options
from vede.search.search import Search
from vede.setup.starting import StartingState

FEWEST_TRIES = 2
_BY_EXPORT = "`vede export {run} --no-outputs -o designs.csv` and a new run with that as `initial`"
_NOISE = (
    "Only if that is noise, add --no-recheck (recheck=False), which lets the old outputs into the "
    "front. Noise makes a front look better than its designs are; `vede try --repeat 10` measures "
    "it."
)
_UNCHECKED = (
    "the last attempt to resume was stopped before its check, and had another function",
    "Its evaluations are now discarded; resume again.",
)


def to_recheck(start: StartingState, search: Search) -> list[tuple[References, tuple[str, str]]]:
    """Returns the reference designs of each check, with what a refusal begins and ends with."""
    spec, checkpoint, checks = search.spec, start.checkpoint, []
    front = checkpoint.archive[checkpoint.numbers >= 0]
    others = search.state.samples + start.log.unclosed.points(spec)
    if front or others or spec.cases:
        what = "that run's outputs are not this problem's, whose function changed"
        if start.journal:
            what = f"cannot resume {start.journal.run_file}, because the problem's function changed"
        run = start.journal.run_file if start.journal else start.earlier_file
        remedy = _BY_EXPORT.format(run=quote(str(run))) if run else "`initial=result.X`"
        what = f"keep the designs without their outputs, with {remedy}; or undo the change: {what}"
        suspects = changed_options(spec.space, start.stored)
        checks.append((references(search, front, others, suspects), (what, _NOISE)))
    if search.log.unchecked:  # left by a start that was killed before its check
        unchecked = search.log.unchecked.earlier.points(spec)
        among = search.log.unchecked.simulations
        checks.append((references(search, unchecked, unchecked[:0], among=among), _UNCHECKED))
    return [check for check in checks if check[0]]


def recheck(dispatcher: Dispatcher, start: StartingState, passed: Callable[[], None]) -> None:
    """Calls `passed` once every check has, which is at once if there is none."""
    checks = to_recheck(start, dispatcher.search)
    left = len(checks)

    def judge(refusal: tuple[str, str], check: ReferenceCheck) -> None:
        nonlocal left
        if check.is_down and check.failure:
            raise NoLongerWorks(
                f"{check.tries} stored points that had succeeded now fail, so the simulator is "
                f"down or the problem changed. Nothing was written. The last: "
                f"{check.failure.cause}\nat {check.design}\n{check.failure.detail}".rstrip()
            )
        # A simulator may fail so often that its failures show nothing.
        if not check.failure and (difference := check.difference(edited=start.was_edited)):
            raise InputError(f"{refusal[0]}: {difference}. {refusal[1]}")
        left -= 1
        if not left:
            passed()

    for designs, refusal in reversed(checks):
        record = dispatcher.search.track_record
        ReferenceCheck(dispatcher, designs, record, FEWEST_TRIES, partial(judge, refusal))
    if not checks:
        passed()
