"""`heatsweep figures` and `heatsweep claims`, on a coarse grid."""

import csv
import re
import subprocess
import sys
import tomllib
from pathlib import Path

import numpy as np
import pytest
import xarray as xr
from PIL import Image

from heatsweep.pipeline import open_results
from heatsweep.pipeline.paper._claims import check_claims
from heatsweep.pipeline.paper._sweeps import bohr_spectra, paper_stores, paper_sweeps
from heatsweep.pipeline.plotting._spectra import draw_spectra
from tests.pipeline.watching import snapshot

ROOT = Path(__file__).parents[3]
POINTS = 5

pytestmark = pytest.mark.slow


def arguments(folder):
    return ["figures", "-o", str(folder), "--points", str(POINTS), "--workers", "0"]


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    folder = tmp_path_factory.mktemp("figures")
    subprocess.run([Path(sys.executable).with_name("heatsweep"), *arguments(folder)], check=True)
    return folder


@pytest.fixture
def stores(folder):
    return {name: open_results(path) for name, path in paper_stores(folder, POINTS).items()}


def test_the_shipped_maps_have_81_values_an_axis_and_the_sweet_spot():
    for name in ("resonant", "detuned"):
        axes = paper_sweeps()[name].axes
        np.testing.assert_allclose(axes["g"], np.logspace(-3, 1, 81))
        np.testing.assert_allclose(axes["g12"], np.sort([*np.logspace(-3, 1, 81), 0.5]))


def test_every_documented_figure_is_drawn_and_records_its_stores(folder):
    manual = (ROOT / "docs/claims.md").read_text("utf-8").partition("| file | shows |")[2]
    names = re.findall(r"`(\w+)`", "".join(re.findall(r"^\|[^|]+", manual, re.MULTILINE)))
    files = {path.name for path in folder.iterdir() if path.is_file()}
    assert files == {f"{name}.{suffix}" for name in names for suffix in ("png", "pdf")}
    record = Image.open(folder / "heat_maps.png").text
    assert record["Source"] == "5-points/resonant.zarr, 5-points/detuned.zarr"
    assert record["Software"].startswith("heatsweep ")
    assert Image.open(folder / "ratios.png").text["Source"] == "5-points/detuned.zarr"


def test_the_stores_hold_the_reference_values(stores):
    checked = 0
    with (ROOT / "tests/data/chain.csv").open() as file:
        rows = [row for row in csv.DictReader(file) if row["lamb_shift"] == "true"]
    for row in rows:
        case = {"1.0 0.5 0.1 4": "resonant", "1.5 1.0 0.1 4": "detuned"}.get(
            " ".join(row[name] for name in ("omega_res", "T_left", "T_right", "levels"))
        )
        point = {"approach": row["approach"], "method": row["method"], "bath": "left"}
        point |= {"g": float(row["g"]), "g12": float(row["g12"])}
        if case and all(value in stores[case][name].values for name, value in point.items()):
            found = float(stores[case].heat_current.sel(point))
            assert found == pytest.approx(float(row["heat_current_left"]), rel=1e-6, abs=0)
            checked += 1
    assert checked >= 10


def test_a_store_holds_the_text_of_the_grid_that_was_run(stores):
    assert tomllib.loads(stores["detuned"].attrs["sweep_file"])["axes"]["g"]["points"] == POINTS


@pytest.mark.parametrize("name", ["converged", "converged_resonant"])
def test_the_converged_maps_settle_everywhere(stores, name):
    assert min(paper_sweeps()[name].shape[1:]) == 41
    assert stores[name].converged.sel(levels="auto").all()
    strongest = stores[name].conserved_current.sel(g=10, g12=1e-3, bath="left")
    assert strongest.sel(levels="4") > 30 * strongest.sel(levels="auto") > 0


def test_the_exact_map_holds_the_reference_values_and_the_claims_their_errors(stores):
    exact = stores["exact"].conserved_current.sel(equation="heom", bath="left")
    with (ROOT / "tests/data/exact_chain.csv").open() as file:
        rows = [{key: float(value) for key, value in row.items()} for row in csv.DictReader(file)]
    rows = [row for row in rows if row["g"] in exact.g.values and row["g12"] in exact.g12.values]
    assert len(rows) == 4
    for row in rows:
        np.testing.assert_allclose(exact.sel(g=row["g"], g12=row["g12"]), row["current"], rtol=1e-3)
    errors = check_claims(stores)["Beyond the paper: each equation against the exact current"]
    assert errors["global psa, g ≤ 0.1"].endswith("worst 0.0135 at (0.001, 0.001)")
    assert errors["global ule"].startswith("100.0% within 1%")


def test_a_second_run_computes_nothing_and_draws_the_same(heatsweep, folder):
    def state():
        stored = [snapshot(store) for store in paper_stores(folder, POINTS).values()]
        return stored, {path: path.read_bytes() for path in folder.glob("*.p??")}

    before = state()
    assert heatsweep(*arguments(folder)).status == 0
    assert state() == before


def test_clusters_stand_apart_at_weak_coupling_and_run_together_at_strong():
    weak, strong = draw_spectra(bohr_spectra(), "").axes
    means = [axes.lines[0].get_xdata() for axes in (weak, strong)]
    # Uncoupled, every Bohr frequency is a multiple of 1/2.
    np.testing.assert_allclose(2 * means[0], np.round(2 * means[0]), atol=0.01)
    assert abs(2 * means[1] - np.round(2 * means[1])).max() > 0.3


def test_claims_prints_the_numbers_of_the_stores(heatsweep, folder):
    result = heatsweep("claims", folder, "--points", POINTS)
    assert result.status == 0
    # Both from the reference values.
    assert re.search(r"detuned, weakest couplings +ratio 0\.926 at \(0\.001, 0\.001\)", result.out)
    assert re.search(r"local, peak +1\.69e-05 at \(0\.001, 0\.5\)", result.out)
    page = (ROOT / "docs/claims.md").read_text("utf-8")
    headings = [line for line in result.out.splitlines()[1:] if line[:1].strip()]
    assert len(headings) == 9
    assert all(f"## {heading}" in page for heading in headings)


def test_claims_follow_the_data(stores):
    detuned = stores["detuned"]
    psa = detuned.heat_current.sel({"approach": "global", "method": "psa"}, drop=True)
    strong = xr.where(detuned.g > 5, 1.5, 1.05)
    detuned.heat_current.loc[{"approach": "global", "method": "unified"}] = psa * strong
    stores["resonant"].heat_current[1, 0, -1, :2] *= -1
    claims = check_claims(stores)
    assert claims["unified matches psa"]["whole map"].startswith(
        "0.0% within 1%, 80.0% within 10%; worst ratio 1.5 at (10, "
    )
    negative = claims["Negative currents appear at large g"]
    assert negative["resonant, global psa"].startswith("2 of 30 negative")
    assert negative["detuned, global psa"].startswith("0 of 30 negative")


def test_claims_are_not_made_from_missing_or_unfinished_stores(heatsweep, stores):
    result = heatsweep("claims")
    assert (result.status, "run `heatsweep figures" in result.err) == (2, True)
    stores["resonant"].status[0, 0, 0] = 0
    with pytest.raises(ValueError, match="resonant lacks 6 points"):
        check_claims(stores)
