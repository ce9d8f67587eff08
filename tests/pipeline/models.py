"""Models for sweeps to run: a qubit between two baths, whose current has a closed form."""

import ctypes
import os
import signal
import time
from pathlib import Path

import numpy as np

from heatsweep.solver import Bath, OpenSystem

SIGMA_X = np.array([[0.0, 1.0], [1.0, 0.0]])
EXCITED = np.diag([0.0, 1.0])


def qubit(omega=1.0, T=1.0, log=None, tag="", flip=False, n=1):
    """With `log`, each call adds a line to that file."""
    if log:
        with Path(log).open("a") as file:
            file.write(f"{omega} {T}\n")
    hot, cold = (0.1, T) if flip else (T, 0.1)
    baths = {"hot": Bath(SIGMA_X, hot, alpha=0.01 * n), "cold": Bath(SIGMA_X, cold, alpha=0.01 * n)}
    return OpenSystem(omega * EXCITED, baths, observables={"excited": EXCITED})


def qubit_current(omega, T):
    rate = 2 * np.pi * 0.01**2 * 0.1 * omega / (1 + (omega / 100) ** 2)
    hot, cold = 1 / np.expm1(omega / T), 1 / np.expm1(omega / 0.1)
    return omega * rate * (hot - cold) / (2 * hot + 2 * cold + 2)


def troubled(omega=1.0, T=1.0, trouble="raise", low=2.0, high=2.0, flag=None, log=None):
    """Misbehaves for omega from `low` to `high`; with `flag`, only while that file exists."""
    if low <= omega <= high and (flag is None or Path(flag).exists()):
        match trouble:
            case "raise":
                qubit(omega, T, log)
                raise RuntimeError(f"no good at {omega}")
            case "quit":
                raise SystemExit(3)
            case "nothing":
                return None
            case "exit":
                os._exit(7)
            case "segfault":
                os.kill(os.getpid(), signal.SIGSEGV)
            case "hang":  # in compiled code that holds the interpreter's lock
                Path(log).write_text(str(os.getpid()))
                ctypes.PyDLL(None).sleep(3600)
            case "slow":
                time.sleep(0.05)
            case "killed once":
                Path(flag).unlink()
                os.kill(os.getpid(), signal.SIGKILL)
            case "worker killed once":
                Path(flag).unlink()
                os.kill(os.getppid(), signal.SIGKILL)
                time.sleep(3600)
    return qubit(omega, T, log)


def calls(log):
    return len(log.read_text().splitlines()) if log.exists() else 0
