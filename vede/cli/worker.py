"""Evaluate for the run that has this folder as its --pool, one simulation at a time.

Start any number, on any host that sees the folder, before or after the master.

Example:
  vede run wing.toml --pool wing.pool --asynchronous --evaluations 5000 --resume
  vede worker wing.pool

Exit status: 0 the run is finished or no master came, 2 refused, 75 stopped by a signal.
"""

import argparse
import asyncio
import os
import sys
from contextlib import suppress
from pathlib import Path

from vede.cli.parsing import Parser, number
from vede.errors import InputError, Interrupted, exit_status, positive
from vede.executors.pool.folder import Folder, require_dask
from vede.formatting import plain

PATIENCE = 600


def add_arguments(parser: Parser) -> None:
    parser.add_argument("folder", type=Path, help="the pool's")
    parser.add_argument("--interface", metavar="NAME", help="the network to use, such as ib0")
    parser.add_argument(
        "--idle",
        type=number,
        default=PATIENCE,
        metavar="N",
        help=f"exit after this many seconds without a master ({PATIENCE})",
    )


def _note(text: str) -> None:
    """Each worker speaks for itself, even where one launcher has started many."""
    with suppress(OSError):
        print(f"vede worker on {os.uname().nodename}: {plain(text)}", file=sys.stderr, flush=True)


def execute(arguments: argparse.Namespace) -> None:
    patience, folder = positive("--idle", arguments.idle), Folder(arguments.folder.expanduser())
    require_dask()
    from vede.executors.pool.network import dask_settings
    from vede.executors.pool.worker import Service

    service = Service(folder, arguments.interface, patience, _note)
    folder.make()
    with dask_settings():
        try:
            _note(f"Ends, as {asyncio.new_event_loop().run_until_complete(service.run())}.")
            status = 0
        except (InputError, Interrupted) as error:
            _note(f"error: {error}" if isinstance(error, InputError) else "Stopped by a signal.")
            status = exit_status(error)
        # Its simulator has ended, and Dask's threads may wait long for a dead host.
        os._exit(status)
