"""The process inside a sandbox: loads the problem once, then evaluates what it is sent."""

import os
import pickle
import sys
from contextlib import suppress
from multiprocessing.connection import Connection

from vede.errors import InputError, RunError
from vede.loading import as_problem
from vede.problems.evaluation import LocalEvaluator, users_traceback


def serve(descriptor: int) -> None:
    """Sends None when ready, a string as a note on the evaluation at hand, and its Outcome."""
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
        if hasattr(problem.function, "vede_note"):
            problem.function.vede_note = parent.send
        evaluate = LocalEvaluator(problem)
        parent.send(None)
        while True:
            values, seconds = parent.recv()
            try:
                outcome = evaluate(values, seconds)
            except InputError as error:
                parent.send(error)
                return
            sys.stdout.flush()
            parent.send(outcome)
