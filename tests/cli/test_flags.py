"""No flag is ignored in silence."""

import re

import pytest
from support import eeg, save_fif

import hbci.cli
from hbci import Settings
from hbci.cli import arguments, build_parser, main
from hbci.core.profile import Profile, save_profile
from hbci.core.spans import Span
from hbci.inputs.files.labels import write_spans

RUN = "run --source sim --freqs 13,17,21 --device "
CHAIR, SPELLER, REPLAY = RUN + "wheelchair:COM9", RUN + "speller:COM9", "replay a_eeg.fif --freqs 13,17,21"
FROM, LIVE = "calibrate --out p.json --from a_eeg.fif", "calibrate --out p.json --source sim"
KEYS = "run --source sim --keys 4 --device "
RIG = 'commands = ["stop", "left", "right", "forward"]\nwake = ["left", "right", "left"]\n'


class StoppedError(Exception):
    """Carries the settings."""


@pytest.fixture
def start(monkeypatch, tmp_path, capsys):
    """Runs a command only until it has its settings, so nothing is opened. Gives them, and what was said."""
    given = arguments.given

    def stop(*inputs):
        raise StoppedError(given(*inputs))

    for module in vars(hbci.cli).values():
        if getattr(module, "given", None) is given and module is not arguments:
            monkeypatch.setattr(module, "given", stop)
    monkeypatch.chdir(tmp_path)
    save_fif(tmp_path / "a_eeg.fif", eeg((None, 1)))
    save_profile(tmp_path / "p.json", Profile([13, 17], ["O1"], 256))

    def run(line, config=""):
        (tmp_path / "rig.toml").write_text(config)
        try:
            result = main([*line.split(), *["--config", "rig.toml"] * bool(config)])
        except StoppedError as stopped:
            result = stopped.args[0]
        out, err = capsys.readouterr()
        assert not out
        return result, err

    return run


def warned_of(err):
    return re.findall(r"^warning: (--[\w-]+) is ", err, re.M)


@pytest.mark.parametrize(
    ("flags", "config"), [(" --commands stop,left,right,forward --wake left,right,left", ""), ("", RIG)]
)
def test_keys_keep_their_commands_and_wake_pattern(start, flags, config):
    values, err = start(KEYS + "wheelchair:COM9" + flags, config)
    settings = arguments.build(Settings, values)
    assert [target.command for target in settings.targets] == ["stop", "left", "right", "forward"]
    assert (settings.wake_pattern, err) == ((1, 2, 1), "")


@pytest.mark.parametrize(
    ("line", "config", "words"),
    [
        (KEYS + "speller:COM9 --commands stop,left", "", "--keys 4 but 2 commands"),
        (KEYS + "wheelchair:COM9", 'commands = ["stop", "left", "right"]', "--keys 4 but 3 commands"),
        (KEYS + "wheelchair:COM9", 'wake = ["up", "left", "up"]', "--wake"),
        (KEYS + "speller:COM9 --wake up,left,up", "", "--wake"),
    ],
)
def test_commands_that_do_not_fit_the_keys_are_refused(start, line, config, words):
    status, err = start(line, config)
    assert (status, words in err) == (2, True)


@pytest.mark.parametrize("config", [RIG, 'wake = ["left", "right", "left"]'])
@pytest.mark.parametrize("line", [SPELLER.replace(" --freqs 13,17,21", ""), LIVE, "demo --show speller"])
def test_a_rig_file_for_driving_still_serves_a_keyboard(start, line, config):
    values, err = start(line + " --keys 40", config)
    settings = arguments.build(Settings, values)
    assert (len(settings.targets), settings.wake, err) == (40, (), "")


