"""The process inside a sandbox: loads the problem once, then evaluates what it is sent."""

import os
import socket
import sys
from contextlib import ExitStack, suppress
from multiprocessing.connection import Connection
from typing import Any

import numpy as np

from vede.errors import CannotEvaluate, InputError
from vede.executors.parcel import CannotLoad
from vede.problems.evaluation import LocalEvaluator
from vede.system.mpi_library import initialised
from vede.system.processes import identity_hidden


def serve(place: int | str) -> None:
    """`place` is a descriptor, or for the ranks of a job the name of a socket."""
    with suppress(EOFError, ConnectionError), ExitStack() as stack:
        if isinstance(place, int):
            os.set_inheritable(place, False)
            _serve(Connection(place), None)
            return
        comm = initialised().COMM_WORLD
        stack.enter_context(identity_hidden())
        call = socket.socket(socket.AF_UNIX)
        call.connect(f"\0{place}")
        parent = Connection(call.detach())
        parent.send((comm.rank, comm.size))
        _serve(parent, comm)


def _serve(parent: Connection, comm: Any) -> None:
    """Sends None when ready, and for each job the folders that it makes and its Outcome."""
    try:
        problem = parent.recv().opened("a child process")
    except CannotLoad as error:
        parent.send(error)
        return
    if comm is not None and comm.rank:  # what it returns does not count
        problem.spec.set_formulas(None)
    evaluate = LocalEvaluator(problem)
    evaluate.current.announce_folder, evaluate.current.group = parent.send, comm
    if comm is not None and comm.rank:
        nothing = np.zeros((1, len(problem.spec.outputs)))
        function = evaluate.caller.function
        evaluate.caller.function = lambda *x, **named: (function(*x, **named), nothing)[1]
    parent.send(None)
    while True:
        job, seconds, evaluate.slot = parent.recv()
        try:
            outcome = evaluate(job, seconds)
        except (InputError, CannotEvaluate) as error:
            parent.send(error)
            return
        outcome.sources = evaluate.current.sources or None
        sys.stdout.flush()
        parent.send(outcome)
