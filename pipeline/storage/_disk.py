"""Files that are whole or absent, also after a power cut."""

import errno
import os
import re
import sys
import time
import uuid
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

if sys.platform == "win32":
    fcntl = None
else:
    import fcntl

# Windows cannot replace or delete a file that a reader has open. These are the waits, in seconds.
RETRY_WAITS = (0.001, 0.01, 0.03, 0.1, 0.2, 0.5, 1, 2, 4)


def is_vacant(path: Path) -> bool:
    """Whether a new store may go here. A fresh file system has a folder of its own at its top."""
    if not path.is_dir():
        return not path.exists()
    names = (entry.name for entry in path.iterdir())
    return path != Path.cwd() and all(name == "lost+found" or is_partial(name) for name in names)


def partial_name() -> str:
    """A new name for a temporary file or folder."""
    return f".{uuid.uuid4().hex}.partial"


def is_partial(name: str) -> bool:
    """Whether a name is one from `partial_name`."""
    return re.fullmatch(r"\.[0-9a-f]{32}\.partial", name) is not None


def is_other_mount(folder: Path, other: Path) -> bool:
    """Whether no rename leads from one folder to the other, even on the same disk."""
    if folder.stat().st_dev != other.stat().st_dev:
        return True
    absent = partial_name()
    try:
        (folder / absent).rename(other / absent)
    except OSError as error:  # Linux says so before it looks for the file
        return error.errno == errno.EXDEV
    return False


@contextmanager
def replacing(path: Path, folder: Path | None = None) -> Iterator[Path]:
    """A file to write, in `folder` or beside the path, which then takes the path's place at once.

    An error names the path, not the temporary file.
    """
    partial = (folder or path.parent) / partial_name()
    try:
        yield partial
        _sync_file(partial)
        rename(partial, path)
        sync_folder(path.parent)
    except OSError as error:
        if error.errno is None or str(error.filename or partial) != str(partial):
            raise
        raise OSError(error.errno, error.strerror, str(path)) from None
    finally:
        with suppress(OSError):
            partial.unlink()


def rename(source: Path, target: Path) -> None:
    patiently(lambda: source.replace(target))


def patiently(action: Callable[[], object]) -> None:
    """Try again for some seconds, while another process holds the file."""
    for wait in RETRY_WAITS:
        try:
            action()
            return
        except OSError as error:
            if error.errno not in (errno.EACCES, errno.EBUSY):
                raise
        time.sleep(wait)
    action()


def sync(descriptor: int) -> None:
    """On macOS, `fsync` leaves the data in the drive's cache, which may reorder the writes."""
    if (full := getattr(fcntl, "F_FULLFSYNC", None)) is not None:
        with suppress(OSError):  # network drives lack it
            fcntl.fcntl(descriptor, full)
            return
    os.fsync(descriptor)


def sync_tree(top: Path) -> None:
    """Sync all below a folder. That takes far less than syncing each file as it is written."""
    for entry in list(os.scandir(top)):
        (sync_tree if entry.is_dir() else _sync_file)(top / entry.name)
    sync_folder(top)


def _sync_file(path: Path) -> None:
    with path.open("rb+", buffering=0) as file:
        sync(file.fileno())


def sync_folder(folder: Path) -> None:
    with suppress(OSError):  # not every file system can
        descriptor = os.open(folder, os.O_RDONLY)
        try:
            sync(descriptor)
        finally:
            os.close(descriptor)
