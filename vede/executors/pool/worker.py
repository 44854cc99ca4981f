"""Serves one master after another, until the pool is finished."""

import asyncio
import os
import sys
import tempfile
import time
from collections.abc import Callable
from contextlib import suppress

from vede.errors import InputError, Interrupted
from vede.executors.parcel import other_version
from vede.executors.pool import network
from vede.executors.pool.folder import CERTIFICATE, KEY, Folder, Notice, version
from vede.executors.remote import hosting
from vede.executors.signals import HANDLED
from vede.formatting import duration

LOOK_SECONDS = 0.5  # between looks at the folder
LONGEST_PAUSE = 10.0  # between attempts to reach a master that does not answer
NEXT_RUN = 15.0  # seconds that a worker which finds the pool finished waits for a new master


class Service:
    """`patience` is the seconds without a master after which it ends."""

    def __init__(
        self, folder: Folder, interface: str | None, patience: float, note: Callable[[str], None]
    ) -> None:
        self.folder, self.patience, self.note = folder, patience, note
        self.host = network.address_of(interface) if interface else None
        # What lies in the folder that it was started from must not pass for the master's modules.
        self.own_path = [place for place in sys.path if place != os.getcwd()]

    async def run(self) -> str:
        """Returns why it ended."""
        loop, serving = asyncio.get_running_loop(), asyncio.create_task(self._serve_masters())
        signals = asyncio.Queue[int]()
        for number in HANDLED:
            loop.add_signal_handler(number, signals.put_nowait, number)
        stopped = asyncio.create_task(signals.get())
        try:
            await asyncio.wait([serving, stopped], return_when=asyncio.FIRST_COMPLETED)
            if stopped.done():
                raise Interrupted(stopped.result())
            return serving.result()
        finally:
            hosting.end_all()
            serving.cancel()
            await asyncio.wait([serving], timeout=LOOK_SECONDS)

    async def _serve_masters(self) -> str:
        first, since = self.folder.notice(), time.monotonic()
        tried, told, retry_at = None, None, 0.0
        while True:
            notice, waited = self.folder.notice(), time.monotonic() - since
            if notice and notice.is_finished:
                if notice != first or waited > min(NEXT_RUN, self.patience):
                    return "the run is finished"
            elif notice and (notice != tried or time.monotonic() > retry_at):
                tried, retry_at = notice, time.monotonic() + min(1 + waited / 4, LONGEST_PAUSE)
                if not (why := await self._serve(notice)):
                    since = time.monotonic()
                if notice != told and self.folder.notice() == notice:
                    told = notice
                    self.note(f"{why or 'The master is gone'}. Waiting for one.")
            if time.monotonic() - since > self.patience:
                return f"there was no master for {duration(self.patience)}"
            await asyncio.sleep(LOOK_SECONDS)

    async def _serve(self, notice: Notice) -> str | None:
        """Returns when the master is gone; with a reason, if it could not be reached."""
        with tempfile.TemporaryDirectory(
            prefix="vede-worker-", ignore_cleanup_errors=True
        ) as scratch:
            try:
                security = network.security_of(*map(self.folder.read, (KEY, CERTIFICATE)))
                await network.knock(notice.address, security)
            except InputError:
                raise
            except (OSError, ValueError) as error:
                return f"No answer from {notice.address}: {error or 'timed out'}"
            if notice.version != version():
                raise InputError(f"refused, for {other_version(notice.version, version())}")
            with suppress(OSError):
                os.chdir(notice.folder)
            sys.path[:] = dict.fromkeys(
                each for place in notice.path for each in ([place] if place else self.own_path)
            )
            worker = network.PoolWorker(
                notice.address,
                host=self.host,
                protocol="tls",
                security=security,
                nthreads=1,
                memory_limit=0,
                local_directory=scratch,
                death_timeout=network.SILENCE,
            )
            try:
                await worker
            except (OSError, ValueError, RuntimeError) as error:
                return f"Could not join {notice.address}: {error.__cause__ or error}"
            self.note(f"Joined {notice.address}.")
            await self._stay(worker, notice)
        return None

    async def _stay(self, worker: network.PoolWorker, notice: Notice) -> None:
        """A master whose host has died says nothing, but its successor posts a new notice."""
        closed = asyncio.create_task(worker.finished())
        while not closed.done() and self.folder.notice() in (notice, None):
            await asyncio.wait([closed], timeout=4 * LOOK_SECONDS)
        await worker.close(timeout=1)
        await asyncio.to_thread(hosting.end_all)
        if worker.refusal:
            raise InputError(f"refused: {worker.refusal}")
