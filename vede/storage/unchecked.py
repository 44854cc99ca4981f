"""The file FILE.unchecked: evaluations made before the problem is known to be unchanged."""

from vede.storage.evaluations import Evaluations
from vede.storage.journal import Journal


class UncheckedJournal:
    """They survive a kill here, and join the run's journal only once the check has passed."""

    def __init__(self, journal: Journal) -> None:
        self.journal = journal
        self.file = Journal(journal.run_file, journal.spec, journal.token, "unchecked")
        self.earlier = Evaluations.joined(journal.spec, list(self.file.read()))
        self.held = [self.earlier] * bool(self.earlier)

    def append(self, evaluations: Evaluations) -> None:
        self.held.append(evaluations)
        self.file.append(evaluations)
        self.file.sync()

    def release(self) -> None:
        for evaluations in self.held:
            self.journal.append(evaluations)
        self.journal.sync()
        self.file.remove()
