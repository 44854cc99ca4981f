"""Starts MPI, late, and only if the library fits the launcher."""

import os
import sys
import time
from contextlib import suppress
from traceback import format_exception
from types import TracebackType
from typing import Any, NoReturn

from vede.errors import EXIT_FAILED, EXIT_INTERRUPTED, InputError
from vede.executors.mpi.launcher import Launch, detect
from vede.executors.watchdog import Watchdog
from vede.system.mpi_library import initialised, load_library

_ALONE = "To run each process as a job of its own, set VEDE_NO_MPI=1."


def library_name(mpi: Any) -> str:
    vendor, version = mpi.get_vendor()
    return f"{vendor} {'.'.join(map(str, version))}" + " (from pip)" * _is_wheel(mpi)


def start(launch: Launch) -> Any:
    """The world communicator."""
    mpi = load_library()
    if not mpi.Is_initialized():
        vendor = mpi.get_vendor()[0]
        # These pairs crash inside MPI_Init, so they must be caught before it.
        if (launch.protocol == "ompi" and vendor != "Open MPI") or (
            launch.protocol != "pmi" and vendor == "MPICH" and _is_wheel(mpi)
        ):
            raise _mismatch(launch, mpi)
    size = initialised().COMM_WORLD.Get_size()
    if size != (launch.size or size) or size <= launch.rank:
        raise _mismatch(launch, mpi)
    return mpi.COMM_WORLD


def _is_wheel(mpi: Any) -> bool:
    return "pypi.org" in mpi.Get_library_version()


def _mismatch(launch: Launch, mpi: Any) -> InputError:
    if mpi.get_vendor()[0] == "Open MPI":
        remedy = "Start the job with Open MPI's own mpirun, or with `srun --mpi=pmix`."
    else:
        beside = os.path.join(os.path.dirname(sys.executable), "mpirun")
        own = f"`{beside}`" if _is_wheel(mpi) else "that library's own mpirun"
        remedy = (
            f"Start the job with {own} or with `srun --mpi=pmi2`; or, to use Open MPI, "
            "set MPI4PY_LIBMPI=libmpi.so.40."
        )
    return InputError(
        f"{launch.launcher} started {launch.size or 'these'} ranks, but it does not match the "
        f"MPI library that mpi4py loaded, {library_name(mpi)}, so they cannot find each other. "
        f"{remedy} {_ALONE}"
    )


def turn_to_speak(rank: int) -> float:
    """Seconds to hold back an error. The first rank to speak ends the job, and so the others."""
    return 0 if rank == 0 else 1 + 2.5 * (1 - 0.7 ** (rank - 1))


def abort(status: int) -> NoReturn:
    """Ends every rank of the job."""
    for stream in (sys.stdout, sys.stderr):
        stream.flush()
    time.sleep(0.1)  # launchers drop output that is still on its way
    try:
        mpi = load_library()
        if mpi.Is_initialized() and not mpi.Is_finalized():
            mpi.COMM_WORLD.Abort(status)
    finally:
        os._exit(status)


def abort_on_uncaught_errors() -> None:
    """Under a launcher, an error in the user's own script would leave the other ranks waiting."""
    launch, show = detect(), sys.excepthook
    if launch is None:
        return

    def hook(kind: type[BaseException], error: BaseException, trace: TracebackType | None) -> None:
        heading = f"vede: rank {launch.rank} on {os.uname().nodename} stopped:\n"
        turn = turn_to_speak(launch.rank)
        # MPICH's mpirun overlooks a rank that leaves before MPI_Init, and that call waits for
        # all ranks, some of which may never come.
        watchdog = Watchdog(
            b"\1", 3 + turn, heading + "".join(format_exception(error)), EXIT_FAILED
        )
        os.write(watchdog.pipe, b"\1")
        with suppress(Exception):
            start(launch)
        watchdog.call_off()
        time.sleep(turn)
        sys.stderr.write(heading)
        show(kind, error, trace)
        abort(EXIT_INTERRUPTED if kind is KeyboardInterrupt else EXIT_FAILED)

    sys.excepthook = hook
