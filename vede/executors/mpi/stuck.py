"""Tells the user when a function seems to wait for ranks that are busy with other designs."""

import linecache
import os
import re
import sys
import threading
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from types import ModuleType

from _vede_watchdog import say_if_silent

from vede.errors import SHARED_WORLD
from vede.formatting import plain

LOOK_SECONDS, LOOKS = 1.0, 4
_COLLECTIVE = re.compile(
    r"(comm|world)\.((all)?(reduce|gather|toall)|scatter|(ex)?scan|bcast|barrier|dup|split)",
    re.IGNORECASE,
)
# These use COMM_WORLD by default, from compiled code that cannot be looked into.
_LIBRARIES = {"petsc4py", "dolfinx", "firedrake", "pysu2", "lammps", "PyTrilinos"}
_OUR_FOLDER = f"{Path(__file__).parents[2]}/"


@contextmanager
def watching(rank: int) -> Iterator[None]:
    """Only the first ranks speak soon, since all may have the same to say."""
    done, thread = threading.Event(), threading.get_ident()
    patience = LOOKS if rank <= 2 else 15 * LOOKS
    reader, writer = os.pipe()

    def watch() -> None:
        before, looks, has_spoken = None, 0, False
        while not done.wait(LOOK_SECONDS):
            os.write(writer, b"\1")
            frame = sys._current_frames()[thread]  # noqa: SLF001
            file, line = frame.f_code.co_filename, frame.f_lineno
            now = frame, frame.f_lasti  # holding the frame keeps a later call's apart from it
            looks, before = looks + 1 if now == before else 0, now
            if looks == patience and not has_spoken and _may_wait(file, line):
                text = f"vede: rank {rank} has stood still at {file}, line {line}. {SHARED_WORLD}"
                print(plain(text), file=sys.stderr, flush=True)
                has_spoken = True

    # Some of mpi4py's calls wait with the interpreter's lock held, which stops `watch` too.
    seconds = (patience + 1) * LOOK_SECONDS
    text = f"vede: rank {rank} has been in one call for {seconds:g} s. {SHARED_WORLD}\n"
    listening = reader, seconds, text.encode() * _mentions_world()
    threads = [
        threading.Thread(target=watch),
        threading.Thread(target=say_if_silent, args=listening),
    ]
    for each in threads:
        each.daemon = True
        each.start()
    try:
        yield
    finally:
        done.set()
        threads[0].join()
        os.close(writer)
        threads[1].join()
        os.close(reader)


def _may_wait(file: str, line: int) -> bool:
    if file.startswith(_OUR_FOLDER):
        return False
    return bool(
        _COLLECTIVE.search(linecache.getline(file, line)) or _LIBRARIES & sys.modules.keys()
    )


def _mentions_world() -> bool:
    """Whether a module of the user's own does, or a library that uses it is loaded."""
    files = (
        vars(module).get("__file__")
        for module in list(sys.modules.values())
        if type(module) is ModuleType
    )
    installed = (sys.prefix + "/lib", sys.base_prefix + "/lib", _OUR_FOLDER)
    for file in files:
        if (
            isinstance(file, str)
            and file.endswith(".py")
            and not file.startswith(installed)
            and "-packages/" not in file
        ):
            with suppress(OSError):
                if b"COMM_WORLD" in Path(file).read_bytes():
                    return True
    return bool({"openmdao", *_LIBRARIES} & sys.modules.keys())
