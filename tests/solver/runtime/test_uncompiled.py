"""The first small points of an installation wait for no compiler, and give the same numbers."""

import itertools
import json
import os
import subprocess
import sys
import warnings
from pathlib import Path
from types import SimpleNamespace

import numba
import numpy as np
import pytest

from heatsweep import solver, sweeps
from heatsweep.solver import Bath, OpenSystem, SolverOptions, TrustWarning, qubit_resonator_chain
from heatsweep.solver._steady_state import find_steady_state
from heatsweep.solver.runtime import _uncompiled
from heatsweep.solver.runtime._kernel import kernel
from heatsweep.solver.runtime._missing import on_missing_kernel
from heatsweep.solver.runtime._uncompiled import uncompiled_at_first
from tests.solver.systems import SX, SZ, random_system


def total(values):
    out = values[0]
    for k in range(1, len(values)):
        out += values[k]
    return out


def reciprocal(x):
    return 1.0 / x


@pytest.fixture(autouse=True)
def new_installation(monkeypatch, tmp_path):
    monkeypatch.setattr(numba.config, "CACHE_DIR", str(tmp_path))
    monkeypatch.setattr(_uncompiled, "_seconds_left", np.inf)


def test_numbas_dispatcher_calls_what_compile_returns():
    compiled = kernel(total)
    assert repr(uncompiled_at_first(compiled)(np.ones(3))) == "3.0"
    assert not compiled.signatures
    assert compiled(np.ones(3)) == 3
    assert compiled.signatures


def test_a_kernel_on_disk_is_loaded():
    kernel(total)(np.ones(3))
    uncompiled_at_first(again := kernel(total))(np.ones(3))
    assert again.stats.cache_hits


def test_work_that_outlasts_the_time_is_done_again_from_its_start(monkeypatch):
    monkeypatch.setattr(_uncompiled, "_seconds_left", 1e-12)
    compiled, starts = kernel(total), []

    @uncompiled_at_first
    def work():
        starts.append(1)
        return compiled(np.ones(3))

    assert (work(), len(starts), len(compiled.signatures)) == (3, 2, 1)
    assert not _uncompiled._seconds_left


@pytest.mark.parametrize(
    ("function", "argument", "expected"),
    [(total, np.uint8([200, 200]), 400), (reciprocal, 0.0, np.inf)],
)
def test_where_python_differs_from_compiled_code_the_compiler_decides(function, argument, expected):
    assert uncompiled_at_first(kernel(function))(argument) == expected


@pytest.mark.parametrize(("points", "is_compiled"), [(20, False), (2000, True)])
def test_a_sweep_stays_uncompiled_only_at_a_pace_that_beats_the_compiler(
    monkeypatch, points, is_compiled
):
    ticks = itertools.count(step=0.01)  # a call reads the clock three times
    monkeypatch.setattr(_uncompiled, "time", SimpleNamespace(perf_counter=lambda: next(ticks)))
    monkeypatch.setattr(_uncompiled, "_seconds_left", 0.1)
    monkeypatch.setattr(_uncompiled, "_reserve", 10.0)
    monkeypatch.setattr(_uncompiled, "_compiler_seconds", 0.0)
    compiled = kernel(total)
    for _ in range(20):
        _uncompiled.allow_for_point(points)
        assert uncompiled_at_first(compiled)(np.ones(3)) == 3
    assert bool(compiled.signatures) == is_compiled


def test_a_listener_hears_of_a_missing_kernel_and_of_the_wait_for_it():
    heard = []
    with on_missing_kernel(lambda _, is_awaited: heard.append(is_awaited)):
        uncompiled_at_first(kernel(total))(np.ones(3))
        kernel(total)(np.ones(3))
        kernel(total)(np.ones(3))  # from the disk
    assert heard == [False, True]


def other_functions():
    system, start = sweeps.two_qubits(), np.eye(4) / 4
    equation = solver.master_equation(system, method="unified")
    return [
        *solver.evolve(system, start, [0, 100]).heat_current["left"],
        # Not QuTiP's default, the trace norm, which takes the square root of rounding errors.
        equation.liouvillian.norm("fro"),
        solver.steady_state(system).state.purity(),
        sum(each.norm("fro") for each in equation.jump_operators["left"]),
        *solver.bohr_spectrum(system).cluster_frequencies,
        len(solver.symmetry_blocks(system, system.hamiltonian, method="fsa")),
        solver.negativity(np.diag([1.5, -0.5])),
        solver.gibbs_state(system.hamiltonian, 1.0).purity(),
    ]


def assorted_results():
    function = {"b": Bath(SX, 1.0, spectral_density=lambda w: w * np.exp(-w)), "c": Bath(SX, 0.0)}
    small = qubit_resonator_chain(levels=2)
    cases = [
        (qubit_resonator_chain(), {}),
        (small, {"approach": "local"}),
        (small, {"method": "unified", "noise": True}),
        (random_system(0, d=4), {"method": "redfield"}),
        (sweeps.two_qubits(), {"method": "ule"}),
        (sweeps.double_dot_engine(), {"method": "fsa", "noise": True}),
        (sweeps.three_level_maser(), {}),
        (OpenSystem(SZ, function), {}),
    ]
    solve = uncompiled_at_first(find_steady_state)
    warnings.simplefilter("ignore", TrustWarning)
    results = [solve(system, SolverOptions(**options)) for system, options in cases]
    return [[r.conserved_current, r.current_noise or {}, r.trust] for r in results]


@pytest.mark.slow
def test_a_new_installation_gives_the_same_numbers_and_compiles_nothing(tmp_path):
    code = (
        "import json, tests.solver.runtime.test_uncompiled as t; "
        "t._uncompiled._seconds_left = 1e9; "
        "print(json.dumps([t.other_functions(), *t.assorted_results()]))"
    )
    done = subprocess.run(
        [sys.executable, "-c", code],
        env=os.environ | {"NUMBA_CACHE_DIR": str(tmp_path)},
        cwd=Path(__file__).parents[3],
        capture_output=True,
        text=True,
    )
    assert (done.returncode, done.stderr) == (0, "")
    assert not list(tmp_path.rglob("*.nbc"))
    _uncompiled.compile_from_now_on()
    others, *results = json.loads(done.stdout)
    assert others == pytest.approx(other_functions(), rel=1e-9, abs=1e-15)
    for found, expected in zip(results, assorted_results(), strict=True):
        for part in (0, 1):
            assert found[part] == pytest.approx(expected[part], rel=1e-9, abs=0)
        assert found[2] == pytest.approx(expected[2], rel=1e-6, abs=1e-9, nan_ok=True)
