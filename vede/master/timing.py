"""The run's clock, and how long evaluations take."""

import math
from time import perf_counter


class Clock:
    def __init__(self, earlier_seconds: float, time_limit: float | None) -> None:
        self.earlier_seconds, self.time_limit = earlier_seconds, time_limit or math.inf
        self.start()

    def start(self) -> None:
        self.began = perf_counter()

    @property
    def elapsed(self) -> float:
        """Seconds since the run was last started or resumed."""
        return perf_counter() - self.began

    @property
    def whole_run(self) -> float:
        return self.earlier_seconds + perf_counter() - self.began

    @property
    def left(self) -> float:
        return self.time_limit - perf_counter() + self.began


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
