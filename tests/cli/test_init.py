"""`hbci init`, and what a run says when flags are missing."""

import itertools

import pytest
from support import ROOT

from hbci.cli.init import AMPLIFIERS, DEVICES
from hbci.core.options import build
from hbci.core.settings import GROUPS
from hbci.core.settings_file import read_settings


def test_every_pair_gives_whole_settings(cli, tmp_path):
    assert {*AMPLIFIERS, *DEVICES} == {path.stem for path in (ROOT / "docs/rigs").glob("*.toml")}
    for pair in itertools.product(AMPLIFIERS, DEVICES):
        assert cli("init", *pair, "--out", tmp_path / "a.toml", "--force").status == 0
        assert all(build(group, read_settings(tmp_path / "a.toml")) for group in GROUPS)


def test_ports_stay_text_and_nothing_is_replaced(cli, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    assert cli("init", 'cyton:\\\\.\\COM"10', "arduino:COM4").status == 0
    values, sketch = read_settings(tmp_path / "hbci.toml"), tmp_path / "hbci_vehicle/hbci_vehicle.ino"
    assert (values["source"], values["device"]) == ('brainflow:cyton:\\\\.\\COM"10', "wheelchair:COM4")
    assert "void loop" in sketch.read_text()
    sketch.write_text("mine")
    cli("init", "muse", "arduino").assert_refused("already exists", "--force")
    assert (cli("init", "muse", "arduino", "--out", "b.toml").status, sketch.read_text()) == (0, "mine")


@pytest.mark.parametrize(
    ("words", "named"), [("run", "--freqs, --source, --device"), ("init cyton", "whill"), ("init cytn whill", "cyton")]
)
def test_all_that_is_missing_is_named_at_once(cli, words, named):
    cli(*words.split()).assert_refused(named)
