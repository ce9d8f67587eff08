"""Time and peak memory of large systems, each in a process of its own.

Run it as `python -m benchmarks.sizes`; it draws `build/sizes.png`, and prints `slowdown`.
"""

import json
import os
import resource
import subprocess
import sys
import time
import warnings
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from heatsweep.cluster import ONE_THREAD
from heatsweep.solver import Bath, OpenSystem, converge_levels, qubit_resonator_chain, steady_state
from heatsweep.sweeps import spin_chain

COUPLINGS = [(0.01, 0.5), (0.3, 0.2), (2, 0.3)]
LEVELS = [3, 4, 6, 8, 10, 13, 16, 20]
PATIENCE = 600  # seconds
MOST_BYTES = 12_000_000_000  # of address space for QuTiP, which does not refuse what cannot fit


@dataclass(frozen=True)
class Cost:
    """`error` is the larger of `current_error` and the imbalance, over the current."""

    seconds: float
    gigabytes: float
    current: float
    error: float


def cost(
    model: str, *arguments: float, solver: str = "heatsweep", **options: object
) -> Cost | None:
    """Solve one of `MODELS`, or the chain at "auto" levels, in a new process.

    Return None if time or memory runs out.
    """
    request = json.dumps([model, arguments, solver, options])
    command = [sys.executable, "-m", "benchmarks.sizes", request]
    try:
        reply = subprocess.check_output(command, env=os.environ | ONE_THREAD, timeout=PATIENCE)
    except subprocess.TimeoutExpired:
        return None
    return Cost(*figures) if (figures := json.loads(reply)) else None


def measure() -> dict[tuple[float, float], dict[int, Cost]]:
    """Return the cost of global `psa` on the chain, by couplings and levels."""
    return {pair: {n: cost("chain", *pair, n) for n in LEVELS} for pair in COUPLINGS}


def slowdown(levels: int = LEVELS[-1], repeats: int = 3) -> tuple[float, float]:
    """Return the time at the weakest coupling over that at the next, and its peak memory in GB.

    The two take turns, and each counts with its best time.
    """
    weak, moderate = zip(
        *([cost("chain", *pair, levels) for pair in COUPLINGS[:2]] for _ in range(repeats)),
        strict=True,
    )
    ratio = min(each.seconds for each in weak) / min(each.seconds for each in moderate)
    return ratio, max(each.gigabytes for each in weak)


def draw(costs: dict[tuple[float, float], dict[int, Cost]], path: Path) -> None:
    from matplotlib.figure import Figure

    figure = Figure(figsize=(7, 2.8), layout="constrained")
    dimensions = [4 * n**2 for n in LEVELS]
    panels = {"seconds": "time of a point (s)", "gigabytes": "peak memory (GB)"}
    for axes, (name, label) in zip(figure.subplots(1, 2), panels.items(), strict=True):
        for ((g, g12), by_levels), marker in zip(costs.items(), "os^", strict=True):
            values = [getattr(by_levels[n], name) for n in LEVELS]
            axes.loglog(dimensions, values, marker=marker, label=f"$g={g}$, $g_{{12}}={g12}$")
        axes.set(xlabel="dimension", ylabel=label)
        axes.grid(alpha=0.3)
    figure.axes[1].yaxis.set_major_formatter("{x:g}")
    figure.axes[1].set_yticks([0.2, 0.3, 0.5, 1])
    figure.axes[1].set_yticks([], minor=True)
    figure.axes[1].legend()
    path.parent.mkdir(exist_ok=True)
    figure.savefig(path, dpi=130)


def _random_system(dimension: int) -> OpenSystem:
    matrices = np.random.default_rng(0).normal(size=(3, dimension, dimension))
    hamiltonian, hot, cold = (matrices + matrices.transpose(0, 2, 1)) / np.sqrt(2 * dimension)
    return OpenSystem(hamiltonian, {"hot": Bath(hot, 1.0), "cold": Bath(cold, 0.1)})


MODELS = {
    "chain": lambda g, g12, levels: qubit_resonator_chain(g, g12, levels=levels),
    "spins": lambda length: spin_chain(length, anisotropy=0.5),
    "random": _random_system,
}


def _solve(model: str, arguments: list[float], solver: str, options: dict) -> list[float]:
    warnings.simplefilter("ignore")
    if solver == "qutip":
        from benchmarks.baselines import real_system

        start, error = time.process_time(), np.nan
        resource.setrlimit(resource.RLIMIT_AS, (MOST_BYTES, MOST_BYTES))
        try:
            current = real_system(MODELS[model](*arguments), options["method"])
        except MemoryError:
            return []
    elif model == "auto":
        start = time.process_time()
        found = converge_levels(lambda levels: MODELS["chain"](*arguments, levels), **options)
        current, error = found.result.conserved_current["left"], found.change
    else:
        steady_state(MODELS[model](*arguments), **options)  # loads the kernels that its size needs
        start = time.process_time()
        result = steady_state(MODELS[model](*arguments), **options)
        current, other = result.conserved_current.values()
        error = max(result.current_error, abs(current + other)) / abs(current)
    return [time.process_time() - start, _peak_bytes() / 1e9, current, error]


def _peak_bytes() -> float:
    # On Linux getrusage would count the parent's memory at the time of the fork.
    if (status := Path("/proc/self/status")).exists():
        return 1024.0 * int(status.read_text().split("VmHWM:")[1].split()[0])
    return resource.getrusage(resource.RUSAGE_SELF).ru_maxrss


if __name__ == "__main__":
    if len(sys.argv) > 1:
        print(json.dumps(_solve(*json.loads(sys.argv[1]))))
    else:
        draw(measure(), Path("build/sizes.png"))
        print(
            "weak against moderate coupling: {:.1f} times the time, {:.1f} GB".format(*slowdown())
        )
