import pytest
from hypothesis import HealthCheck, settings

from dslnet.cli import main
from dslnet.dsm import algorithms

settings.register_profile(
    "seeded", derandomize=True, deadline=None, database=None, suppress_health_check=list(HealthCheck)
)
settings.load_profile("seeded")


@pytest.fixture(autouse=True)
def _isolated(tmp_path, monkeypatch):
    """Each test has a folder of its own, and leaves no algorithm registered."""
    monkeypatch.chdir(tmp_path)
    yield
    algorithms.registered.clear()


@pytest.fixture
def cli(capsys):
    """Run the command in this process. Returns its exit status, standard output and standard error."""

    def run(*arguments):
        with pytest.raises(SystemExit) as stopped:
            main([str(argument) for argument in arguments])
        return (stopped.value.code, *capsys.readouterr())

    return run
