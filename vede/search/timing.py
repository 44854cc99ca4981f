"""The run's clock, and how long evaluations take."""

import math
from collections.abc import Callable


class Clock:
    """`now` gives the time in seconds."""

    def __init__(
        self, earlier_seconds: float, limit: float | None, now: Callable[[], float]
    ) -> None:
        self.earlier_seconds, self.time_limit, self.now = earlier_seconds, limit or math.inf, now
        self.start()

    def start(self) -> None:
        self.began = self.now()
        self.deadline = self.began + self.time_limit

    @property
    def elapsed(self) -> float:
        """The seconds since the run was last started or resumed."""
        return self.now() - self.began

    @property
    def whole_run(self) -> float:
        return self.earlier_seconds + self.now() - self.began

    @property
    def left(self) -> float:
        return self.deadline - self.now()


class Pace:
    """The mean time of about the last `memory` evaluations; infinite before the first."""

    def __init__(self, memory: float) -> None:
        self.memory = memory
        self.total = self.count = 0.0
        self.seconds = math.inf

    def add(self, seconds: float, evaluations: int) -> None:
        if evaluations:
            kept = 1 - evaluations / self.memory if evaluations < self.memory else 0
            self.total, self.count = self.total * kept + seconds, self.count * kept + evaluations
            self.seconds = self.total / self.count + 1e-12  # never 0, as it is divided by
