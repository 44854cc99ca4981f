"""Remembers the outputs of the latest designs, so that a repeat needs no simulation."""

from hashlib import blake2b

import numpy as np

from vede.arrays import Floats
from vede.problems.array_outputs import table_of, trimmed
from vede.problems.evaluation import Failure
from vede.storage.evaluations import Evaluations, Status
from vede.storage.log import EvaluationLog, with_causes
from vede.storage.simulations import SEARCH
from vede.storage.verdict import evaluation_of

MOST_DESIGNS = 2**17
MOST_BYTES = 64 * 2**20  # of their outputs

Known = bytes | Failure  # a design's outputs, or why it has none


def keys_of_designs(values: Floats) -> list[bytes]:
    return [blake2b(row.tobytes(), digest_size=16).digest() for row in values + 0.0]


class OutputCache:
    """It begins with the log, and with those starting points that an earlier run evaluated, since
    users' own figures may be rounded. One that `needs_history` is not used without that."""

    def __init__(self, log: EvaluationLog, starting: Floats | None, *, needs_history: bool) -> None:
        self.log, self.width, self.needs_history = log, len(log.spec.outputs), needs_history
        self.most = max(1, min(MOST_DESIGNS, MOST_BYTES // (8 * self.width)))
        # Forgetting drops the older of two dicts, which is much cheaper than one entry at a time.
        self.recent: dict[bytes, Known] = {}
        self.older: dict[bytes, Known] = {}
        self.bytes = 0  # of the recent outputs
        if starting is not None:
            values, outputs = np.hsplit(starting[starting[:, 0] > 0, 1:], [len(log.spec.space)])
            for key, row in zip(keys_of_designs(values), outputs, strict=True):
                self._keep(key, row.tobytes())
        if log.spec.cases:
            self._add_from_table(log.closed_count if log.kept_from is None else log.kept_from)
        for block in log.closed():
            self.add(with_causes(block[block.numbers >= log.closed_count - self.most], log.failed))
        self.add(log.unclosed())

    def _add_from_table(self, end: int) -> None:
        """Simulated again, a design might be stopped sooner, so a resumed run would differ."""
        log, table = self.log, self.log.simulations
        failed = {each.number for each in log.failed}
        for number in sorted(n for n in table.designs if max(0, end - self.most) <= n < end):
            rows = table.known(number, before=SEARCH + 1)
            rows |= table.coarse(number) if number in failed else {}
            self.add(evaluation_of(log.spec, table, number, table.designs[number], rows))

    @property
    def is_used(self) -> bool:
        return not self.needs_history or self.log.kept_from is not None

    def lookup(self, key: bytes) -> Known | None:
        return self.recent.get(key) or self.older.get(key)

    def add(self, evaluations: Evaluations) -> list[tuple[bytes, Known]]:
        added: list[tuple[bytes, Known]] = []
        for row, key in enumerate(keys_of_designs(evaluations.values)):
            if failure := evaluations.failures.get(evaluations.numbers.item(row)):
                added.append((key, failure._replace(detail="", unreadable=False)))
            else:
                added.append((key, trimmed(evaluations.outputs[row], self.width).tobytes()))
            self._keep(*added[-1])
        return added

    def _keep(self, key: bytes, known: Known) -> None:
        if len(self.recent) >= self.most or self.bytes >= MOST_BYTES:
            self.recent, self.older, self.bytes = {}, self.recent, 0
        self.recent[key] = known
        self.bytes += len(known)

    def repeats(self, numbers: list[int], values: Floats, known: list[Known]) -> Evaluations:
        failures = {n: k for n, k in zip(numbers, known, strict=True) if isinstance(k, Failure)}
        nothing = np.full(self.width, np.nan)
        rows = [nothing if isinstance(k, Failure) else np.frombuffer(k) for k in known]
        outputs = table_of(rows, self.width)
        seconds, status = np.zeros(len(numbers)), np.full(len(numbers), Status.REPEAT, np.int8)
        status[np.isnan(outputs).all(axis=1) & ~np.isin(numbers, list(failures))] = Status.STOPPED
        return Evaluations(np.array(numbers), values, outputs, seconds, status, failures)
