import pytest

from tests.cluster.queues import ImitatedPBS, Slurm
from tests.cluster.watching import wait_for


@pytest.fixture
def here(tmp_path, monkeypatch):
    """The working folder, with a name that a careless script would trip over."""
    folder = tmp_path / "José's 100% {run} $HOME"
    folder.mkdir()
    monkeypatch.chdir(folder)
    return folder


@pytest.fixture(params=["pbs", pytest.param("slurm", marks=pytest.mark.slurm)])
def queue(request, here, tmp_path_factory, monkeypatch):
    """A batch system. A test fails if it leaves a job or a key behind."""
    if request.param == "slurm":
        system = Slurm()
    else:
        system = ImitatedPBS(tmp_path_factory.mktemp("pbs"), monkeypatch)
    yield system
    try:
        wait_for(lambda: not system.jobs() and not list(here.rglob("*.pem")), timeout=60)
    finally:
        system.cancel(*system.jobs())
