"""Datasets in the store's format, with currents that a test chooses."""

import json

import numpy as np
import xarray as xr

STATUS = {"flag_values": [0, 1, 2, 3], "flag_meanings": "pending ok failed non_unique"}


def log_axis(low, high, points):
    return xr.Variable("axis", np.geomspace(low, high, points), {"scale": "log"})


def results(current, *, baths=("left", "right"), fixed=None, **axes):
    """A finished sweep. `current` maps the axes, as broadcastable arrays, to the first bath's."""
    coords = {
        name: (name, np.asarray(values), getattr(values, "attrs", {}))
        for name, values in axes.items()
    }
    grid = xr.Dataset(coords=coords)
    ones = xr.DataArray(np.ones([grid.sizes[name] for name in axes]), grid.coords, list(axes))
    shares = [1.0] + [-1 / (len(baths) - 1) for _ in baths[1:]]
    heat = ones * current(grid) * xr.DataArray(shares, {"bath": list(baths)})
    dataset = xr.Dataset(
        {
            "heat_current": heat,
            "current_error": 1e-18 * ones,
            "seconds": 0.5 * ones,
            "flags": (0 * ones).astype("uint8"),
            "status": ones.astype("int8").assign_attrs(STATUS),
        },
        attrs={"parameters": json.dumps(fixed or {})},
    )
    return dataset.assign_coords(grid.coords).copy(deep=True)
