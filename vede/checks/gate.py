"""Keeps a run from writing its file until the outputs that it builds on have been checked."""

from collections.abc import Callable

from vede.checks.recheck import Recheck
from vede.dispatch.dispatcher import Dispatcher
from vede.problems.choice_marks import changed_options
from vede.setup.samples import ReferenceDesigns
from vede.setup.starting import StartingState

_NOISE = (
    "If that is only noise, add --no-recheck (recheck=False). Noise makes a front look better than "
    "its designs are; `vede try --repeat 10` measures it."
)


class Gate:
    """`on_open` is called once every check has passed, at once if there is none."""

    def __init__(
        self, dispatcher: Dispatcher, origin: StartingState, on_open: Callable[[], None]
    ) -> None:
        self.dispatcher, self.origin, self.on_open = dispatcher, origin, on_open
        self.log, self.pending = dispatcher.search.log, 0

    def begin(self, *, recheck: bool) -> None:
        spec, origin, checkpoint = self.log.spec, self.origin, self.origin.checkpoint
        if recheck:
            front = checkpoint.archive[checkpoint.numbers >= 0]
            others = self.dispatcher.search.state.samples + origin.log.unclosed.points(spec)
            suspects = changed_options(spec.space, origin.made_with)
            self._check(ReferenceDesigns(spec, front, others, suspects), self._stale)
        if recheck and self.log.unchecked:  # left by a start that was killed before its check
            unchecked = self.log.unchecked.earlier.points(spec)
            self._check(ReferenceDesigns(spec, unchecked, unchecked[:0]), self._foreign)
        if not self.pending:
            self.on_open()

    def _check(self, witnesses: ReferenceDesigns, refusal: Callable[[str], str]) -> None:
        if len(witnesses.points):
            self.pending += 1
            edited = self.origin.made_with.get("code") != self.origin.settings["code"]
            Recheck(self.dispatcher, witnesses, refusal, self._passed, edited=edited).begin()

    def _passed(self) -> None:
        self.pending -= 1
        if not self.pending:
            self.on_open()

    def _stale(self, difference: str) -> str:
        if journal := self.origin.journal:
            what = f"cannot resume {journal.run_file}, because the problem's function changed"
        else:
            what = "initial: that run's outputs are not this problem's, whose function changed"
        return f"{what}: {difference}. {_NOISE}"

    def _foreign(self, difference: str) -> str:
        return (
            "the last attempt to resume was stopped before its check, and had another function: "
            f"{difference}. Its evaluations are now discarded; resume again."
        )
