"""Worker processes on this machine, started again when they crash.

Dask's nanny does the same through `multiprocessing`, which runs the user's script again in each
worker, passes Ctrl-C on to them, and changes this process's environment. Plain subprocesses don't.
"""

import json
import os
import subprocess
import sys
import threading
from collections.abc import Mapping
from typing import IO, Any, Self

from ._connection import ClusterError
from ._threads import ONE_THREAD

JOINED = "heatsweep: worker joined"
START_ATTEMPTS = 3


class Pool:
    """Keeps one `_worker` process alive for each name, inside a `with` block.

    `options` are keywords of `distributed.Worker`. A worker that ends cleanly is not replaced.
    """

    def __init__(self, names: list[str], options: Mapping[str, Any]) -> None:
        self._options = options
        self._lock = threading.Lock()
        self._closed = False
        self._failure: str | None = None
        self._processes: dict[str, subprocess.Popen[str]] = {}
        self._keepers = [
            threading.Thread(target=self._keep, args=(name,), daemon=True) for name in names
        ]

    def __enter__(self) -> Self:
        for keeper in self._keepers:
            keeper.start()
        return self

    def __exit__(self, *_: object) -> None:
        with self._lock:
            self._closed = True
            for process in self._processes.values():
                process.kill()
        self.wait()

    def wait(self) -> None:
        """Return when every worker has ended for good."""
        for keeper in self._keepers:
            keeper.join()

    def check(self) -> None:
        """Raise `ClusterError` if workers die before they join the scheduler."""
        if self._failure is not None:
            raise ClusterError(f"Workers die as they start. {self._failure}")

    def _keep(self, name: str) -> None:
        failed_starts = 0
        while failed_starts < START_ATTEMPTS:
            try:
                with self._lock:
                    if self._closed:
                        return
                    process = self._processes[name] = self._start(name)
            except OSError as error:
                self._failure = str(error)
                return
            assert process.stdin is not None
            assert process.stdout is not None
            with process.stdin:
                last_words = _await_joining(process.stdout)
                threading.Thread(target=_relay, args=(process.stdout,), daemon=True).start()
                status = process.wait()
            if status == 0:
                return
            failed_starts = 0 if last_words is None else failed_starts + 1
        self._failure = f"The last one ended with status {status}:\n{last_words}"

    def _start(self, name: str) -> subprocess.Popen[str]:
        options = json.dumps({**self._options, "name": name})
        # With this process's import path, workers find the modules that it finds.
        path = os.pathsep.join(map(os.path.abspath, sys.path))
        return subprocess.Popen(
            [sys.executable, "-P", "-u", "-m", "heatsweep.cluster._worker", options],
            env={**os.environ, **ONE_THREAD, "PYTHONPATH": path},
            stdin=subprocess.PIPE,  # never written to: the worker ends when it closes
            stdout=subprocess.PIPE,
            stderr=subprocess.STDOUT,
            errors="replace",
            start_new_session=True,  # Ctrl-C is for the run alone, which then ends its workers
        )


def _await_joining(output: IO[str]) -> str | None:
    """None once the worker has joined its scheduler; the end of its output if it dies first."""
    lines = []
    for line in output:
        if line.rstrip().endswith(JOINED):
            return None
        lines.append(line)
    return "".join(lines[-10:]).rstrip()


def _relay(output: IO[str]) -> None:
    """Pass on what a model prints. Standard output is kept for results."""
    with output:
        for line in output:
            sys.stderr.write(line)
