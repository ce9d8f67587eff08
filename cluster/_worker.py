"""One worker process, as a `Pool` starts it: its argument holds the `Worker`'s options as JSON."""

import asyncio
import ctypes
import json
import os
import signal
import sys
import threading
from typing import Any

import dask
from distributed import Worker

from ._pool import JOINED
from ._scheduler import DASK_SETTINGS, NO_DASHBOARD, quiet_dask

PR_SET_PDEATHSIG = 1


def end_with_parent() -> None:
    """See to it that this process ends when its parent does, even by `kill -9`."""
    if sys.platform == "linux":
        # Unlike the thread below, this works while compiled code holds the interpreter's lock.
        ctypes.CDLL(None).prctl(PR_SET_PDEATHSIG, signal.SIGKILL)

    def watch() -> None:
        os.read(lifeline, 1)
        os._exit(1)

    lifeline = os.dup(0)
    os.dup2(os.open(os.devnull, os.O_RDONLY), 0)
    threading.Thread(target=watch, daemon=True).start()


async def work(options: dict[str, Any]) -> None:
    # Under a memory limit Dask pauses a worker until it frees results, and ours hold none.
    worker = await Worker(nthreads=1, memory_limit=0, **NO_DASHBOARD, **options)
    worker.http_server.stop()
    os.write(1, f"{JOINED}\n".encode())
    await worker.finished()


if __name__ == "__main__":
    end_with_parent()
    with dask.config.set(DASK_SETTINGS), quiet_dask():
        asyncio.run(work(json.loads(sys.argv[1])))
    os._exit(0)  # without waiting for a task that nobody wants any more
