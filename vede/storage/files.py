"""Writing that survives a full disk and a sudden death."""

import io
import os
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import Any

from vede.errors import RunError

_ACCESS_LIST = "system.posix_acl_access"


class _PatientFile(io.FileIO):
    """Notes a failed write and goes on, since HDF5 can crash when it is told of one."""

    error: OSError | None = None

    def write(self, data: Any) -> int:
        rest = whole = memoryview(data).cast("B")
        try:
            while len(rest) and not self.error:
                rest = rest[super().write(rest) :]
        except OSError as error:
            self.error = error
        return len(whole)

    def truncate(self, size: int | None = None) -> int:
        try:
            return super().truncate(size)
        except OSError as error:
            self.error = self.error or error
            return size or 0


def beside(path: Path, suffix: str) -> Path:
    return path.with_name(f"{path.name}.{suffix}")


def copy_permissions(source: Path, descriptor: int, more: int = 0) -> None:
    """The owner, access list and mode, as far as the user and the file system allow."""
    try:
        status = source.stat()
    except FileNotFoundError:
        return
    for owner in (-1, status.st_uid):
        with suppress(OSError):
            os.fchown(descriptor, owner, status.st_gid)
    with suppress(OSError):
        os.setxattr(descriptor, _ACCESS_LIST, os.getxattr(source, _ACCESS_LIST))
    with suppress(OSError):
        os.fchmod(descriptor, status.st_mode & 0o777 | more)


@contextmanager
def replacing(path: Path, suffix: str = "tmp") -> Iterator[io.FileIO]:
    """A new file, which takes the old one's place only when it is whole and on the disk."""
    draft = beside(path, suffix)
    try:
        draft.unlink(missing_ok=True)  # one that a kill has left may be read-only
        with _PatientFile(draft, "w+") as file:
            copy_permissions(path, file.fileno())
            try:
                yield file
            finally:
                if file.error:
                    raise file.error
            os.fsync(file.fileno())
        draft.replace(path)
    finally:
        draft.unlink(missing_ok=True)
    with suppress(OSError):  # not every file system can sync a folder
        folder = os.open(path.parent, os.O_RDONLY)
        try:
            os.fsync(folder)
        finally:
            os.close(folder)


@contextmanager
def saving(path: Path) -> Iterator[None]:
    """Words the errors of writing a run's files."""
    try:
        yield
    except OSError as error:
        raise not_saved(path, error) from None


def not_saved(path: Path, error: OSError) -> RunError:
    kept = " Its last checkpoint is intact; mend that and resume." * path.exists()
    return RunError(f"could not write {path}: {error.strerror or error}.{kept}")
