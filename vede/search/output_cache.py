"""Answers a repeated design from the log, in place of simulating it again."""

from hashlib import blake2b

import numpy as np

from vede.arrays import Floats, Indices
from vede.problems.evaluation import Failure
from vede.storage.evaluations import Evaluations
from vede.storage.log import EvaluationLog
from vede.storage.record import GIVEN

MOST_DESIGNS = 2**17
MOST_BYTES = 64 * 2**20  # of their outputs


def _keys(values: Floats) -> list[bytes]:
    return [blake2b(row.tobytes(), digest_size=16).digest() for row in values + 0.0]


class OutputCache:
    """Remembers the latest designs. A repeat of one that is still out waits for it."""

    def __init__(self, log: EvaluationLog, given: Floats | None) -> None:
        self.width = len(log.spec.outputs)
        self.most = max(1, min(MOST_DESIGNS, MOST_BYTES // (8 * self.width)))
        # Forgetting drops the older of two dicts, which is much cheaper than one entry at a time.
        self.recent: dict[bytes, bytes | Failure] = {}
        self.older: dict[bytes, bytes | Failure] = {}
        self.waiting: dict[bytes, list[int]] = {}  # the repeats of each design that is out
        if given is not None:  # only what a run evaluated, as users' own figures may be rounded
            values, outputs = np.hsplit(given[given[:, 0] > 0, 1:], [len(log.spec.space)])
            self.learn(
                Evaluations(np.full(len(values), GIVEN), values, outputs, np.zeros(len(values)), {})
            )
        causes = {f.number: Failure(f.cause, last_words=f.last_words) for f in log.failed}
        for block in log.closed():
            block = block[block.numbers >= log.closed_count - self.most]
            failed = block.numbers[log.spec.has_failed(block.outputs)].tolist()
            block.failures = {n: causes.get(n, Failure("failed earlier")) for n in failed}
            self.learn(block)
        self.learn(log.unclosed())

    def sift(self, numbers: Indices, values: Floats) -> tuple[Indices, Evaluations | None]:
        """Those that must be evaluated, and the answers that the others can have now."""
        new, answered = [], []
        for row, key in enumerate(_keys(values)):
            if known := self.recent.get(key) or self.older.get(key):
                answered.append((int(numbers[row]), values[row], known))
            elif key in self.waiting:
                self.waiting[key].append(int(numbers[row]))
            else:
                self.waiting[key] = []
                new.append(row)
        return numbers[new], self._evaluations(answered)

    def learn(self, evaluations: Evaluations) -> Evaluations | None:
        """Returns the answers that repeats were waiting for."""
        answered = []
        for row, key in enumerate(_keys(evaluations.values)):
            if len(self.recent) >= self.most:
                self.recent, self.older = {}, self.recent
            failure = evaluations.failures.get(int(evaluations.numbers[row]))
            known = (
                failure._replace(detail="", unreadable=False)
                if failure
                else evaluations.outputs[row].tobytes()
            )
            self.recent[key] = known
            answered += [(n, evaluations.values[row], known) for n in self.waiting.pop(key, ())]
        return self._evaluations(answered)

    def _evaluations(
        self, answered: list[tuple[int, Floats, bytes | Failure]]
    ) -> Evaluations | None:
        if not answered:
            return None
        numbers, values, known = zip(*sorted(answered, key=lambda entry: entry[0]), strict=True)
        failures = {n: k for n, k in zip(numbers, known, strict=True) if isinstance(k, Failure)}
        nothing = np.full(self.width, np.nan)
        outputs = [nothing if isinstance(k, Failure) else np.frombuffer(k) for k in known]
        seconds = np.zeros(len(numbers))  # by which the log knows a repeat
        return Evaluations(
            np.array(numbers), np.array(values), np.array(outputs), seconds, failures
        )
