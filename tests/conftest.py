import os
import shutil
import tomllib
from pathlib import Path

import pytest
from hypothesis import HealthCheck, settings

# As the command line does. On a busy machine, a library's threads spend their time spinning for each other.
for variable in ("OPENBLAS_NUM_THREADS", "OMP_NUM_THREADS", "MKL_NUM_THREADS"):
    os.environ.setdefault(variable, "1")
# LSL searches the whole network unless told not to, and ignores a missing file, so check before any test runs.
os.environ["LSLAPICFG"] = str(Path(__file__).with_name("lsl_loopback.cfg").resolve(strict=True))
pytest.register_assert_rewrite("support")

settings.register_profile(
    "seeded", derandomize=True, deadline=None, database=None, suppress_health_check=list(HealthCheck)
)
settings.load_profile("seeded")

# Words from the names of the tests that take most of a minute, or more.
LONGEST = ("a_whole_tour", "a_whole_calibration", "cheap_rigs", "from_every_state", "each_fault", "trains_a_keyboard")


def pytest_configure(config):
    config.addinivalue_line("markers", "safety: run by `make safety`; given to the quick tests in its list of files")


@pytest.hookimpl(tryfirst=True)
def pytest_collection_modifyitems(config, items):
    """Whatever uses the browser runs in real time, and whatever runs in real time is slow."""
    if os.environ.get("MUTANT_UNDER_TEST"):  # the quick tests first, since one failure is enough
        items.sort(key=lambda item: ("runtime" in item.nodeid, "test_drive" not in item.nodeid))
    else:  # the longest first, or one core would finish it while the other stood idle
        items.sort(key=lambda item: not any(words in item.name for words in LONGEST))
    listed = tomllib.loads(config.inipath.read_text("utf-8"))["tool"]["mutmut"]["pytest_add_cli_args_test_selection"]
    for item in items:
        if "browser" in item.fixturenames:
            item.add_marker("browser")
            item.add_marker("realtime")
        if item.get_closest_marker("realtime"):
            item.add_marker("slow")
        if item.nodeid.partition("::")[0] in listed and not item.get_closest_marker("slow"):
            item.add_marker("safety")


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


@pytest.fixture(scope="session")
def browser():
    from support import need

    path = next(filter(None, map(shutil.which, ["chromium", "chromium-browser", "google-chrome"])), None)
    need(path, "Chromium on the PATH")
    from playwright.sync_api import sync_playwright

    with sync_playwright() as playwright:
        quiet = ["--disable-background-networking", "--disable-component-update", "--disable-sync", "--disable-quic"]
        camera = ["--use-fake-device-for-media-stream", "--use-fake-ui-for-media-stream"]
        yield playwright.chromium.launch(executable_path=path, args=[*quiet, *camera, "--disable-gpu"])


@pytest.fixture
def page(browser):
    """A tab that fails its test on a script error or a request to anywhere else."""
    context, problems = browser.new_context(viewport={"width": 900, "height": 640}), []
    tab = context.new_page()
    tab.on("pageerror", lambda error: problems.append(error))
    tab.on(
        "request",
        lambda request: request.url.startswith(("http://127.0.0.1:", "data:")) or problems.append(request.url),
    )
    yield tab
    context.close()
    assert not problems
