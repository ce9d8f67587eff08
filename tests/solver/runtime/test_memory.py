"""The memory guard knows the limits of the process and of its batch job."""

import resource
import sys
from types import SimpleNamespace

import psutil
import pytest

from heatsweep.solver import TooLargeError, qubit_resonator_chain, steady_state
from heatsweep.solver.runtime import _memory

GB = 10**9


@pytest.fixture(autouse=True)
def large_machine(monkeypatch, tmp_path):
    monkeypatch.setattr(psutil, "virtual_memory", lambda: SimpleNamespace(available=500 * GB))
    monkeypatch.setattr(_memory, "_OWN_GROUPS", tmp_path / "cgroup")
    monkeypatch.setattr(_memory, "_ALL_GROUPS", tmp_path)


@pytest.mark.parametrize(
    ("kind", "field", "option"),
    [(resource.RLIMIT_AS, "vms", "-v"), (resource.RLIMIT_DATA, "data", "-d")],
)
def test_ulimit(kind, field, option):
    before = resource.getrlimit(kind)
    resource.setrlimit(kind, (getattr(psutil.Process().memory_info(), field) + GB, before[1]))
    try:
        with pytest.raises(TooLargeError, match=f"1.0 GB are free under `ulimit {option}`"):
            steady_state(qubit_resonator_chain(levels=25))
    finally:
        resource.setrlimit(kind, before)


@pytest.mark.parametrize(
    ("line", "folder", "files", "prefix"),
    [
        ("0::/job/step", "job", ("memory.max", "memory.current"), ""),
        (
            "4:memory:/job/step",
            "memory/job",
            ("memory.limit_in_bytes", "memory.usage_in_bytes"),
            "total_",
        ),
    ],
)
def test_the_other_workers_of_a_job_count_but_its_file_cache_does_not(
    line, folder, files, prefix, tmp_path
):
    (tmp_path / "cgroup").write_text(f"7:cpu:/other\n{line}\n")
    job = tmp_path / folder
    (job / "step").mkdir(parents=True)
    (job / "step" / files[0]).write_text("max\n")
    (job / files[0]).write_text(f"{64 * GB}\n")
    (job / files[1]).write_text(f"{63 * GB}\n")
    (job / "memory.stat").write_text(f"{prefix}active_file {GB}\n{prefix}inactive_file {2 * GB}\n")
    assert _memory.available_memory() == 4 * GB
    with pytest.raises(TooLargeError, match=r"4\.0 GB are free in this batch job.*\. Do less\.$"):
        _memory.require_memory(5 * GB, "This", "Do less.")


def test_a_system_with_no_such_limits(monkeypatch):
    monkeypatch.setitem(sys.modules, "resource", None)
    assert _memory.available_memory() == 500 * GB
