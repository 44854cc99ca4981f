"""Opens the executor of a run that has `executor` or `pool`."""

from collections.abc import Callable
from contextlib import ExitStack, closing

from vede.errors import InputError
from vede.executors.executor import Executor
from vede.executors.pool.folder import Folder, require_dask
from vede.executors.remote.futures import FuturesExecutor, is_dask
from vede.executors.signals import Signals
from vede.formatting import counted
from vede.problems.problem import Problem
from vede.setup.keywords import Keywords
from vede.storage.lock import Busy, Lock


def remote_executor(
    problem: Problem,
    keywords: Keywords,
    workers: int,
    signals: Signals,
    note: Callable[[str], None],
    stack: ExitStack,
) -> tuple[Executor, str]:
    """Returns it, and a few words for it. `stack` closes it."""
    if keywords.pool:
        require_dask()
        from vede.executors.pool.master import pool_executor

        folder = Folder(keywords.pool)
        folder.make()
        try:
            stack.callback(Lock(folder.path / "master").release)
        except Busy:
            raise InputError(
                f"the pool {keywords.pool} has a master already. Start one process for it, with "
                "no mpirun, and give each run its own pool."
            ) from None
        pool = pool_executor(problem, folder, keywords.interface, keywords.workers, signals, note)
        return stack.enter_context(pool), f"the pool {keywords.pool}"
    if is_dask(keywords.executor):
        from vede.executors.remote.dask import DaskExecutor

        dask = DaskExecutor(problem, keywords.executor, keywords.workers, signals, note)
        stack.enter_context(closing(dask)).start()
        return dask, f"{counted(len(dask.workers), 'worker')} of Dask's"
    futures = FuturesExecutor(problem, keywords.executor, workers, signals)
    return stack.enter_context(closing(futures)), f"{counted(workers, 'evaluation')} in flight"
