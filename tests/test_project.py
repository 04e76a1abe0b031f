"""The layout's rules, and the docs' examples."""

import ast
import re
import subprocess
import sys
import tomllib

import pytest
from support import ROOT

import hbci

MAY_IMPORT = {"commands": {"commands"}, "devices": {"commands", "devices"}, "sim": {"commands", "devices", "sim"}}


@pytest.mark.parametrize("folder", MAY_IMPORT)
def test_import_rules(folder):
    for path in (ROOT / folder).rglob("*.py"):
        for node in ast.walk(ast.parse(path.read_text(encoding="utf-8"))):
            if isinstance(node, ast.Import | ast.ImportFrom):
                names = [f"{getattr(node, 'module', '')}.{alias.name}".strip(".") for alias in node.names]
                assert {name.split(".")[1] for name in names if name.startswith("hbci.")} <= MAY_IMPORT[folder], path


def test_every_package_is_shipped():
    found = {
        "hbci." * (top != "hbci") + ".".join(path.parent.relative_to(ROOT).parts)
        for top in ("hbci", *MAY_IMPORT)
        for path in (ROOT / top).rglob("__init__.py")
    }
    assert found == set(tomllib.loads((ROOT / "pyproject.toml").read_text("utf-8"))["tool"]["setuptools"]["packages"])


def test_public_names_load_and_are_documented():
    page = (ROOT / "docs/python-api.md").read_text(encoding="utf-8")
    assert all(getattr(hbci, name) and f"`{name}" in page for name in hbci.__all__)


def test_every_setting_is_documented():
    from hbci.options import flag_name, options_of
    from hbci.settings import GROUPS

    page = (ROOT / "docs/settings.md").read_text(encoding="utf-8")
    assert not [name for group in GROUPS for name in options_of(group) if f"`{flag_name(name)[2:]}`" not in page]


def test_api_example_runs(cli, tmp_path):
    cli("simulate", tmp_path / "sub-01_eeg.fif", "--freqs", "13,17,21", "--trials", 6)
    example = re.search(r"```python\n(.*?)```", (ROOT / "docs/python-api.md").read_text("utf-8"), re.S)[1]
    assert "forward" in subprocess.check_output([sys.executable, "-c", example], cwd=tmp_path, text=True)


def test_docs_name_only_tests_and_files_that_exist():
    source = "".join(path.read_text("utf-8") for path in (ROOT / "tests").glob("*.py"))
    for path in [ROOT / "README.md", *(ROOT / "docs").rglob("*.md")]:
        text = path.read_text("utf-8")
        assert all(name in source for name in re.findall(r"`([Tt]est\w+)`", text)), path
        assert not [
            link for link in re.findall(r"\]\((?!http|#)([^)#]+)", text) if not (path.parent / link).exists()
        ], path


@pytest.mark.parametrize("path", sorted((ROOT / "docs/rigs").glob("*.toml")), ids=lambda path: path.name)
def test_ready_settings_files_are_valid(path):
    from hbci.cli.arguments import build
    from hbci.settings import GROUPS
    from hbci.settings_file import read_settings

    values = (
        read_settings(ROOT / "docs/rigs/cyton.toml")
        | read_settings(ROOT / "docs/rigs/whill.toml")
        | read_settings(path)
    )
    assert all(build(group, values) for group in GROUPS)
