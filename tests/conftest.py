import os
from pathlib import Path

import pytest
from hypothesis import HealthCheck, settings

os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
# LSL searches the whole network unless told not to, and ignores a missing file, so check before any test runs.
os.environ["LSLAPICFG"] = str(Path(__file__).with_name("lsl_loopback.cfg").resolve(strict=True))
pytest.register_assert_rewrite("support")

settings.register_profile(
    "seeded", derandomize=True, deadline=None, database=None, suppress_health_check=list(HealthCheck)
)
settings.load_profile("seeded")


@pytest.fixture(scope="session")
def shared():
    from support import ROOT, need

    folder = ROOT.parent / "shared"
    need((folder / "data").is_dir(), "the real recordings in ../shared/data")
    return folder


@pytest.fixture
def cli(capsys):
    """Runs the command line in this process."""
    from support import Result

    from hbci.cli import main

    def run(*arguments):
        status = main([str(argument) for argument in arguments])
        return Result(status, *capsys.readouterr())

    return run
