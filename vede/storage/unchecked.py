"""The file FILE.unchecked: evaluations made before the problem is known to be unchanged."""

import numpy as np

from vede.storage.evaluations import Evaluations, Status
from vede.storage.journal import Entry, Journal


class UncheckedJournal:
    """They survive a kill here, and join the run's journal only once the check has passed."""

    def __init__(self, journal: Journal, owed: list[Entry]) -> None:
        """`owed` is what the journal must be given again."""
        self.journal = journal
        self.file = Journal(journal.run_file, journal.spec, journal.token, "unchecked")
        # What failed before the simulator was shown to work may have failed because it did not.
        blocks = [
            block[np.isin(block.status, (Status.DONE, Status.STOPPED))]
            for block in self.file.read()
        ]
        for block in blocks:
            block.failures.clear()
        self.earlier = Evaluations.joined(journal.spec, blocks)
        self.simulations = [each for each in self.file.simulations() if not each.failure]
        self.held = [each for each in (*owed, *self.simulations, self.earlier) if each]

    def append(self, finished: Entry) -> None:
        self.held.append(finished)
        self.file.append(finished)
        self.file.sync()

    def release(self) -> None:
        for finished in self.held:
            self.journal.append(finished)
        self.journal.sync()
        self.file.remove()

    def close(self) -> None:
        """The check never passed, so a journal that this start made is not left behind."""
        self.file.close()
        if self.journal.is_copy:
            self.journal.remove()
