import json
import warnings
from importlib.metadata import version

import numpy as np
import pytest
import xarray as xr

from heatsweep.pipeline import Sweep, run
from heatsweep.pipeline.execution._recheck import POINTS
from heatsweep.solver import (
    TRUST_MEASURES,
    OpenSystem,
    converge_levels,
    qubit_resonator_chain,
    steady_state,
)
from tests.pipeline.models import EXCITED, calls, qubit, qubit_current
from tests.pipeline.watching import snapshot

pytestmark = pytest.mark.filterwarnings("ignore::heatsweep.solver.TrustWarning")

OMEGAS = {"omega": {"linear": [0.5, 2], "points": 30}}


@pytest.mark.slow
def test_a_run_on_its_own_cluster_gives_the_closed_form(store, capsys):
    results = run(Sweep(qubit, axes={**OMEGAS, "T": [0.5, 1, 2]}), store, workers=1)
    expected = qubit_current(results.omega, results["T"])
    np.testing.assert_allclose(results.heat_current.sel(bath="hot"), expected, rtol=1e-10)
    out, err = capsys.readouterr()
    assert not out
    assert "90 of 90 points" in err
    assert "90 points: 90 ok" in err


@pytest.mark.slow
def test_every_variable_is_the_solvers(fill_on_workers):
    axes = {"approach": ["local", "global"], "method": ["fsa", "unified"], "g": [0.001, 1]}
    results = fill_on_workers(Sweep("qubit_resonator_chain", {"levels": 3}, axes))
    assert results.heat_current.dims == (*axes, "bath")
    assert results.flags.any()
    for index in np.ndindex(2, 2, 2):
        at = {name: axes[name][i] for name, i in zip(axes, index, strict=True)}
        stored = results.sel(at)
        solved = steady_state(qubit_resonator_chain(at.pop("g"), levels=3), **at)
        for name in ("heat_current", "conserved_current"):
            assert stored[name].to_series().to_dict() == pytest.approx(getattr(solved, name), abs=0)
        for name in ("negativity", "entropy_production"):
            assert stored[name] == pytest.approx(getattr(solved, name), abs=1e-15)
        assert 0 < stored.current_error < 1e-12
        for name, measure in solved.trust.items():
            assert stored.get(name, np.nan) == pytest.approx(measure, nan_ok=True)
        masks = zip(stored.flags.flag_meanings.split(), stored.flags.flag_masks, strict=True)
        assert {name for name, mask in masks if stored.flags & mask} == set(solved.flags)


def test_plain_xarray_opens_a_store_without_a_warning(fill, store):
    axes = {"method": ["psa", "fsa"], "flip": [False, True], "n": [1, 2], "omega": [1, 2.5]}
    fill(Sweep(qubit, {"T": 2}, axes))
    with warnings.catch_warnings():
        warnings.simplefilter("error")
        results = xr.open_zarr(store).load()
    assert {name: results[name].values.tolist() for name in axes} == axes
    assert [results[name].dtype.kind for name in ("flip", "n", "omega", "status")] == list("bifi")
    assert results.status.flag_values == [0, 1, 2, 3]
    assert results.status.flag_meanings == "pending ok failed non_unique"
    assert all({"long_name", "units"} <= set(each.attrs) for each in results.data_vars.values())
    assert {measure.name for measure in TRUST_MEASURES} == set(results.flags.flag_meanings.split())
    trust = steady_state(qubit()).trust
    assert {name for name in trust if not np.isnan(trust[name])} <= set(results)
    assert results.format_version == 2
    assert json.loads(results.parameters).items() >= {"T": 2, "psa_cutoff": 1e4, "tag": ""}.items()
    assert json.loads(results.definition)["axes"] == axes
    assert json.loads(results.versions)["zarr"] == version("zarr")


def test_plain_xarray_plots_a_map(fill, store):
    pyplot = pytest.importorskip("matplotlib.pyplot")
    pyplot.switch_backend("agg")
    fill(Sweep(qubit, axes={"method": ["psa", "fsa"], "T": [1, 2], "omega": [1, 2, 3]}))
    mesh = xr.open_zarr(store).heat_current.sel({"bath": "hot", "method": "psa"}).plot()
    pyplot.close(mesh.figure)
    assert mesh.get_array()[1, 2] == pytest.approx(qubit_current(3, 2))


