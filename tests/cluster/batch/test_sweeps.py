"""Whole sweeps from the command line, which must give the values of a local run."""

import os
import shlex
import signal
import socket
import subprocess
import sys
from pathlib import Path

import psutil
import pytest
import xarray as xr

from heatsweep.cluster import connect, job_script
from heatsweep.pipeline import open_results
from tests.cluster.queues import imitated, on_slurm
from tests.cluster.sweeping import RUN, assert_same_as, finish, held, run_with, waiting
from tests.cluster.watching import closed_port, keys_of, listeners, python, wait_for

pytestmark = [pytest.mark.slow, pytest.mark.usefixtures("sweep")]


def test_a_sweep_through_a_profile(queue, local):
    host = socket.gethostname()
    Path(f"hold-{host}").touch()
    with run_with(queue, cores=2) as process:
        wait_for(lambda: len(waiting()) == 2)
        assert len(set(waiting())) == 1  # one worker feeds both cores
        Path(f"hold-{host}").unlink()
        assert finish(process)[0] == 0
    assert_same_as(local)
    wait_for(lambda: not queue.jobs())
    assert not any("Traceback" in log.read_text() for log in Path().rglob("*.log"))


@on_slurm
def test_a_sweep_survives_scancel(queue, local):
    Path("hold").touch()
    with run_with(queue, jobs=2) as process:
        job, _ = held()
        queue.cancel(job)
        wait_for(lambda: job not in queue.jobs())
        Path("hold").unlink()
        assert finish(process)[0] == 0
    assert_same_as(local)


@on_slurm
def test_a_sweep_does_not_wait_for_a_suspended_job(queue, local):
    Path("hold").touch()
    with run_with(queue, jobs=2) as process:
        job, worker = held()
        subprocess.run(["scontrol", "suspend", job], check=True)
        wait_for(lambda: all(p.status() == "stopped" for p in psutil.Process(worker).children()))
        Path("hold").unlink()
        assert finish(process)[0] == 0
    assert_same_as(local)


@on_slurm
def test_a_sweep_outlasts_its_jobs(queue, local):
    Path("hold").touch()
    with run_with(queue, lifetime="20 s") as process:
        job, _ = held()
        wait_for(lambda: job not in queue.jobs())
        assert queue.state(job) == "COMPLETED"
        wait_for(lambda: not list(Path().rglob("job-1.*")))
        Path("hold").unlink()
        assert finish(process)[0] == 0
    assert_same_as(local)


def test_the_progress_tells_of_the_queue_and_sigterm_empties_it(queue):
    with run_with(queue, queue="closed", jobs=2) as process:
        assert any("2 jobs wait in the queue" in line for line in process.stderr)
        process.send_signal(signal.SIGTERM)
        assert finish(process)[0] == 130


@imitated
def test_a_rejected_job_is_a_short_message(queue):
    with run_with(queue, queue="nowhere") as process:
        status, messages = finish(process)
    assert status == 2
    assert queue.rejection in messages


@imitated
def test_a_dry_run_prints_the_script_and_submits_nothing(queue, here):
    Path("profile.toml").write_text(queue.text(queue="closed"), encoding="utf-16")
    with python(*RUN, "--cluster", "profile.toml", "--dry-run") as process:
        assert job_script(queue.profile(queue="closed")) in process.stdout.read()
        assert finish(process)[0] == 0
    assert not queue.jobs()
    assert not (here / "heatsweep-jobs").exists()


def test_a_sweep_on_a_running_cluster(local):
    with connect(workers=1) as theirs:
        with python(
            *RUN,
            "--scheduler",
            theirs.client.scheduler.address,
            env=os.environ | keys_of(theirs.client),
        ) as process:
            assert finish(process)[0] == 0
        assert theirs.client.submit(abs, -1).result() == 1
    assert_same_as(local)


