"""Stores with `levels = "auto"`, whose points stopped at a cap or come from another search."""

import tarfile
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest

from heatsweep.pipeline import StoreError, Sweep, open_results
from tests.solver.test_convergence import oscillator

SWEEP = Sweep(oscillator, {"levels": "auto"}, {"hot": [3.0, 4.0]})


def capped(max_levels):
    return replace(SWEEP, convergence={"max_levels": max_levels})


def test_a_store_with_the_earlier_default_keeps_its_points_and_takes_new_ones_further(fill):
    old = fill(capped(12)).load()
    assert not old.converged.any()
    longer = replace(SWEEP, axes={"hot": [3.0, 4.0, 5.0]})
    fill(longer, extend=True)
    results = fill(longer)  # checks points that stopped at either cap
    np.testing.assert_array_equal(results.heat_current[:2], old.heat_current)
    assert results.converged.values.tolist() == [False, False, True]
    assert results.levels_used[2] > 16


def test_a_changed_model_is_still_seen_at_the_stored_levels(fill, monkeypatch):
    fill(capped(12))
    monkeypatch.setattr(np, "sqrt", lambda x, root=np.sqrt: 1.01 * root(x))
    with pytest.raises(StoreError, match="another model or solver"):
        fill(SWEEP)


@pytest.mark.parametrize(("before", "now"), [(12, 20), (10, 40), (40, 12)])
def test_any_other_change_of_the_cap_is_refused(fill, before, now):
    fill(capped(before))
    with pytest.raises(StoreError, match=f"max_levels was {before} and is now {now}"):
        fill(capped(now))


@pytest.mark.slow
def test_a_store_of_version_0_2_goes_on_with_its_points_as_they_are(fill, tmp_path):
    """That search stopped 1.5% off at g = 6.53, and called no flagged point converged."""
    with tarfile.open(Path(__file__).with_name("auto_0_2.tar.xz")) as archive:
        archive.extractall(tmp_path, filter="data")
    old = open_results(path := tmp_path / "auto.zarr").load()
    assert old.converged.values.tolist() == [[True, False], [True, False]]
    fixed, methods = {"levels": "auto", "g12": 0.123}, ["psa", "fsa"]
    longer = Sweep("qubit_resonator_chain", fixed, {"g": [0.03, 6.53, 1.0], "method": methods})

    fill(longer, path, extend=True)
    results = fill(longer, path)  # checks points of both searches
    np.testing.assert_array_equal(results.heat_current[:2], old.heat_current)
    assert (results.states_used > 0).values.tolist() == [[False] * 2] * 2 + [[True] * 2]

    assert fill(longer, path, retry_failed=True).converged.all()
