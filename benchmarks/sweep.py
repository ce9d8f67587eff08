"""A whole `heatsweep run` on two workers, against a bare loop over the same points.

Run it as `python -m benchmarks.sweep`, on a quiet machine with two cores or more.
"""

import os
import subprocess
import sys
import tempfile
import time
from pathlib import Path

import numpy as np

from heatsweep.cluster import ONE_THREAD
from heatsweep.pipeline import open_results

SWEEP = """
model = "qubit_resonator_chain"
[axes]
g = {{ log = [1e-3, 10], points = {rows} }}
g12 = {{ log = [1e-3, 10], points = {columns} }}
"""

# The loop's imports and first point are not timed, though the run's are.
BARE_LOOP = """
import time, warnings
import numpy as np
from heatsweep.solver import qubit_resonator_chain, steady_state

warnings.simplefilter("ignore")
steady_state(qubit_resonator_chain())
gs, g12s = (np.geomspace(1e-3, 10, count).tolist() for count in ({rows}, {columns}))
start = time.perf_counter()
currents = [
    steady_state(qubit_resonator_chain(g, g12)).heat_current["left"] for g in gs for g12 in g12s
]
print(time.perf_counter() - start)
np.save("currents.npy", currents)
"""


def measure(rows: int = 250, columns: int = 200) -> dict[str, float]:
    """The seconds that each takes over the detuned global `psa` map, and their ratio."""
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        loop = float(_python(folder, "-c", BARE_LOOP.format(rows=rows, columns=columns)))
        (folder / "map.toml").write_text(SWEEP.format(rows=rows, columns=columns))
        start = time.perf_counter()
        _python(folder, "-m", "heatsweep.pipeline", "run", "map.toml", "--workers", "2")
        sweep = time.perf_counter() - start
        stored = open_results(folder / "map.zarr").heat_current.sel(bath="left")
        np.testing.assert_allclose(stored.values.ravel(), np.load(folder / "currents.npy"), 1e-9)
    return {
        "points": rows * columns,
        "loop_seconds": loop,
        "sweep_seconds": sweep,
        "speedup": loop / sweep,
    }


def _python(folder: Path, *arguments: str) -> str:
    command, environment = [sys.executable, *arguments], os.environ | ONE_THREAD
    return subprocess.check_output(command, cwd=folder, env=environment, text=True)


if __name__ == "__main__":
    for figure, value in measure().items():
        print(f"{figure:14} {value:,.6g}")
