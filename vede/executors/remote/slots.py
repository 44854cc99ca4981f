"""Gives out slots among processes that know nothing of each other.

A slot is claimed with the name of a socket, which is freed however its process ends.
"""

import errno
import os
import socket
import zlib
from collections.abc import Iterator
from contextlib import contextmanager
from itertools import count

_DEVICES = (
    "CUDA_VISIBLE_DEVICES",
    "ROCR_VISIBLE_DEVICES",
    "HIP_VISIBLE_DEVICES",
    "ZE_AFFINITY_MASK",
)
_JOBS = ("SLURM_JOB_ID", "SLURM_STEP_GPUS", "PBS_JOBID", "LSB_JOBID", "FLUX_JOB_ID")


def _scope() -> int:
    """A job that is confined to its own GPUs numbers them from 0, and so it must its slots."""
    if not any(map(os.environ.get, _DEVICES)):
        return 0
    return zlib.crc32(ascii([*map(os.environ.get, _DEVICES + _JOBS)]).encode())


@contextmanager
def free_slot(run: str) -> Iterator[int]:
    """Holds the lowest that is free on this host."""
    with socket.socket(socket.AF_UNIX) as claim:
        scope = _scope()
        for slot in count():
            try:
                claim.bind(f"\0vede-{run}-{scope}-{slot}")
            except OSError as error:
                if error.errno != errno.EADDRINUSE:
                    raise
            else:
                yield slot
                return
