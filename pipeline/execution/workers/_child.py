"""The process in which a worker's points are solved. `_supervisor` starts it and talks to it.

Each request on standard input is a pickled `Job`, `Batch` or `Missing` kernel to compile, and gets
one pickled reply. Before that, it reports each kernel that it finds `Missing`.
"""

import functools
import gc
import os
import pickle
import queue
import sys
import threading
import warnings
from contextlib import suppress
from typing import IO, Any

from heatsweep.cluster.shared import follow_parent


def main() -> None:
    incoming, replies = os.fdopen(follow_parent(), "rb"), os.fdopen(os.dup(1), "wb")
    os.dup2(2, 1)  # what a model prints must stay out of the replies
    requests: queue.SimpleQueue[bytes] = queue.SimpleQueue()
    threading.Thread(target=_listen, args=(incoming, requests), daemon=True).start()
    _serve(requests, replies)


def _listen(incoming: IO[bytes], requests: "queue.SimpleQueue[bytes]") -> None:
    """Pass on requests, and end the process once the worker has gone."""
    try:
        while True:
            requests.put(pickle.load(incoming))
    finally:
        os._exit(0)


def _serve(requests: "queue.SimpleQueue[bytes]", replies: IO[bytes]) -> None:
    gc.disable()  # imports make many objects and no garbage
    from heatsweep.solver import TrustWarning
    from heatsweep.solver.shared import (
        Share,
        compile_packed,
        keeping_to,
        on_missing_kernel,
        warm_up,
    )

    from .._point import solve_batch
    from ._batch import Job, Missing, WorkerError

    def send(reply: object) -> None:
        pickle.dump(reply, replies)
        replies.flush()

    @functools.cache  # so each is sent once for a request
    def report(kernel: bytes, is_awaited: bool) -> None:
        send(Missing(kernel, is_awaited))

    warnings.simplefilter("ignore", TrustWarning)  # the store has the flags
    warm_up()  # while the run's process gets ready
    gc.freeze()
    gc.set_threshold(20_000)  # above what a batch's results hold
    gc.enable()
    path, setup, share = list(sys.path), None, None
    with on_missing_kernel(report):
        while True:
            request = pickle.loads(requests.get())
            reply: Any = None
            if isinstance(request, Missing):
                with suppress(Exception):  # the process that needs the kernel shows the error
                    compile_packed(request.kernel)
            elif isinstance(request, Job):
                sys.path[:] = [*path, request.folder]  # for imports inside the model's functions
                share = Share(*request.memory) if request.memory else None
                if request.time_limit is not None:  # which must not cut short the compiler
                    warm_up(thorough=True)
                try:
                    setup = pickle.loads(request.setup)
                except Exception as error:
                    reply = WorkerError(
                        f"The model cannot be loaded on a worker: {type(error).__name__}: {error}. "
                        "Install there the libraries that it imports."
                    )
            else:
                assert setup is not None
                with keeping_to(share):
                    reply = solve_batch(setup, request)
            send(reply)
            report.cache_clear()


if __name__ == "__main__":
    main()
