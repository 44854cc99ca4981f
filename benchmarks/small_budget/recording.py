"""Keeps every evaluation of a run, and the optimiser's own CPU time up to each."""

import pickle
from pathlib import Path
from time import process_time
from typing import Any

import numpy as np
from problems import Task

FIRST, BATCH = 20, 10


class Recording:
    """A task's function. With a path, it is saved at each call, so that a crash loses nothing."""

    def __init__(self, task: Task, path: Path | None = None) -> None:
        self.task, self.path = task, path
        self.X = np.empty((0, task.bounds.shape[1]))
        self.Y = np.empty((0, task.objectives + task.constraints))
        self.cpu = np.empty(0)
        if path and path.exists():
            with np.load(path) as saved:
                self.X, self.Y, self.cpu = saved["X"], saved["Y"], saved["cpu"]
        self._returned = process_time()

    def __len__(self) -> int:
        return len(self.X)

    def __call__(self, X: np.ndarray) -> np.ndarray:
        own = process_time() - self._returned + self.cpu.max(initial=0)
        Y = self.task.evaluate(X)
        self.X, self.Y = np.vstack([self.X, X]), np.vstack([self.Y, Y])
        self.cpu = np.append(self.cpu, np.full(len(X), own))
        if self.path:
            partial = self.path.with_suffix(".partial.npz")
            np.savez(partial, X=self.X, Y=self.Y, cpu=self.cpu)
            partial.replace(self.path)
        self._returned = process_time()
        return Y

    def remember(self, state: Any) -> None:
        """Saves the optimiser, off its clock, so that a later process can go on with the run."""
        if self.path:
            started, partial = process_time(), self.path.with_suffix(".partial")
            partial.write_bytes(pickle.dumps((len(self), state)))
            partial.replace(self.path.with_suffix(".pickle"))
            self._returned += process_time() - started

    def recall(self) -> Any:
        """The saved optimiser or None. Evaluations that it was not told of are dropped."""
        count, state = 0, None
        if self.path and len(self) and self.path.with_suffix(".pickle").exists():
            count, state = pickle.loads(self.path.with_suffix(".pickle").read_bytes())
        self.X, self.Y, self.cpu = self.X[:count], self.Y[:count], self.cpu[:count]
        return state
