"""Stores made by heatsweep 0.1.0 open, resume, grow and lend their points."""

import json
import runpy
import shutil
import tarfile
from contextlib import chdir
from pathlib import Path

import numpy as np
import pytest

from heatsweep.pipeline import StoreError, Sweep, open_results
from heatsweep.pipeline.identity import _shipped
from tests.pipeline.watching import snapshot

FOLDER = Path(__file__).parent / "format_1"
SHIPPED = ("chain", "auto", "heat_valve", "rectifier", "two_qubits", "spin_chain", "partial")
OWN = ("file", "named", "fixed", "any_keyword", "closure", "objects")


@pytest.fixture(scope="module")
def made(tmp_path_factory):
    with tarfile.open(FOLDER / "stores.tar.xz") as archive:
        archive.extractall(folder := tmp_path_factory.mktemp("format_1"), filter="data")
    return folder


def sweeps_in(folder):
    with chdir(folder):
        return runpy.run_path(str(folder / "cases.py"))["sweeps"]()


@pytest.fixture(scope="module")
def sweeps():
    return sweeps_in(FOLDER)


def edited(tmp_path, file, old, new):
    """The sweeps, after an edit to one of their files."""
    folder = shutil.copytree(FOLDER, tmp_path / "edited")
    text = (folder / file).read_text()
    assert old in text
    (folder / file).write_text(text.replace(old, new))
    return sweeps_in(folder)


@pytest.mark.parametrize("name", SHIPPED + OWN)
def test_a_finished_store_is_returned_as_it_is(made, sweeps, fill, name):
    files = snapshot(finished := made / f"{name}_finished.zarr")
    assert (fill(sweeps[name], finished).status != 0).all()
    assert snapshot(finished) == files


@pytest.mark.slow
@pytest.mark.parametrize("name", SHIPPED + OWN)
@pytest.mark.parametrize("reuse", [False, True], ids=["resumed", "reused"])
def test_an_unfinished_store_keeps_its_points_and_gains_the_rest(
    made, sweeps, fill, store, name, reuse
):
    old = open_results(path := made / f"{name}_unfinished.zarr")
    if not reuse:
        shutil.copytree(path, store)
    results = fill(sweeps[name], reuse=path if reuse else None)
    whole, kept = open_results(made / f"{name}_finished.zarr"), old.status.values != 0
    assert 0 < kept.sum() < kept.size
    assert results.status.dims == whole.status.dims
    np.testing.assert_array_equal(results.status, whole.status)
    # Another search ends at other levels, so it agrees only as far as both have converged.
    rtol = 1e-5 if name == "auto" else 1e-8
    np.testing.assert_allclose(results.heat_current, whole.heat_current, rtol=rtol)
    for variable in ("seconds", "heat_current"):
        np.testing.assert_array_equal(results[variable].values[kept], old[variable].values[kept])
    assert [run["points"] for run in json.loads(results.attrs["runs"])] == [(~kept).sum()]


@pytest.mark.parametrize(
    ("name", "file", "old", "new"),
    [
        ("file", "mine.py", "A user's file", "Someone's file"),
        ("file", "mine.py", "(flip, T),", "(\n flip,  T  # kelvin\n),"),
        ("closure", "cases.py", "# a remark", "# another"),
        ("closure", "cases.py", '"""A docstring."""', ""),
    ],
)
@pytest.mark.slow
def test_comments_are_no_change(made, fill, tmp_path, name, file, old, new):
    sweep = edited(tmp_path, file, old, new)[name]
    assert (fill(sweep, made / f"{name}_finished.zarr").status == 1).all()


@pytest.mark.parametrize(
    ("name", "file", "old", "new", "words"),
    [
        ("file", "mine.py", "else 2.0", "else 3.0", "source of the model"),
        ("file", "cold.txt", "0.1", "0.2", "in its data: cold.txt"),
        ("closure", "cases.py", "FLIP, 2.0", "FLIP, 2.0, counter_term=True", "source of the model"),
        ("closure", "cases.py", "FLIP = 1 - np.eye(2)", "FLIP = 1 - np.eye(2) / 2", "source"),
        ("objects", "cases.py", "s=2", "s=3", "densities was"),
        ("partial", "cases.py", "chain, levels=2", "chain, levels=3", "levels was 2"),
    ],
)
@pytest.mark.slow
def test_changes_are_seen(made, fill, tmp_path, name, file, old, new, words):
    with pytest.raises(StoreError, match=words):
        fill(edited(tmp_path, file, old, new)[name], made / f"{name}_finished.zarr")


def test_new_physics_in_a_shipped_model_is_a_change(made, sweeps, fill, monkeypatch):
    monkeypatch.setitem(_shipped.PHYSICS_VERSIONS, "heat_valve", 2)
    newer = Sweep("heatsweep.sweeps:heat_valve", axes=sweeps["heat_valve"].axes)
    with pytest.raises(StoreError, match="heat_valve had version 1, and has now 2"):
        fill(newer, made / "heat_valve_finished.zarr")
