"""`make bench`: every speed and memory figure of docs/performance.md, as one table."""

import platform
import subprocess
import sys
import tempfile
from collections.abc import Iterator
from pathlib import Path

import numpy as np
import qutip

from benchmarks import points, scaling, sizes, sweep

Row = tuple[str, str, str]


def main() -> None:
    print(f"{_processor()}, Python {platform.python_version()}, QuTiP {qutip.__version__}\n")
    print("| what | target | measured |\n|---|---|---|")
    for rows in (_points(), _sweeps(), _imports(), _truncations(), _other_systems()):
        for row in rows:
            print("|", " | ".join(row), "|", flush=True)


def _points() -> Iterator[Row]:
    found = points.measure()
    ms = {name: 1e3 * seconds for name, seconds in found.items()}
    for name, what, target in (
        ("psa", "global `psa`", "60 times faster; the goal is 100"),
        ("local", "local", "20 times faster"),
    ):
        yield (
            f"{what}, 4 levels, against QuTiP",
            target,
            f"{ms[f'qutip_{name}'] / ms[name]:.0f} times: {ms[name]:.2f} ms against "
            f"{ms[f'qutip_{name}']:.0f} ms; currents agree to {found[f'{name}_mismatch']:.0e}",
        )
    for name in ("unified", "fsa"):
        yield f"global `{name}`", "no slower than `psa`", f"{ms[name] / ms['psa']:.2f} of its time"
    for name, approach in (("psa", "global"), ("local", "local")):
        corners = [(g, g12) for g in (1e-3, 0.1, 10) for g12 in (1e-3, 0.5, 10)]
        peak = max(sizes.cost("chain", *pair, 10, approach=approach).gigabytes for pair in corners)
        yield (
            f"10 levels, {approach} `psa`",
            "at most 300 times 4 levels, under 1 GB",
            f"{ms[f'{name}_10'] / ms[name]:.0f} times: {ms[f'{name}_10']:.0f} ms; {peak:.2f} GB",
        )


def _sweeps() -> Iterator[Row]:
    found = sweep.measure()
    yield (
        f"a sweep of {found['points']:,} points on 2 workers, against a bare loop",
        "1.7 times faster",
        f"{found['speedup']:.2f} times: {found['sweep_seconds']:.0f} s against "
        f"{found['loop_seconds']:.0f} s; two bare loops at once reach {found['ceiling']:.2f}",
    )
    found = scaling.measure()
    yield (
        "a trivial model, from 100,000 to 1,000,000 points",
        "time at most 10 times, memory under 1.5 times, under 1,000 files",
        f"time {found['seconds_ratio']:.1f} times, the run's memory {found['run_mb_ratio']:.2f} "
        f"times, {found['large_files']:.0f} files",
    )


def _imports() -> Iterator[Row]:
    with tempfile.TemporaryDirectory() as folder:

        def heatsweep(*arguments: str) -> str:
            command = [sys.executable, "-X", "importtime", "-m", "heatsweep.pipeline", *arguments]
            done = subprocess.run(command, cwd=folder, capture_output=True, text=True, check=True)
            return done.stderr

        Path(folder, "one.toml").write_text('model = "qubit_resonator_chain"')
        heatsweep("run", "one.toml", "-o", "one.zarr")
        imported = heatsweep("--help") + heatsweep("status", "one.zarr")
    heavy = [name for name in ("heatsweep.solver", "distributed.scheduler") if name in imported]
    yield (
        "`heatsweep --help`, `heatsweep status`",
        "import neither the solver nor Dask's scheduler",
        f"import {' and '.join(heavy) or 'neither'}",
    )


def _truncations() -> Iterator[Row]:
    costs = sizes.measure()
    sizes.draw(costs, Path("build/sizes.png"))
    for levels, target in ((16, "to 1e-6, under 4 GB"), (20, "the goal")):
        for pair, by_levels in costs.items():
            cost = by_levels[levels]
            yield (
                f"{levels} levels, global `psa`, (g, g12) = {pair}",
                target,
                f"{cost.seconds:.1f} s, {cost.gigabytes:.1f} GB, to {cost.error:.0e}",
            )


def _other_systems() -> Iterator[Row]:
    for what, model, size, method in (
        ("a spin chain of 8 (dimension 256), `psa`", "spins", 8, "psa"),
        ("a dense random system of dimension 100, `redfield`", "random", 100, "redfield"),
    ):
        ours = sizes.cost(model, size, method=method)
        theirs = sizes.cost(model, size, method=method, solver="qutip")
        measured = f"{ours.seconds:.2f} s, {ours.gigabytes:.1f} GB; QuTiP "
        if theirs is None:
            measured += f"did not finish in {sizes.PATIENCE} s and {sizes.MOST_BYTES / 1e9:.0f} GB"
        else:
            plain = sizes.cost(model, size, method=method, lamb_shift=False)
            np.testing.assert_allclose(theirs.current, plain.current, rtol=1e-6)
            measured += f"{theirs.seconds:.0f} s, {theirs.gigabytes:.1f} GB, the same current"
        yield what, "solved", measured


def _processor() -> str:
    if (info := Path("/proc/cpuinfo")).exists() and "model name" in (text := info.read_text()):
        return text.split("model name")[1].splitlines()[0].strip(" \t:")
    return platform.processor()


if __name__ == "__main__":
    main()
