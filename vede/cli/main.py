"""Finds the command, and turns errors into one message and an exit status."""

import gc
import importlib
import keyword
import os
import signal
import sys
import time

from vede.cli.parsing import HelpWanted, Parser
from vede.errors import InputError, Interrupted, exit_status, one_of
from vede.executors.mpi import launcher
from vede.executors.mpi.session import explain
from vede.formatting import plain
from vede.version import VERSION

COMMANDS = {
    "new": "write a commented problem to start from",
    "try": "evaluate one design, and show where each value came from",
    "run": "optimise a problem",
    "worker": "evaluate for a run that has --pool",
    "sweep": "evaluate a grid, a table or a front of designs",
    "show": "describe a run, and suggest a design",
    "plot": "draw a run, as a picture or a page",
    "export": "write a run's points as CSV or JSON",
    "predict": "estimate a design's outputs from a run, with no simulation",
    "compare": "compare runs with indicators and rank tests",
    "list": "list the algorithms and problems",
    "reproduce": "run the papers' experiments",
    "speedup": "measure speedup with real jobs",
    "doctor": "check MPI, the hosts and a problem",
}


def main(words: list[str] | None = None) -> int:
    if words is None:
        gc.freeze()  # NumPy's objects live to the end, and searching them slows the exit by 30 ms
    try:
        status = _dispatch(sys.argv[1:] if words is None else words)
        sys.stdout.flush()
    except HelpWanted as text:
        if launcher.is_first():
            print(text)
        return 0
    except BrokenPipeError:  # as after `| head`
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        return 128 + signal.SIGPIPE
    except KeyboardInterrupt:
        return 128 + signal.SIGINT
    except Interrupted as stop:
        return exit_status(stop)
    except Exception as error:
        if launcher.is_first():
            print(f"vede: error: {plain(explain(error))}", file=sys.stderr, flush=True)
        else:
            time.sleep(1)  # some launchers kill every rank, the speaker too, when one fails
        return exit_status(error)
    return status


def _dispatch(words: list[str]) -> int:
    if not words:
        raise InputError(f"name a command.\n\n{_overview()}")
    if words[0] in ("-h", "--help"):
        raise HelpWanted(_overview())
    if "--version" in words[:2]:
        raise HelpWanted(f"vede {VERSION}")
    name = one_of("command", words[0], COMMANDS)
    command = importlib.import_module(f"vede.cli.{name}" + "_" * keyword.iskeyword(name))
    parser = Parser(name, command.__doc__)
    command.add_arguments(parser)
    return int(command.execute(parser.read(words[1:])) or 0)


def _overview() -> str:
    commands = "\n".join(f"  {name:<10} {purpose}" for name, purpose in COMMANDS.items())
    return (
        "usage: vede COMMAND [--help]\n\nMulti-objective optimisation on MPI clusters.\n\n"
        f"{commands}\n\nExample:\n  mpirun -n 5 vede run zdt1 --evaluations 10000"
    )