def test_an_unreachable_scheduler_is_a_short_message():
    with closed_port() as port, python(*RUN, "--scheduler", f"127.0.0.1:{port}") as process:
        status, messages = finish(process)
    assert status == 2
    assert f"No Dask scheduler answers at 127.0.0.1:{port}" in messages


@on_slurm
def test_the_batch_script_resumes_after_its_walltime(queue, submit, local):
    Path("hold").touch()
    first = submit()
    _, worker = held()
    assert {host for host, _ in listeners([worker])} == {"127.0.0.1"}
    assert '"tls://127.0.0.1:' in psutil.Process(worker).cmdline()[-1]
    subprocess.run(["scontrol", "update", f"JobId={first}", "EndTime=now+2seconds"], check=True)
    state, log = queue.outcome(first)
    assert state == "TIMEOUT"
    assert "Traceback" not in log
    before = open_results("store")
    done = before.status == 1
    assert 0 < done.sum() < done.size

    Path("hold").unlink()
    assert queue.outcome(submit())[0] == "COMPLETED"
    assert_same_as(local)
    xr.testing.assert_equal(open_results("store").seconds.where(done), before.seconds.where(done))


@on_slurm
def test_the_workers_of_an_allocation_get_its_environment(queue, submit, local):
    """The job sets up its own, after `--export=NONE` has left it none."""
    here = Path(sys.executable).parent
    lines = Path("sweep.sbatch").read_text().splitlines()
    body = next(n for n, line in enumerate(lines) if line and not line.startswith("#"))
    kept = {name: os.environ[name] for name in ("PATH", "SLURM_CONF") if name in os.environ}
    setup = [f"export {name}={shlex.quote(value)}" for name, value in kept.items()]
    setup += [f"export PATH={shlex.quote(str(here))}:$PATH", "export SET_UP_BY_THE_JOB=yes"]
    Path("sweep.sbatch").write_text("\n".join([*lines[:body], *setup, *lines[body:], ""]))
    Path("hold").touch()
    job = submit(options=("--ntasks=2", "--export=NONE"))
    _, worker = held()
    found = psutil.Process(worker).environ()
    Path("hold").unlink()
    assert queue.outcome(job)[0] == "COMPLETED"
    assert found["SET_UP_BY_THE_JOB"] == "yes"
    assert_same_as(local)


@on_slurm
@pytest.mark.parametrize("size", ["--ntasks=2", "--cpus-per-task=2"])
def test_a_run_inside_a_step_shares_the_steps_cores(queue, local, size):
    # As inside `srun --pty bash`: the shell's step holds every core of the job.
    Path("shell").write_text('[ "$SLURM_PROCID" = 0 ] || exit 0; exec "$@"')
    Path(hold := f"hold-{socket.gethostname()}").touch()
    command = [
        "srun",
        size,
        "--wait=0",
        "sh",
        "shell",
        sys.executable,
        *RUN,
        "--cluster=allocation",
    ]
    with subprocess.Popen(command, stderr=subprocess.PIPE, text=True) as process:
        try:
            wait_for(lambda: len(waiting()) == 2)
            Path(hold).unlink()
            assert finish(process)[0] == 0
        finally:
            process.terminate()
    assert_same_as(local)


@on_slurm
def test_in_an_allocation_a_killed_worker_is_replaced(queue, submit, local):
    Path("hold").touch()
    job = submit()
    _, worker = held()
    task = psutil.Process(worker).parent()
    os.kill(worker, signal.SIGKILL)
    wait_for(lambda: {child.pid for child in task.children()} - {worker})
    Path("hold").unlink()
    assert queue.outcome(job)[0] == "COMPLETED"
    assert_same_as(local)


@on_slurm
def test_in_an_allocation_workers_that_cannot_start_end_the_run(queue, submit):
    Path("profile.toml").write_text('scheduler = "allocation"\npython = "/no/such/python"')
    state, log = queue.outcome(submit("--cluster", "profile.toml"))
    assert state == "FAILED"
    assert "workers.log ends" in log
    assert "/no/such/python: No such file" in log
