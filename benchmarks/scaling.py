"""How the time, the memory and the files of a run grow from 1e5 to 1e6 trivial points.

Run it as `python -m benchmarks.scaling`.
"""

import sys
import tempfile
import time
from contextlib import suppress
from pathlib import Path

import psutil

from heatsweep.pipeline import open_results

MODEL = """
import numpy as np
from heatsweep.solver import Bath, OpenSystem

FLIP = 1 - np.eye(2)
QUBIT = OpenSystem(np.diag([0.0, 1.0]), {"hot": Bath(FLIP, 1.0), "cold": Bath(FLIP, 0.1)})

def build(x, y):
    return QUBIT
"""

SWEEP = """
model = "model.py:build"
[axes]
x = {{ linear = [0, 1], points = {rows} }}
y = {{ linear = [0, 1], points = 1000 }}
"""


def measure(points: int = 100_000) -> dict[str, float]:
    """Figures for a run of `points` and for one of ten times as many, and their ratios."""
    small, large = _run(points), _run(10 * points)
    return {
        **{f"small_{name}": value for name, value in small.items()},
        **{f"large_{name}": value for name, value in large.items()},
        **{f"{name}_ratio": large[name] / small[name] for name in ("seconds", "run_mb", "all_mb")},
    }


def _run(points: int) -> dict[str, float]:
    """`run_mb` is the peak memory of the run's own process; `all_mb` includes its workers."""
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        (folder / "model.py").write_text(MODEL)
        (folder / "grid.toml").write_text(SWEEP.format(rows=points // 1000))
        command = [sys.executable, "-m", "heatsweep.pipeline", "run", "grid.toml", "--workers", "2"]
        start, own, total = time.perf_counter(), 0, 0
        process = psutil.Popen(command, cwd=folder, stdout=sys.stderr)
        while process.poll() is None:
            with suppress(psutil.NoSuchProcess):
                sizes = [p.memory_info().rss for p in (process, *process.children(recursive=True))]
                own, total = max(own, sizes[0]), max(total, sum(sizes))
            time.sleep(0.1)
        seconds = time.perf_counter() - start
        if process.returncode or (open_results(folder / "grid.zarr").status != 1).any():
            raise RuntimeError("the run did not solve every point")
        files = sum(path.is_file() for path in (folder / "grid.zarr").rglob("*"))
    return {
        "points": points,
        "seconds": seconds,
        "run_mb": own / 1e6,
        "all_mb": total / 1e6,
        "files": files,
    }


if __name__ == "__main__":
    for figure, value in measure().items():
        print(f"{figure:14} {value:,.7g}")