def test_a_sweep_without_axes_is_one_point(fill):
    results = fill(Sweep(qubit, {"omega": 2}))
    assert results.status.shape == ()
    assert results.heat_current.sel(bath="hot") == pytest.approx(qubit_current(2, 1))


def test_seven_axes_of_every_type_reach_model_and_solver(fill):
    axes = {
        "tag": ["a", "é"],
        "flip": [True, False],
        "n": [1, 2],
        "omega": [1.0, 1.5],
        "psa_cutoff": [0, np.inf],
        "lamb_shift": [True, False],
        "cluster_width": [None, 0.1],
    }
    results = fill(Sweep(qubit, axes=axes))
    assert results.cluster_width.values.tolist() == ["None", "0.1"]
    expected = qubit_current(results.omega, 1) * results.n**2 * xr.where(results.flip, -1, 1)
    np.testing.assert_allclose(results.heat_current.sel(bath="hot") / expected, 1, rtol=1e-9)
    # Only the finite window drops the pair of frequencies ω and −ω.
    assert (results.secular_ratio.sel(psa_cutoff=np.inf) == 0).all()


def test_expectation_values_are_stored(fill):
    results = fill(Sweep(qubit, {"T": 0.1}, OMEGAS))
    thermal = 1 / (1 + np.exp(results.omega / 0.1))
    np.testing.assert_allclose(results.expectation.sel(observable="excited"), thermal, rtol=1e-8)


def test_points_may_name_different_baths_and_observables(fill, store):
    def growing(count):
        baths = {f"bath {i}": qubit().baths["hot"] for i in range(count + 1)}
        return OpenSystem(
            EXCITED, baths, observables={f"x{i}": i * np.eye(2) for i in range(count)}
        )

    fill(Sweep(growing, axes={"count": [0]}), store.with_name("first"))
    results = fill(Sweep(growing, axes={"count": [0, 1, 3]}), reuse=store.with_name("first"))
    assert results.heat_current.notnull().sum("bath").values.tolist() == [1, 2, 4]
    np.testing.assert_allclose(results.expectation, [[np.nan] * 3, [0, np.nan, np.nan], [0, 1, 2]])


def test_a_second_run_checks_a_few_points_and_writes_nothing(fill, store, tmp_path):
    sweep = Sweep(qubit, {"log": str(log := tmp_path / "log")}, OMEGAS)
    first, files = fill(sweep), snapshot(store)
    xr.testing.assert_identical(fill(sweep), first)
    assert calls(log) == 30 + POINTS
    assert snapshot(store) == files


@pytest.mark.slow
def test_a_grid_of_several_chunks_has_each_value_in_its_place(fill_on_workers, store):
    axes = {"T": np.linspace(0.5, 2, 3), "omega": np.linspace(0.5, 2, 2800)}
    results = fill_on_workers(Sweep(qubit, axes=axes))
    assert xr.open_zarr(store).status.encoding["chunks"] == (2, 2800)
    expected = qubit_current(results.omega, results["T"]).transpose("T", "omega")
    np.testing.assert_allclose(results.heat_current.sel(bath="hot"), expected, rtol=1e-10)


def test_levels_auto_stores_the_levels_used_and_the_last_change(fill):
    axes = {"levels": [3, "AUTO"], "T_left": [0.2, 2]}
    settings = {"tolerance": 1e-2, "max_levels": 5}
    results = fill(Sweep("qubit_resonator_chain", axes=axes, convergence=settings))
    automatic = results.sel(levels="auto")
    assert automatic.converged.values.tolist() == [True, False]
    assert automatic.levels_used.values.tolist() == [5, 5]
    assert 0 < automatic.states_used[0] < 4 * 5**2
    hot = converge_levels(lambda n: qubit_resonator_chain(T_left=2, levels=n), **settings)
    assert automatic.levels_change[1] == pytest.approx(hot.change)
    assert automatic.heat_current[1, 0] == pytest.approx(hot.result.heat_current["left"])
    fixed = steady_state(qubit_resonator_chain(T_left=2, levels=3))
    assert results.heat_current.sel(levels="3")[1, 0] == pytest.approx(fixed.heat_current["left"])


@pytest.mark.slow
def test_each_worker_has_one_blas_thread(fill_on_workers):
    def counting():
        from threadpoolctl import threadpool_info

        return qubit(omega=max(pool["num_threads"] for pool in threadpool_info()))

    assert fill_on_workers(Sweep(counting)).heat_current[0] == pytest.approx(qubit_current(1, 1))
