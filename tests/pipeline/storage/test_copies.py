"""Stores that xarray has saved again, and stores that have lost only metadata."""

import shutil
from pathlib import Path

import numpy as np
import pytest
import xarray as xr

from heatsweep.pipeline import StoreError, load_sweep, open_results
from heatsweep.pipeline.storage._store import Store
from tests.pipeline.models import qubit_current

pytestmark = pytest.mark.filterwarnings("ignore:Consolidated metadata", "ignore:The data type")

HERE = Path(__file__).parent
FIRST = HERE / "version_1"


@pytest.fixture(scope="module")
def released():
    return xr.open_zarr(FIRST / "store.zarr", chunks=None).load()


@pytest.mark.slow
@pytest.mark.parametrize("tiles", [False, True])
def test_a_whole_copy_of_format_1_is_reused_and_resumed(released, fill, store, heatsweep, tiles):
    encoding = {name: {"chunks": (2, 2, 1)[: released[name].ndim]} for name in released}
    released.to_zarr(store, encoding=encoding if tiles else None)
    assert "3 ok" in heatsweep("status", store).out
    sweep, done = load_sweep(FIRST / "sweep.toml"), released.status.values != 0
    for results in (fill(sweep, store.with_name("new"), reuse=store), fill(sweep)):
        assert results.status.values.tolist() == [[1, 1, 2], [1, 1, 2]]
        for name in released:
            np.testing.assert_array_equal(results[name].values[done], released[name].values[done])
        expected = qubit_current(np.array([[1, 2], [1, 2]]), 2)
        np.testing.assert_allclose(results.heat_current[:, :2, 0], expected, rtol=1e-10)
    np.testing.assert_array_equal(xr.open_zarr(store).heat_current, results.heat_current)
    assert sorted(file.name for file in (store / "seconds").iterdir()) == ["c.0.0", "zarr.json"]


@pytest.mark.slow
@pytest.mark.parametrize(
    "change",
    [
        lambda data: data.isel(omega=0),
        lambda data: data.isel(bath=0),
        lambda data: data.transpose("omega", ...),
        lambda data: data.assign(status=data.status.where(data.omega > 1)),
    ],
)
def test_a_rearranged_copy_can_only_be_opened(released, store, change):
    (changed := change(released).drop_encoding()).to_zarr(store)
    np.testing.assert_array_equal(open_results(store).heat_current, changed.heat_current)
    with pytest.raises(StoreError, match="a copy that another program has saved"):
        Store(store)


def test_a_copy_that_has_lost_a_chunk_lends_no_point(released, store):
    released.to_zarr(store)
    shutil.rmtree(store / "heat_current" / "c")
    with pytest.raises(StoreError, match="heat_current/c/0/0/0 is missing"):
        Store(store)


@pytest.mark.parametrize("version", [1, 2])
def test_lost_metadata_of_an_array_is_named_and_restored(fill, store, heatsweep, version):
    shutil.copytree(HERE / f"version_{version}" / "store.zarr", store)
    sweep = load_sweep(HERE / f"version_{version}" / "sweep.toml")
    for _ in ("unfinished", "finished"):
        assert "other Zarr readers" not in heatsweep("status", store).err
        (store / "heat_current" / "zarr.json").unlink()
        (store / "omega" / "zarr.json").write_text('{"zarr_fo')
        answer = heatsweep("status", store)
        assert answer.status == 0
        assert "omega/zarr.json; heat_current/zarr.json" in answer.err
        results = fill(sweep)
        plain = xr.open_zarr(store, consolidated=False)
        np.testing.assert_array_equal(plain.heat_current, results.heat_current)


@pytest.mark.parametrize("packing", ["folder", "zipped folder", "zipped contents"])
@pytest.mark.parametrize("kind", ["store", "added", "copy", "zarr 2", "selection"])
def test_stores_and_copies_open_however_they_are_packed(kind, packing, store, heatsweep):
    original = open_results(HERE / "version_2" / "store.zarr")
    if kind in ("store", "added"):
        shutil.copytree(HERE / "version_2" / "store.zarr", store)
        if kind == "added":
            original.negativity.rename("mine").to_zarr(store, mode="a")
    else:
        copy = original[["conserved_current"]] if kind == "selection" else original
        copy.to_zarr(store, zarr_format=2 if kind == "zarr 2" else 3)
    path = store
    if packing != "folder":
        inside = (store.parent, store.name) if packing == "zipped folder" else (store,)
        path = shutil.make_archive(str(store.with_name("packed")), "zip", *inside)
    opened = open_results(path)
    np.testing.assert_array_equal(opened.conserved_current, original.conserved_current)
    assert ("mine" in opened) == (kind == "added")
    assert heatsweep("export", path, "-o", store.with_name("out.csv")).status == 0
