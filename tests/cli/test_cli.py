"""Replay, settings, and what bad input gets."""

import subprocess
import sys

import numpy as np
import pytest
from support import TOUR, commands_of, convert_with_mne, eeg, save_fif

F = ("--freqs", "13,17,21")


@pytest.fixture(scope="module")
def fif(tmp_path_factory):
    return save_fif(tmp_path_factory.mktemp("cli") / "tour_eeg.fif", eeg(*TOUR))


def test_replay_prints_only_json_lines(cli, fif):
    lines = cli("replay", fif, *F, "--json").lines
    assert [(line["t"], line["freq"]) for line in lines] == commands_of(eeg(*TOUR))
    assert {(line["freq"], line["command"]) for line in lines} == {(13, "forward"), (17, "left"), (21, "right")}


def test_simulate_writes_what_bench_reads_and_never_overwrites(cli, tmp_path):
    path = tmp_path / "sub-1_eeg.fif"
    assert cli("simulate", path, *F, "--trials", 3, "--idle", 8).status == 0
    assert "gaze trials: 3" in cli("bench", "trials", tmp_path, *F, "--gate", "A").out
    cli("simulate", path).assert_refused("already exists")


def test_flags_override_the_settings_file(cli, fif, tmp_path):
    config = tmp_path / "rig.toml"
    config.write_text('version = 1\nfreqs = [13, 17, 21]\ncommands = ["a", "b", "c"]\nturn-speed = 0.2\n')
    assert {line["command"] for line in cli("replay", fif, "--config", config, "--json").lines} == set("abc")
    overridden = cli("replay", fif, "--config", config, "--commands", "x,y,z", "--json")
    assert {line["command"] for line in overridden.lines} == set("xyz")


@pytest.mark.parametrize(
    ("content", "words"),
    [
        ("frqs = [13]", ["frqs", "did you mean 'freqs'"]),
        ("freqs = [13", ["not valid TOML"]),
        ("version = 2", ["version 2"]),
        ("hold = true", ["hold", "not a number"]),
        ('arm = "no"', ["arm", "true or false"]),
    ],
)
def test_bad_settings_file(cli, fif, tmp_path, content, words):
    (tmp_path / "rig.toml").write_text(content)
    cli("replay", fif, "--config", tmp_path / "rig.toml").assert_refused("rig.toml", *words)


@pytest.mark.parametrize(
    ("flags", "words"),
    [
        ([], ["--freqs", "is needed"]),
        (["--freqs", "13,13.0"], ["duplicate"]),
        (["--freqs", "13,130"], ["130 Hz", "128 Hz"]),
        (["--freqs", "13,nan"], ["--freqs", "'nan'"]),
        ([*F, "--channels", "O3"], ["unknown channel 'O3'", "Oz, O1"]),
        ([*F, "--channels", "O1,o1"], ["twice"]),
        ([*F, "--commands", "left"], ["3 frequencies but 1 commands"]),
        ([*F, "--gate", "B+E"], ["unknown gate 'e'"]),
        ([*F, "--detector", "fftt"], ["did you mean 'fft'"]),
        ([*F, "--hold", "-1"], ["--hold"]),
        ([*F, "--step", "2", "--window", "1"], ["--step"]),
        ([*F, "--fs", "0"], ["--fs"]),
        ([*F, "--montage", "O1"], ["--montage", "there are 8"]),
        ([*F, "--frobnicate"], ["--frobnicate", "--help"]),
    ],
)
def test_bad_flags(cli, fif, flags, words):
    cli("replay", fif, *flags).assert_refused(*words)


def test_missing_file(cli, tmp_path):
    cli("replay", tmp_path / "none.fif", *F).assert_refused("no such file", "none.fif")