# Flags, a command that ignores them, and one that does not.
CASES = [
    ("--freqs 9,10 --phases 0,90 --detector fft --step 0.5", KEYS + "speller:COM9", "demo"),
    ("--keys 4", "demo --detector covert", "demo"),
    ("--say hi", "demo", "demo --show speller"),
    ("--threshold 3", REPLAY, REPLAY + " --detector CCA"),
    ("--threshold 3,4", "bench idle a_eeg.fif", "bench idle a_eeg.fif --detector adaptive,mec"),
    ("--false-rate 1", REPLAY + " --detector fft", REPLAY),
    ("--false-rate 1,2", "bench trials a_eeg.fif --detector fft,cca", "bench trials a_eeg.fif"),
    ("--hold 2", REPLAY, REPLAY + " --gate alert+B"),
    ("--hold 2", "calibrate --out p.json --detector covert", REPLAY + " --detector fft"),
    ("--hold 1,2 --baseline 9 --exclude-stimulus", "bench profiles a_eeg.fif", "bench idle a_eeg.fif"),
    ("--hold 1 --baseline 9 --exclude-stimulus", "demo --headless", "demo"),
    ("--phases 0,0,90", REPLAY, REPLAY + " --detector keyboard"),
    ("--commands a,b,c", "bench idle a_eeg.fif", "bench idle a_eeg.fif --wake a,b,a"),
    ("--step-distance 0.1 --step-angle 9", CHAIR, CHAIR + " --mode step"),
    ("--step-distance 0.1", CHAIR + " --mode latched", CHAIR + " --detector covert"),
    ("--latch-limit 5", CHAIR, CHAIR + " --mode latched"),
    ("--stamped --topic /a --odom-topic none", CHAIR, RUN + "rosbridge:ws://127.0.0.1:9"),
    ("--address 129 --full-speed 1 --full-turn 1", CHAIR, RUN + "sabertooth:COM9"),
    ("--chair-speed 0.2 --chair-turn 0.4 --chair-delay 0.2", CHAIR, RUN + "switches:COM9"),
    ("--speed 0.1 --turn-speed 0.1 --acceleration 1", RUN + "switches:COM9", CHAIR),
    ("--chair-speed 0.2 --braking 1", "emulate robot", "emulate switches"),
    ("--baud 9600", RUN + "robot:socket://127.0.0.1:9", CHAIR),
    ("--scan-topic /a --scan-front 9 --scan-flipped", CHAIR, CHAIR + " --range-sensor ws://127.0.0.1:9"),
    ("--scan-baud 115200", CHAIR + " --range-sensor ws://127.0.0.1:9", CHAIR + " --range-sensor rplidar:COM8"),
    ("--footprint 1,1 --no-echo open", CHAIR + " --range-sensor COM8", CHAIR + " --range-sensor rplidar:COM8"),
    ("--pivot 0.1 --lidar-at 0,0", "bench journeys a_eeg.fif", "bench journeys a_eeg.fif --footprint 1,1"),
    ("--overrun 0.5", CHAIR + " --mode step", CHAIR + " --mode step --menu"),
    ("--menu", CHAIR + " --commands left,right,menu", CHAIR),
    ("--tour --chair ideal", "demo --show speller", "demo"),
    ("--walker", "bench journeys a_eeg.fif", "bench journeys a_eeg.fif --random 2 --seed 1 --commands a,b"),
    ("--stop-distance 1 --braking 1", RUN + "whill:COM9", RUN + "whill:COM9 --range-sensor COM8"),
    ("--range-sensor COM8 --mode step --speed 0.1 --turn-speed 0.1 --acceleration 1 --require-range", SPELLER, CHAIR),
    ("--rest 20", CHAIR, CHAIR.replace("sim", "lsl:EEG")),
    ("--speed 0.1", "demo --show speller", "demo"),
    ("--board-options a=b", CHAIR, "monitor --source brainflow:synthetic"),
    ("--host ::1 --port 9 --stimulus leds --camera browser", CHAIR + " --headless", CHAIR),
    ("--words a --phrases a --text-file a", CHAIR, CHAIR + " --commands left,right,Spell"),
    ("--boards a", CHAIR, CHAIR + " --menu"),
    ("--log-cap 1", CHAIR, CHAIR + " --log a"),
    ("--words a --phrases a", SPELLER + " --language off", SPELLER),
    ("--source sim --arm --headless --duration 9", FROM, "calibrate --out p.json"),
    ("--events a --codes 1=13 --trial 5 --offset 1", LIVE, FROM),
    ("--gate B", FROM, REPLAY),
    ("--detector fft", FROM, REPLAY),
    ("--gate monitor --window 3 --step 0.5 --false-rate 1", FROM + " --detector covert", FROM),
    (
        "--seed 0 --trials 24 --idle 9 --snr 1 --leakage 0.2 --near-leakage 0.4 --artefacts bumps --stimulus screen",
        "bench trials a_eeg.fif",
        "bench trials --simulate 1",
    ),
    ("--events a --offset 1", "bench trials --simulate 1", "bench trials a_eeg.fif"),
    ("--profile p.json --detector cca", "bench held-out a_eeg.fif", "bench trials a_eeg.fif"),
    ("--force", "bench idle a_eeg.fif", "bench idle a_eeg.fif --out a.csv --out a.json"),
    ("--no-effect", "bench attention focus --simulate 1", "bench attention covert --simulate 1"),
    ("--distracted x --fs 250", "bench attention focus --simulate 1", "bench attention focus a_eeg.fif"),
    ("--source sim --device robot:COM9 --baud 9600 --duration 9", "check a_eeg.fif", "check"),
    ("--freqs 9 --channels O1 --fs 250 --montage O1", "check --device robot:COM9", "check --source sim"),
    ("--baud 9600", "check --source sim", "check --device robot:COM9"),
    ("--scan-front 9 --footprint 1,1", "check --source sim", "check --range-sensor rplidar:COM8"),
    ("--move --speed 0.2 --braking 1", "check a_eeg.fif", "check --device whill:COM9 --range-sensor rplidar:COM8"),
    ("--speed 0.2 --braking 1", "check --device robot:COM9", "check --device robot:COM9 --move"),
    ("--lsl", "check --source sim", "check"),
    ("--stream EEG", "info a_eeg.fif", "bench idle ."),
    ("--gaze lsl:eyes", CHAIR, CHAIR + " --gate focus"),
    ("--gaze lsl:eyes", REPLAY + " --gate focus", CHAIR + " --log logs"),
    ("--protocol a.toml --seed 3", FROM, LIVE),
    ("--participant 1 --distance 50 --port 9", "study a --simulate 1", "study a --source sim --snr 2"),
    ("--screen-width 50 --seed 1 --session 2", "study a --report .", "study a --source sim"),
    ("--channels O1 --shuffle-labels --fs 250 --offset 1", "study a --source sim", "study a --report ."),
    ("--snr 1", "study a --source lsl:EEG", "study a --simulate 1"),
    ("--session 1 --task a --offset 1", "export a_eeg.fif --out b.edf", "export a_eeg.fif --out b --participant 1"),
    ("--freqs 9", "emulate whill", "emulate cyton"),
]


