"""What a user adds to a store with xarray stays, and is no damage."""

import shutil

import numpy as np
import pytest
import xarray as xr

from heatsweep.pipeline import StoreError, Sweep, open_results
from tests.pipeline.models import qubit

SWEEP = Sweep(qubit, axes={"T": [1, 2], "method": ["psa", "fsa"]})

pytestmark = pytest.mark.filterwarnings("ignore:.*[Cc]onsolidated metadata")


@pytest.fixture(params=["DataArray", "Dataset", "unconsolidated"])
def mine(request, fill, store):
    values = (2 * fill(SWEEP).heat_current).rename("mine").drop_attrs()
    added = values.to_dataset().assign_attrs(note="x") if request.param == "Dataset" else values
    added.to_zarr(store, mode="a", consolidated=request.param != "unconsolidated")
    return values


def test_it_opens_and_outlasts_a_run(mine, fill, store, heatsweep):
    np.testing.assert_array_equal(open_results(store)["mine"], mine)
    status = heatsweep("status", store)
    assert (status.status, "damaged" in status.out + status.err) == (0, False)
    with_output = Sweep(qubit, axes=SWEEP.axes, outputs={"twice": "2 * T"})
    np.testing.assert_array_equal(fill(with_output, extend=True)["mine"], mine)
    plain = xr.open_zarr(store)
    np.testing.assert_array_equal(plain["mine"], mine)
    assert plain.attrs["model"].endswith("qubit")


def test_it_opens_in_a_zip_file(mine, store, tmp_path):
    archive = shutil.make_archive(tmp_path / "packed", "zip", store)
    np.testing.assert_array_equal(open_results(archive)["mine"], mine)


def test_the_repair_of_a_lost_top_file_keeps_it(mine, fill, store):
    (store / "zarr.json").unlink()
    with pytest.raises(StoreError, match="damaged"):
        open_results(store)
    np.testing.assert_array_equal(fill(SWEEP)["mine"], mine)
