"""The cost of `converge_levels`, beside 4 levels and beside a search that solves all states.

Run it as `python -m benchmarks.converged`.
"""

import time
import warnings
from collections import Counter
from collections.abc import Callable
from functools import partial
from itertools import count, product

import numpy as np
from threadpoolctl import threadpool_limits

from benchmarks import sizes
from benchmarks.truncated_models import Build, rabi_chain
from heatsweep.solver import TrustWarning, converge_levels, qubit_resonator_chain, steady_state


def measure(side: int = 41) -> dict[str, float]:
    """Return mean seconds a point over the detuned map, and the peak memory at its edge."""
    axis = np.geomspace(1e-3, 10, side).tolist()
    solvers = {"four": lambda build: steady_state(build(4)), "auto": converge_levels}
    rows = [[partial(_chain, g, g12) for g12 in axis] for g in axis]
    peak = max(sizes.cost("auto", 10, g12).gigabytes for g12 in (1e-3, 0.03, 1, 10))
    return _seconds(solvers, rows) | {"gigabytes": peak}


def measure_rabi() -> dict[str, float]:
    """Return mean seconds a point for a chain that conserves only the parity."""
    couplings = product((0.01, 0.1, 0.5, 1.5), (0.01, 0.3))
    rows = [[partial(rabi_chain, g=g, g12=g12)] for g, g12 in couplings]
    return _seconds({"whole": _raise_levels_alone, "auto": converge_levels}, rows)


def _chain(g: float, g12: float, levels: int) -> object:
    return qubit_resonator_chain(g, g12, levels=levels)


def _raise_levels_alone(build: Build) -> None:
    """Solve all states with one level more each time, until a step moves the current by 1e-3.

    This is the search of version 0.2. It had no measure of the cut-off, so that is turned off.
    """
    last = np.inf
    for levels in count(3):
        vars(system := build(levels))["_modes"] = ()
        current = steady_state(system).conserved_current["left"]
        if abs(current - last) < 1e-3 * abs(current):
            return
        last = current


def _seconds(solvers: dict[str, Callable], rows: list[list[Build]]) -> dict[str, float]:
    seconds = Counter()
    with threadpool_limits(1), warnings.catch_warnings(action="ignore", category=TrustWarning):
        for solve, row in product(solvers.values(), (rows[0], rows[-1])):  # loads the kernels
            solve(row[0])
        for row, (name, solve) in product(rows, solvers.items()):
            start = time.process_time()
            for build in row:
                solve(build)
            seconds[name] += time.process_time() - start
    return {name: total / sum(map(len, rows)) for name, total in seconds.items()}


if __name__ == "__main__":
    print(measure(), measure_rabi())