@pytest.mark.parametrize(("flags", "ignores", "obeys"), CASES)
def test_a_flag_draws_a_warning_only_where_it_has_no_effect(start, flags, ignores, obeys, monkeypatch):
    monkeypatch.setattr("hbci.sim.listener.Listener", None)
    values, err = start(f"{ignores} {flags}")
    assert (type(values), warned_of(err)) == (dict, re.findall(r"--[\w-]+", flags))
    values, err = start(f"{obeys} {flags}")
    assert (type(values), err) == (dict, "")


def test_a_settings_file_draws_no_warning(start):
    assert start(SPELLER + " --headless", 'threshold = 3\nport = 9\nspeed = 0.1\ntopic = "/a"')[1] == ""


def test_a_flag_is_judged_with_the_settings_file(start):
    assert start(CHAIR + " --latch-limit 5", 'mode = "latched"')[1] == ""


def test_a_repeated_flag_says_that_the_first_is_lost(start):
    assert warned_of(start(FROM + " --from=b_eeg.fif --config rig.toml", "hold = 1")[1]) == ["--from"]


def test_phase_coded_trials_say_that_they_use_no_detector(cli, tmp_path):
    write_spans(tmp_path / "a_events.tsv", [Span(0, 1, 13, phase=0)])
    result = cli("bench", "trials", save_fif(tmp_path / "a_eeg.fif", eeg((0, 2))), "--gate", "B", "--channels", "O1")
    assert warned_of(result.err) == ["--gate"]


def test_timing_decoders_says_that_it_ignores_hours(cli, tmp_path):
    assert warned_of(cli("bench", "speed", tmp_path, "--hours", 1).err) == ["--hours"]


ALWAYS_APPLY = "help version config json csv out jobs dask cases text listen show files log learn speller"
ALWAYS_APPLY += " plan random false_commands planner outlet results report copy launcher at_login"
ALWAYS_APPLY += " navigator modes stop start end"


def test_every_flag_has_a_rule_or_is_known_to_apply_always():
    from hbci.cli.relevance import RULES

    def flags_of(parser):
        for action in parser._actions:
            yield from [action.dest] * bool(action.option_strings)
            for command in action.choices.values() if isinstance(action.choices, dict) else ():
                yield from flags_of(command)

    ruled = {name for rule in RULES for name in rule.flags.split()} - {"task"}  # its dest is bids_task
    assert set(flags_of(build_parser())) == ruled | set(ALWAYS_APPLY.split())