@pytest.mark.parametrize("suffix", [".fif", ".edf"])
@pytest.mark.parametrize("share", [0, 0.001, 0.5, 0.99])
def test_truncated_file(cli, fif, tmp_path, suffix, share):
    whole = (fif if suffix == ".fif" else convert_with_mne(fif, tmp_path / "whole.edf")).read_bytes()
    (tmp_path / f"cut{suffix}").write_bytes(whole[: int(share * len(whole))])
    result = cli("replay", tmp_path / f"cut{suffix}", *F, "--json")
    result.assert_refused("cut", "truncated")
    assert not result.out


def test_nan_samples_are_named(cli, tmp_path):
    samples = eeg(*TOUR).copy()
    samples[:, 1000:2000] = np.nan
    result = cli("replay", save_fif(tmp_path / "some.fif", samples), *F, "--json")
    assert (result.status, "NaN" in result.err) == (0, True)
    cli("replay", save_fif(tmp_path / "all.fif", samples * np.nan), *F).assert_refused("NaN")


@pytest.mark.parametrize(
    ("flags", "words"),
    [
        (["--device", "wheelchair:/no/such/port"], ["cannot open serial port", "/no/such/port"]),
        (["--device", "wheelchair:socket://127.0.0.1"], ["host and a port"]),
        (["--device", "tank:COM3"], ["KIND:URL", "wheelchair"]),
        (["--device", "robot:COM3", "--commands", "forward,left,jump"], ["jump"]),
        (["--device", "robot:COM3", "--source", "brainflow:cytn"], ["did you mean 'cyton'"]),
        (["--device", "robot:COM3", "--source", "tape"], ["unknown source"]),
    ],
)
def test_bad_run(cli, flags, words):
    cli("run", "--source", "sim", *F, "--headless", "--arm", *flags).assert_refused(*words)


def test_help_loads_no_heavy_library():
    probe = "import sys, hbci.cli; hbci.cli.build_parser(); print({'numpy', 'rich', 'transitions'} & set(sys.modules))"
    assert subprocess.check_output([sys.executable, "-c", probe], text=True).strip() == "set()"


def test_a_default_replay_does_not_wait_for_scipys_slowest_parts(tmp_path):
    path = save_fif(tmp_path / "a_eeg.fif", eeg((None, 5)))
    probe = "import sys, hbci.cli; assert not hbci.cli.main(sys.argv[1:]); print(*sys.modules)"
    loaded = subprocess.check_output([sys.executable, "-c", probe, "replay", path, *F], text=True).split()
    assert not {"scipy.signal", "scipy.ndimage", "scipy.stats"} & set(loaded)


@pytest.mark.parametrize(
    ("flags", "words"),
    [
        (("--detector", "cca"), "cca detector can move the vehicle further than 0.5 m or 30°"),
        (("--mode", "step", "--step-angle", 45), "turn the vehicle 45°"),
        (("--mode", "latched", "--freqs", "12,14,8.5,13", "--commands", "forward,left,right,stop"), "5 m"),
        (("--detector", "cca", "--mode", "step"), ""),
        ((), ""),
    ],
)
def test_settings_that_cannot_keep_the_bound_say_so_before_driving(cli, flags, words):
    result = cli("demo", "--headless", "--duration", 0.01, *flags)
    assert words in result.err
    assert ("false command" in result.err) == bool(words)


def test_serving_every_network_is_refused(cli):
    cli("demo", "--host", "0.0.0.0").assert_refused("every network")


@pytest.mark.parametrize("command", ["run", "demo"])
def test_help_shows_a_dozen_flags_and_how_to_see_the_rest(cli, capsys, command):
    def flags_in(asked):
        with pytest.raises(SystemExit):
            cli(command, asked)
        out = capsys.readouterr().out
        return {line.split()[0] for line in out.splitlines() if line.startswith("  --")}, " ".join(out.split())

    (few, text), (every, _) = flags_in("--help"), flags_in("--help-all")
    assert 10 <= len(few) <= 14
    assert f"hbci {command} --help-all" in text
    assert few | {"--step-angle", "--false-rate"} <= every
