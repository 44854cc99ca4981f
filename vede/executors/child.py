"""The process inside a sandbox: loads the problem once, then evaluates what it is sent."""

import os
import pickle
import sys
from contextlib import suppress
from multiprocessing.connection import Connection

from vede.errors import InputError, RunError
from vede.loading import as_problem
from vede.problems.evaluation import LocalEvaluator, users_traceback


def serve(descriptor: int, slot: int) -> None:
    """Sends None when ready, and for each task the folders that it makes and its Outcome."""
    os.set_inheritable(descriptor, False)
    parent = Connection(descriptor)
    with suppress(EOFError, ConnectionError):
        pickled = parent.recv_bytes()
        try:
            problem = as_problem(pickle.loads(pickled))
        except Exception as error:
            reason = users_traceback(error)
            parent.send(RunError(f"a child process could not load the problem:\n{reason}"))
            return
        del pickled
        evaluate = LocalEvaluator(problem, slot)
        evaluate.current.announce_folder = parent.send
        parent.send(None)
        while True:
            task, seconds = parent.recv()
            try:
                outcome = evaluate(task, seconds)
            except InputError as error:
                parent.send(error)
                return
            outcome.sources = evaluate.current.sources or None
            sys.stdout.flush()
            parent.send(outcome)
