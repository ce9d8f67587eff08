"""One writer for each store, also where the file system has no locks.

A writer holds a lease: its own folder inside `.NAME.writer`, beside the store. It renews the lease
by rewriting a file there. Another run ends a lease that has expired by taking that folder away.
Every change to the store is a rename out of that folder or into it, so a writer that was only
suspended can change nothing when it wakes.
"""

import errno
import json
import os
import re
import shutil
import socket
import sys
import threading
import time
import uuid
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager, suppress
from pathlib import Path
from typing import Any

import psutil

from . import _disk
from ._store import require_store
from .format._files import StoreError, StorePath, resolved

RENEW_SECONDS, EXPIRY_SECONDS = 2.0, 30.0

_leases: dict[Path, Path] = {}


def lease_of(path: Path) -> Path | None:
    """The folder of the lease that this process holds on a store."""
    return _leases.get(path)


@contextmanager
def sole_writer(store: StorePath) -> Iterator[Path]:
    """Lock a store, or the place for one, and give its absolute path."""
    if re.match(r"\w\w+:/", str(store)):
        raise StoreError(f"{store} looks like a URL, but a store must be a folder on a disk")
    path = resolved(store)
    if not _disk.is_vacant(path):
        require_store(store)
        if path.is_file():
            raise StoreError(f"{store} is a zipped store, which can only be read. Unzip it first.")
    with ExitStack() as stack:
        try:
            path.parent.mkdir(parents=True, exist_ok=True)
            stack.enter_context(_system_lock(path))
            _leases[path] = stack.enter_context(_lease(path))
        except BlockingIOError:
            raise StoreError(
                f"{store} is in use by another run. Wait for that to end, or choose another store."
            ) from None
        except OSError as error:
            file = next(filter(Path.is_file, path.parents), None)
            reason = f"{file.name} is a file, not a folder" if file else error.strerror
            if path.is_dir() and os.access(path, os.W_OK) and not os.access(path.parent, os.W_OK):
                reason = f"{reason}, for its lock beside it. Choose {store}/results.zarr instead"
            raise OSError(error.errno, f"cannot write {store}: {reason}") from None
        stack.callback(_leases.pop, path, None)
        yield path


@contextmanager
def _system_lock(path: Path) -> Iterator[None]:
    """`flock`, where it works. It answers at once, and is the only lock that version 0.1 knows."""
    with ExitStack() as stack:
        try:
            if _disk.fcntl is not None:
                file = stack.enter_context(path.with_name(f".{path.name}.lock").open("ab"))
                _disk.fcntl.flock(file.fileno(), _disk.fcntl.LOCK_EX | _disk.fcntl.LOCK_NB)
        except OSError as error:  # errno 524, ENOSYS and ENOLCK on cluster file systems
            if error.errno == errno.EAGAIN:
                raise
        yield


@contextmanager
def _lease(path: Path) -> Iterator[Path]:
    token = uuid.uuid4().hex
    place = path.with_name(f".{path.name}.writer")
    offer = place.with_name(f"{place.name}-{token}")
    ended = threading.Event()
    try:
        (offer / token).mkdir(parents=True)
        while not _take(offer, token, place):
            for other in _entries(place):
                _await_expiry(other, offer / token, path.name)
                with suppress(FileNotFoundError):
                    _disk.rename(other, offer / token / other.name)
                shutil.rmtree(offer / token / other.name, ignore_errors=True)
        renewal = threading.Thread(target=_keep, args=(place / token, ended), daemon=True)
        renewal.start()
        try:
            yield place / token
        finally:
            ended.set()
            renewal.join()
    finally:
        for folder in (offer, place / token):
            shutil.rmtree(folder, ignore_errors=True)
        with suppress(OSError):
            place.rmdir()


def _take(offer: Path, token: str, place: Path) -> bool:
    """Renaming a folder is atomic, on NFS too, and fails if the target holds anything."""
    _renew(offer / token)
    with suppress(OSError):
        place.rmdir()
    try:
        offer.rename(place)
    except OSError as error:
        if error.errno not in (errno.ENOTEMPTY, errno.EEXIST):
            raise
    return (place / token).exists()


def _entries(place: Path) -> list[Path]:
    try:
        return list(place.iterdir())
    except FileNotFoundError:
        return []


def _await_expiry(other: Path, own: Path, name: str) -> None:
    """Return when the other lease has ended. Raise BlockingIOError if its holder is alive."""
    first, start, has_told = None, time.monotonic(), False
    while True:
        try:
            with (other / "holder").open("rb") as file:
                holder, renewed = json.load(file), os.fstat(file.fileno()).st_mtime
        except (FileNotFoundError, NotADirectoryError, ValueError):
            return
        first = first or holder
        is_local = holder["machine"] == _machine()
        if holder != first or (is_local and _started(holder["pid"]) == holder["started"]):
            raise BlockingIOError
        # Both times are the file server's, so the machines' clocks need not agree.
        age = max(_renew(own).stat().st_mtime - renewed, time.monotonic() - start)
        if is_local or age > EXPIRY_SECONDS:
            return
        if age > 2 * RENEW_SECONDS and not has_told:
            has_told = True
            sys.stderr.write(
                f"A run on {holder['machine'].partition(' ')[0]} holds {name}, but seems to have "
                f"ended. Waiting {EXPIRY_SECONDS - age:.0f} s to be sure.\n"
            )
        time.sleep(RENEW_SECONDS / 4)


def _keep(lease: Path, ended: threading.Event) -> None:
    while not ended.wait(RENEW_SECONDS):
        with suppress(OSError):  # the next write to the store meets the same error
            _renew(lease)


def _renew(lease: Path) -> Path:
    holder: dict[str, Any] = {"machine": _machine(), "pid": os.getpid()}
    holder |= {"started": _started(os.getpid()), "renewal": uuid.uuid4().hex}
    (lease / "next").write_text(json.dumps(holder))
    _disk.rename(lease / "next", lease / "holder")
    return lease / "holder"


def _machine() -> str:
    """What process ids are relative to: the host, and on Linux the container."""
    try:
        return f"{socket.gethostname()} {Path('/proc/self/ns/pid').readlink()}"
    except OSError:
        return socket.gethostname()


def _started(pid: int) -> float | None:
    """When a running process began, which tells it from a later one with the same id."""
    try:
        process = psutil.Process(pid)
        return None if process.status() == psutil.STATUS_ZOMBIE else process.create_time()
    except psutil.Error:
        return None
