"""Calibration and learning lose no work, and show how far they have got."""

import errno
import os
import signal
import sys
from contextlib import suppress
from pathlib import Path

import pytest
from support import FREQS, eeg, posix_only, running, save_fif, wait_until

from hbci import Settings, load_profile, open_recording
from hbci.calibration import fit
from hbci.core.errors import HbciError
from hbci.core.profile import Profile, save_profile
from hbci.core.saving import saving
from hbci.core.spans import Span
from hbci.inputs.files.labels import write_spans
from hbci.inputs.files.recording import Labelled

F = ("--freqs", "13,17,21")


@pytest.fixture
def file(tmp_path):
    write_spans(tmp_path / "a_events.tsv", [Span(0, 4, None), Span(4, 5, 13)])
    return save_fif(tmp_path / "a_eeg.fif", eeg((None, 4), (0, 5)))


def refuse(*_, **__):
    raise PermissionError(errno.EACCES, "Permission denied")


@pytest.mark.parametrize(
    "line",
    [
        "calibrate --source lsl: --out p.json",
        "calibrate --from absent.fif --out p.json",
        "bench idle absent.fif --out p.json",
        "run --source lsl: --device none --profile old.json --learn",
    ],
)
def test_a_place_that_cannot_be_written_is_refused_before_anything_is_opened(cli, tmp_path, monkeypatch, line):
    monkeypatch.chdir(tmp_path)
    save_profile(Path("old.json"), Profile(FREQS, ["O1"], 256))
    monkeypatch.setattr(Path, "mkdir", refuse)  # since no permission stops an administrator
    cli(*line.split(), *F).assert_refused("cannot write", "Permission denied")


def test_a_name_that_is_too_long_is_refused(cli, tmp_path):
    cli("calibrate", "--from", "absent.fif", *F, "--out", tmp_path / ("p" * 300)).assert_refused("cannot write")


@pytest.mark.parametrize("force", [False, True])
def test_a_profile_that_appears_during_the_work_is_kept_and_so_is_the_new_one(cli, file, monkeypatch, force):
    out = file.with_name("p.json")

    def take_the_name(*_):
        out.write_text("theirs")
        return []

    monkeypatch.setattr(fit, "check_labels", take_the_name)
    result = cli("calibrate", "--from", file, *F, "--out", out, *["--force"] * force)
    assert "Recommended" in result.out
    assert load_profile(out if force else out.with_name("p-2.json")).freqs == FREQS
    if not force:
        result.assert_refused("is kept", "p-2.json")
        assert out.read_text() == "theirs"


@pytest.mark.parametrize("has_links", [True, False])
def test_a_file_that_appears_during_the_saving_itself_is_kept(tmp_path, monkeypatch, has_links):
    monkeypatch.setattr(os, "link", os.link if has_links else refuse)
    with saving(tmp_path / "free") as draft:
        draft.write_text("ours")
    with pytest.raises(HbciError, match="already exists"), saving(tmp_path / "taken") as draft:
        draft.write_text("ours")
        (tmp_path / "taken").write_text("theirs")
    assert {path.name: path.read_text() for path in tmp_path.iterdir()} == {"free": "ours", "taken": "theirs"}


@pytest.mark.realtime
@pytest.mark.parametrize("ending", ["kill", pytest.param("terminate", marks=posix_only)])
def test_a_calibration_that_is_cut_short_can_be_used(cli, tmp_path, ending):
    labels, flags = tmp_path / "p_run-1_events.tsv", ("--freqs", "12", "--out", tmp_path / "p.json")
    (quick := tmp_path / "quick.toml").write_text(
        'version = 1\nextends = "calibration"\nblocks.gazes.trials = ["gaze"]\n'
        'trials.gaze.steps = [{ seconds = 1, event = "gaze", labels = { frequency = "$freq" } }]'
    )
    with running("calibrate", "--source", "sim", "--headless", "--arm", "--protocol", quick, *flags) as process:
        try:
            wait_until(lambda: labels.exists() and labels.read_text().count("gaze") > 1, 40)
        finally:
            getattr(process, ending)()
        process.communicate()
    (kept,) = tmp_path.glob("p_run-1_eeg.*")
    assert (kept.suffix, open_recording(kept).seconds > 2) == (".hbcilog" if ending == "kill" else ".fif", True)
    assert cli("calibrate", "--from", kept, *flags).status == 0


@pytest.mark.realtime
@posix_only
@pytest.mark.parametrize(("view", "hangups"), [([], 2), (["--headless"], 0)], ids=["live view", "no signal"])
def test_closing_the_terminal_ends_a_run_and_saves_what_was_learnt(tmp_path, view, hangups):
    file, (screen, terminal) = save_fif(tmp_path / "a_eeg.fif", eeg((None, 60))), os.openpty()
    save_profile(profile := tmp_path / "p.json", Profile(FREQS, ["O1", "O2"], 256))
    flags = ("--source", f"file:{file}", "--device", "none", *F, "--profile", profile, "--learn", "--arm", *view)
    ends = dict.fromkeys(("stdin", "stdout", "stderr"), terminal)
    with running("run", *flags, **ends, env=os.environ | {"TERM": "xterm"}) as process:
        os.close(terminal)
        with os.fdopen(screen, "rb", buffering=0) as reader:
            wait_until(lambda: b"armed" in reader.read(4096).lower(), 40)
        for _ in range(hangups):
            process.send_signal(signal.SIGHUP)
        assert process.wait(20) == 0
    assert "lessons" in load_profile(profile).parts


def test_each_task_of_a_calibration_reports_its_progress(file):
    told, run = [], Labelled(open_recording(file), [Span(4, 5, 13)])
    fit.calibrate([run], Settings(freqs=FREQS), progress=lambda *now: told.append(now))
    assert told == [("Learning the response", 0), *(("Testing on held-out gazes", done / 3) for done in range(3))]


@posix_only
def test_the_bar_is_only_on_a_terminals_standard_error(cli, file, monkeypatch):
    plain, (screen, terminal), shown = cli("replay", file, *F, "--json"), os.openpty(), b""
    monkeypatch.setenv("TERM", "xterm")
    with os.fdopen(terminal, "w", encoding="utf-8") as stderr, monkeypatch.context() as patch:
        patch.setattr(sys, "stderr", stderr)
        assert cli("replay", file, *F, "--json").out == plain.out != ""
        os.set_blocking(screen, False)
        with suppress(BlockingIOError):
            while more := os.read(screen, 4096):
                shown += more
    os.close(screen)
    assert (b"Replaying" in shown, b"command" in shown, plain.err) == (True, False, "")
