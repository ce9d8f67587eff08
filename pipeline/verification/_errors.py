"""From a sample's stored currents and its references to its errors, as a dataset."""

from math import nan
from typing import Any

import numpy as np
import xarray as xr

from ..definition._keywords import AUTO
from ._references import Case, Currents, Solutions
from ._truncation import Limits

PARTS = {
    "method_error": "relative error of the equation",
    "truncation_error": "relative error of the truncation",
    "total_error": "relative error against the exact current",
}

# A reference current counts if it is this many times its own error.
_SIGNIFICANT = 10.0


def errors_of(
    sample: xr.Dataset, cases: np.ndarray, exact: Solutions, limits: Limits
) -> xr.Dataset:
    """Set each stored current against its references. `cases` lies along `sample["status"]`.

    With J the stored current, J_n the exact one at the same levels and J_∞ the converged one,
    the errors are J/J_n − 1, J_n/J_∞ − 1 and J/J_∞ − 1. Where only one of J_n and J_∞ is solved
    exactly, or neither, a master equation gives their ratio.
    """
    status, baths = sample["status"], sample["bath"].values.tolist()
    stored = sample["conserved_current"].transpose(*status.dims, "bath")
    same_levels, converged, truncation = np.full((3, *stored.shape), nan)
    accuracy, reached, change = np.full((3, *status.shape), nan)

    def significant(currents: Currents | str | None) -> np.ndarray:
        if not isinstance(currents, Currents):
            return np.full(len(baths), nan)
        values = np.array([currents.values.get(bath, nan) for bath in baths])
        return np.where(np.abs(values) > _SIGNIFICANT * currents.error, values, nan)

    best = limits.best()
    for index in np.ndindex(status.shape):
        case: Case | None = cases.item(index)
        if case is None:
            continue
        references = exact.get(case), limits.exact.get(case.point)
        true, limit = map(significant, references)
        few, many = map(significant, (limits.own.get(case), limits.approximate.get(case.point)))
        if case.levels is None:
            limit = true
        elif case.levels == AUTO:
            true = limit * few / many
        elif not isinstance(references[1], Currents):
            limit = true * many / few
        same_levels[index], converged[index] = true, limit
        if known := [each for each in references if np.isfinite(significant(each)).any()]:
            accuracy[index] = max(map(_relative_error, known))
        if case.point in best:
            truncation[index] = np.where(np.isfinite(true + limit), true / limit, few / many) - 1
            reached[index], change[index] = best[case.point].levels, best[case.point].change

    def variable(values: np.ndarray, long_name: str, **attributes: str) -> xr.Variable:
        attributes = {"long_name": long_name, "units": "1"} | attributes
        return xr.Variable(stored.dims[: values.ndim], values, attributes)

    units = {key: stored.attrs[key] for key in ("units", "unit_ghz") if key in stored.attrs}
    errors = stored.values / same_levels - 1, truncation, stored.values / converged - 1
    variables = {
        name: variable(each, PARTS[name]) for name, each in zip(PARTS, errors, strict=True)
    }
    variables |= {
        "exact_current": variable(same_levels, "exact current at the same levels", **units),
        "converged_current": variable(converged, "exact, converged current", **units),
        "exact_error": variable(accuracy, "relative error of the exact current"),
        "levels_reached": variable(reached, "most levels that were solved"),
        "levels_change": variable(change, "relative change of the currents in the last step"),
    }
    return sample[["conserved_current", "flags"]].drop_attrs(deep=False).assign(variables)


def _relative_error(currents: Any) -> float:
    """The error of the solve, or of its levels if that is larger."""
    largest = np.nanmax(np.abs(list(currents.values.values())))
    return float(np.fmax(currents.error / largest, currents.change))
