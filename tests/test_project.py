"""The layout's rules, and the docs' examples."""

import re
import runpy
import shlex
import subprocess
import sys
import tomllib

import pytest
from support import ROOT

import hbci
from hbci.cli import build_parser


def test_every_package_is_shipped():
    found = {
        "hbci." * (top != "hbci") + ".".join(path.parent.relative_to(ROOT).parts)
        for top in ("hbci", "commands", "devices", "sim")
        for path in (ROOT / top).rglob("__init__.py")
    }
    assert found | {"hbci.rigs"} == set(
        tomllib.loads((ROOT / "pyproject.toml").read_text("utf-8"))["tool"]["setuptools"]["packages"]
    )


def test_public_names_load_and_are_documented():
    page = (ROOT / "docs/python-api.md").read_text(encoding="utf-8")
    assert all(getattr(hbci, name) and f"`{name}" in page for name in hbci.__all__)


def test_the_settings_page_is_up_to_date():
    made = runpy.run_path(str(ROOT / "docs/pages.py"))["settings_page"]()
    assert (ROOT / "docs/settings.md").read_text("utf-8") == made, "run `make docs`"


def test_the_manual_builds_with_every_link_and_anchor_and_with_search(tmp_path):
    build = [sys.executable, "-m", "mkdocs", "build", "--strict", "--site-dir", tmp_path]
    result = subprocess.run(build, cwd=ROOT, capture_output=True, text=True)
    assert result.returncode == 0, result.stderr
    assert "seizures" in (tmp_path / "search/search_index.json").read_text("utf-8")


def test_the_citation_has_the_packages_version():
    assert f"\nversion: {hbci.__version__}\n" in (ROOT / "CITATION.cff").read_text("utf-8")


def test_api_example_runs(cli, tmp_path):
    cli("simulate", tmp_path / "sub-01_eeg.fif", "--freqs", "13,17,21", "--trials", 6)
    example = re.search(r"```python\n(.*?)```", (ROOT / "docs/python-api.md").read_text("utf-8"), re.S)[1]
    assert "forward" in subprocess.check_output([sys.executable, "-c", example], cwd=tmp_path, text=True)


def test_docs_name_only_tests_and_files_that_exist():
    source = "".join(path.read_text("utf-8") for path in (ROOT / "tests").rglob("*.py"))
    hazards = tomllib.loads((ROOT / "tests/hazards.toml").read_text("utf-8"))
    assert not [name for names in hazards.values() for name in names if f"def {name}(" not in source]
    for path in [ROOT / "README.md", *(ROOT / "docs").rglob("*.md")]:
        text = path.read_text("utf-8")
        assert all(name in source for name in re.findall(r"`([Tt]est\w+)`", text)), path
        assert not [
            link for link in re.findall(r"\]\((?!http|#)([^)#]+)", text) if not (path.parent / link).exists()
        ], path


@pytest.mark.parametrize("path", sorted((ROOT / "docs/rigs").glob("*.toml")), ids=lambda path: path.name)
def test_ready_settings_files_are_valid(path):
    from hbci.core.options import build
    from hbci.core.settings import GROUPS
    from hbci.core.settings_file import read_settings

    values = (
        read_settings(ROOT / "docs/rigs/cyton.toml")
        | read_settings(ROOT / "docs/rigs/whill.toml")
        | read_settings(path)
    )
    assert all(build(group, values) for group in GROUPS)


def shortened(words):
    """The command cut to seconds; None if it needs hardware, a second terminal, the user's files or minutes."""
    if any(mark in word for word in words for mark in ("FILE", "FOLDER", "CLONE", "/")):
        return None
    if words[0] in ("demo", "monitor") and "--duration" not in words:
        return [*words, "--duration", "2", *["--headless"] * (words[0] == "demo")]
    if words[:2] == ["bench", "trials"] and "--simulate" in words:
        return [*words, "--simulate", "1", "--trials", "4", "--idle", "5"]
    if words[0] == "study":  # tests/study runs the sittings and the reports
        return None if {"--source", "--report"} & set(words) else [*words, *["--simulate", "1"] * ("--out" in words)]
    if words[:2] == ["bench", "journeys"]:
        plan = ["--random", "1"] if "--random" in words else ["--plan", "flat"]
        return None if "places,assisted" in words else [*words, "--simulate", "1", *plan]  # tests/bench rides that
    is_long = words[0] in ("run", "start", "emulate") or {
        "attention",
        "faults",
        "menu",
        "--keys",
        "--config",
        "--at-login",
    } & set(words)
    return None if is_long else words


PAGES = [ROOT / "README.md", *sorted(ROOT.glob("docs/**/*.md"))]


def commands_on(page):
    lines = re.findall(r"^    (hbci .*)", page.read_text(encoding="utf-8"), re.MULTILINE)
    return [shlex.split(line.replace(" ...", ""), comments=True)[1:] for line in lines]


def paced(page):
    is_live = any(words[0] == "demo" for words in commands_on(page) if shortened(words))
    return pytest.param(page, id=page.name, marks=pytest.mark.realtime if is_live else pytest.mark.slow)


def test_commands_in_the_docs_parse():
    assert all(build_parser().parse_args(words) for page in PAGES for words in commands_on(page))


@pytest.mark.parametrize("page", [paced(page) for page in PAGES])
def test_commands_in_the_docs_parse_and_run(page, cli, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    for words in filter(None, map(shortened, commands_on(page))):
        assert (result := cli(*words)).status == 0, result
