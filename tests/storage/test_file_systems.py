"""Permissions, and emulations of what SMB and NFS do differently."""

import errno
import fcntl
import io
import os
import stat
from pathlib import Path

import pytest
from jobs import command, started
from oracles import solve

import vede


@pytest.mark.parametrize("mode", [0o600, 0o664, 0o440])
def test_a_checkpoint_and_its_journal_keep_the_files_permissions(mode):
    def look(_):
        modes.update(stat.S_IMODE(os.stat(name).st_mode) for name in ("r.h5", "r.h5.journal"))

    solve(generations=2, output="r.h5", history=True)
    os.chmod("r.h5", mode)
    modes = set()
    solve(generations=4, output="r.h5", resume=True, callback=look)
    assert (modes, stat.S_IMODE(os.stat("r.h5").st_mode)) == ({mode, mode | 0o600}, mode)


def test_where_a_locked_file_cannot_be_opened_again(monkeypatch):
    def second_run(_):
        with pytest.raises(vede.InputError, match="in use by another run"):
            solve(output="r.h5", resume=True)

    def refusing(path, *_, **__):
        raise PermissionError(errno.EACCES, "locked", path)

    monkeypatch.setattr(Path, "read_text", refusing)
    assert solve(generations=2, output="r.h5", callback=second_run).evaluations == 200


def test_without_file_locks_the_heart_beats_while_compiled_code_has_the_interpreter(monkeypatch):
    def no_locks(*_):
        raise OSError(errno.ENOLCK, "No locks available")

    first = """if True:
        import ctypes, vede
        simulate = lambda x: print(flush=True) or ctypes.PyDLL(None).sleep(60)
        vede.optimize(vede.Problem(simulate, [(0, 1)], 1), output="r.h5")
    """
    monkeypatch.setattr(fcntl, "flock", no_locks)
    with started(command("-c", first)) as process:
        process.stdout.readline()
        with pytest.raises(vede.InputError, match=f"in use by another run .process {process.pid} "):
            solve(output="r.h5", overwrite=True)


@pytest.mark.parametrize("reads", [0, 3, 25])
def test_a_reader_whose_file_goes_stale_tries_again(reads, monkeypatch):
    class Replaced(io.FileIO):
        left = reads

        def readinto(self, buffer):
            self.left -= 1
            if self.left < 0:
                raise OSError(errno.ESTALE, os.strerror(errno.ESTALE))
            return super().readinto(buffer)

    expected = solve(generations=3, output="r.h5", history=True)
    kinds = iter([Replaced, Replaced, io.FileIO] * 2 + [Replaced] * 99)
    monkeypatch.setattr(Path, "open", lambda path, mode: next(kinds)(path))
    assert len(vede.load("r.h5").history) == expected.evaluations
    with pytest.raises(vede.InputError, match="replaced each time"):
        vede.load("r.h5")
