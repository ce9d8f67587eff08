"""A store that is a mount point, in a mount namespace of the test's own."""

import shlex
import shutil
import subprocess
import sys

import numpy as np
import pytest

from heatsweep.pipeline import Sweep, open_results
from tests.pipeline.models import qubit, qubit_current

MODEL = 'model = "heatsweep.sweeps:two_qubits"\n'


@pytest.mark.slow
@pytest.mark.parametrize("mount", ["--bind host", "-t tmpfs none"])
def test_a_mounted_store_is_made_and_extended(tmp_path, mount):
    for name in ("host", "store"):
        (tmp_path / name).mkdir()
    (tmp_path / "few.toml").write_text(MODEL + "axes.g = [0.01]")
    (tmp_path / "more.toml").write_text(MODEL + "axes.g = [0.01, 0.02]")
    inside = ["unshare", "--mount", "sh", "-ec"]
    mounting = f"mount {mount} store"
    if not shutil.which("unshare") or subprocess.run([*inside, mounting], cwd=tmp_path).returncode:
        pytest.skip("this user cannot mount")
    run = f"{shlex.quote(sys.executable)} -m heatsweep.pipeline run --workers 0 -o store"
    script = f"{mounting}; {run} few.toml; {run} more.toml --extend; cp -r store copy"
    subprocess.run([*inside, script], cwd=tmp_path, check=True)
    assert open_results(tmp_path / "copy").status.values.tolist() == [1, 1]
    assert not list((tmp_path / "copy").rglob("*.partial"))


def test_a_fresh_file_system_and_a_killed_start_leave_room_for_a_store(fill, store):
    for name in ("lost+found", f".{'0' * 32}.partial"):
        (store / name).mkdir(parents=True)
    results = fill(Sweep(qubit, axes={"T": [1, 2]}))
    np.testing.assert_allclose(results.heat_current[:, 0], qubit_current(1, results["T"]))
    assert (store / "lost+found").exists()
    assert not list(store.glob(".*.partial"))
