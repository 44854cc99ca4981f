"""Loads mpi4py, late, and starts MPI only when asked to."""

import sys
import warnings
from typing import Any

from vede.errors import InputError


def load_library() -> Any:
    """mpi4py's MPI module, not initialised unless the user's own code has done so."""
    try:
        import mpi4py

        if "mpi4py.MPI" not in sys.modules:
            mpi4py.rc.initialize, mpi4py.rc.finalize = False, True
        from mpi4py import MPI
    except (ImportError, RuntimeError) as error:
        raise InputError(
            f"no MPI library could be loaded ({str(error).splitlines()[0]}). Load your cluster's "
            "MPI module, or install one with `pip install mpich` and use the mpirun that it brings."
        ) from None
    return MPI


def initialised() -> Any:
    mpi = load_library()
    if not mpi.Is_initialized():
        with warnings.catch_warnings(action="ignore"):  # of a launcher that does not match
            mpi.Init_thread(mpi.THREAD_FUNNELED)
    return mpi
