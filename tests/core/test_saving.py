"""A file is saved whole or not at all."""

import ast
import os
import re
import stat
import subprocess
import sys

import mne
import numpy as np
import pytest
from support import ROOT, eeg, posix_only, save_fif

from hbci.core.spans import Span
from hbci.inputs.files.labels import write_spans

F = ("--freqs", "13,17,21")
CALIBRATE = ("calibrate", "--from", "a_eeg.fif", *F, "--out", "old.json", "--force")
SHORT = ((None, 4), (0, 4))
WRITERS = {
    "profile": f"main({CALIBRATE})",
    "report": f"main(['bench', 'trials', 'a_eeg.fif', *{F}, '--detector', 'cca', '--jobs', '1', '--out', 'old.json', "
    "'--force'])",
    "fif": "main(['export', 'a_eeg.fif', '--out', 'new_eeg.fif'])",
    "edf": "main(['export', 'a_eeg.fif', '--out', 'new.edf'])",
    "simulation": "main(['simulate', 'new_eeg.fif', '--trials', '1', '--idle', '1'])",
    "import": "main(['import-exoskeleton', 'clone', '--out', '.'])",
    "events": "write_spans(Path('new_events.tsv'), [Span(0, 1, 13)] * 9)",
}
# Past the limit a write fails as it does on a full disk. One process tries them all, since starting one is slow.
FULL_DISK = """
import resource, sys
from pathlib import Path
from hbci.cli import main
from hbci.core.spans import Span
from hbci.inputs.files.labels import write_spans
import joblib, mne
sys.dont_write_bytecode = True
for kind, code in {writers}.items():
    __import__("os").chdir(Path({root!r}, kind))
    resource.setrlimit(resource.RLIMIT_FSIZE, (20_000 if kind in ("fif", "edf") else 100, resource.RLIM_INFINITY))
    try:
        status = eval(code)
    except Exception as error:
        status = 2 if type(error).__name__ == "HbciError" else repr(error)
    print("status of", kind, status)
"""


def furnish(folder):
    (folder / "clone/subject01").mkdir(parents=True)
    save_fif(folder / "a_eeg.fif", eeg(*SHORT))
    write_spans(folder / "a_events.tsv", [Span(0, 4, None), Span(4, 4, 13)])
    save_fif(folder / "clone/subject01/record-1_raw.fif", eeg(*SHORT))
    mne.write_events(folder / "clone/subject01/record-1-eve.fif", np.array([[0, 0, 1], [1664, 0, 2]]), verbose="error")
    (folder / "old.json").write_text("the old one")
    return folder


def contents(folder):
    return {path.relative_to(folder): path.is_file() and path.read_bytes() for path in folder.rglob("*")}


@pytest.fixture(scope="module")
def after_a_full_disk(tmp_path_factory):
    root = tmp_path_factory.mktemp("full")
    before = {kind: contents(furnish(root / kind)) for kind in WRITERS}
    script = FULL_DISK.format(writers=WRITERS, root=str(root))
    return root, before, subprocess.run([sys.executable, "-c", script], capture_output=True, text=True)


@posix_only
@pytest.mark.parametrize("kind", WRITERS)
def test_a_failed_write_leaves_the_folder_as_it_was(after_a_full_disk, kind):
    root, before, process = after_a_full_disk
    assert contents(root / kind) == before[kind]
    assert f"status of {kind} 2\n" in process.stdout, process.stderr
    assert process.stderr.count("error: cannot write") == len(WRITERS) - 1


@posix_only
def test_a_replaced_file_keeps_its_permissions_and_its_link(cli, tmp_path, monkeypatch):
    monkeypatch.chdir(furnish(tmp_path))
    real = (tmp_path / "old.json").rename(tmp_path / "clone/real.json")
    real.chmod(0o640)
    (tmp_path / "old.json").symlink_to(real)
    names = set(contents(tmp_path))
    assert cli(*CALIBRATE).status == 0
    assert ((tmp_path / "old.json").is_symlink(), stat.S_IMODE(real.stat().st_mode)) == (True, 0o640)
    assert ("hbci-profile" in real.read_text(), set(contents(tmp_path))) == (True, names)


@posix_only
def test_a_pipe_is_written_to_and_not_replaced(cli, tmp_path, monkeypatch):
    monkeypatch.chdir(furnish(tmp_path))
    (pipe := tmp_path / "old.json").unlink()
    os.mkfifo(pipe)
    with os.fdopen(os.open(pipe, os.O_RDONLY | os.O_NONBLOCK), "rb") as reader:
        assert cli(*CALIBRATE).status == 0
        assert (b"hbci-profile" in reader.read(), pipe.is_fifo()) == (True, True)


WRITES = re.compile(
    r"\.(write_text|write_bytes|touch|save\w*|export\w*|tofile|to_csv|dump|copy2|copyfile|copytree|write_events)\("
    r"|shutil\.(copy|move)\(|open\((.*, )?(mode=)?'[rbt]*[wxa+][bt+]*'|O_(WRONLY|RDWR|CREAT)"
)
# What `saving` gives; nowhere; standard output; memory; and a temporary copy under a name that MNE will open.
NOT_SAVED = r"\bdraft\b|os\.devnull|os\.dup\(|savefig\(text|io\.BytesIO|copyfile\(path, link\)"
WRITES_IN_PLACE = {
    "hbci/core/saving.py",
    "hbci/runtime/log_writer.py",
    "hbci/speller/transcript.py",
}  # the last two append


def test_nothing_in_the_source_writes_a_file_directly():
    direct = [
        f"{name}:{node.lineno}"
        for folder in ("hbci", "commands", "devices", "sim")
        for path in (ROOT / folder).rglob("*.py")
        if (name := path.relative_to(ROOT).as_posix()) not in WRITES_IN_PLACE
        for node in ast.walk(ast.parse(path.read_text("utf-8")))
        if isinstance(node, ast.Call) and WRITES.search(call := ast.unparse(node))
        if not re.search(NOT_SAVED, call)
    ]
    assert not direct
