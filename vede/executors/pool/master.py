"""Runs a pool's scheduler inside the master, in a thread."""

import os
import resource
import sys
from collections.abc import Callable, Iterator
from contextlib import ExitStack, closing, contextmanager, suppress
from typing import Any

from distributed import Client, get_worker
from distributed.utils import LoopRunner

from vede.errors import InputError
from vede.executors.pool import network
from vede.executors.pool.folder import CERTIFICATE, KEY, Folder, Notice, version
from vede.executors.remote.dask import DaskExecutor
from vede.executors.remote.places import Member
from vede.executors.signals import Signals
from vede.problems.problem import Problem

FAREWELL = 2.0  # seconds that the workers get to take their leave


def _leave(reason: str) -> None:
    """On a worker."""
    worker = get_worker()
    worker.refusal = reason
    worker.loop.add_callback(worker.close, timeout=1)


class PoolExecutor(DaskExecutor):
    is_dedicated = True

    def send_away(self, member: Member, reason: str) -> None:
        member.greeting = self.call(member, lambda _: None, _leave, reason)


@contextmanager
def pool_executor(
    problem: Problem,
    folder: Folder,
    interface: str | None,
    most: int | None,
    signals: Signals,
    note: Callable[[str], None],
) -> Iterator[PoolExecutor]:
    """The pool is finished if the block ends with no error. Otherwise its workers wait for the next
    master, which makes a new key."""
    host, (key, certificate) = network.address_of(interface), network.new_key()
    with suppress(OSError, ValueError):  # each worker has two connections
        resource.setrlimit(
            resource.RLIMIT_NOFILE, resource.getrlimit(resource.RLIMIT_NOFILE)[1:] * 2
        )
    with ExitStack() as stack:
        stack.enter_context(network.dask_settings())
        (runner := LoopRunner()).start()
        stack.callback(runner.stop)
        scheduler = runner.run_sync(_scheduler_on, host, network.security_of(key, certificate))
        stack.callback(_close, runner, scheduler)
        inner = scheduler.listeners[-1].contact_address
        client = stack.enter_context(closing(Client(inner, loop=runner.loop, set_as_default=False)))
        executor = stack.enter_context(closing(PoolExecutor(problem, client, most, signals, note)))
        executor.how_to_add = f" Start some with `vede worker {folder.typed}`."
        executor.shipment.parcel  # noqa: B018  # a problem that cannot be sent is refused at once
        executor.start()
        notice = Notice(scheduler.address, version(), os.getcwd(), _search_path())
        try:
            folder.write(KEY, key)
            folder.write(CERTIFICATE, certificate)
            folder.post(notice)
        except OSError as error:
            raise InputError(f"cannot write to the pool {folder.typed}: {error.strerror}") from None
        yield executor
        with suppress(OSError, InputError):  # the results are saved, and the workers will time out
            if folder.notice() == notice:
                folder.post(notice._replace(is_finished=True))


async def _scheduler_on(host: str, security: Any) -> Any:
    scheduler = await network.PoolScheduler(
        host=host, port=0, protocol="tls", security=security, dashboard=False, jupyter=False
    )
    await scheduler.listen("inproc://")  # for the master's own client, which then needs no TLS
    return scheduler


def _close(runner: Any, scheduler: Any) -> None:
    with suppress(TimeoutError):  # a host that is cut off does not answer
        runner.run_sync(scheduler.close, callback_timeout=FAREWELL)


def _search_path() -> list[str]:
    pythons = tuple(f"{prefix}{os.sep}" for prefix in (sys.prefix, sys.base_prefix))
    return ["" if place.startswith(pythons) else place for place in map(os.path.abspath, sys.path)]
