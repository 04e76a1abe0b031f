"""What was released keeps working. Additions are fine; stored/README.md says where the expected values came from."""

import json
from dataclasses import replace
from itertools import count

import interface
import numpy as np
import pytest
from support import FREQS, ROOT, TOUR, eeg

from hbci import Commanded, Controller, Reading, Settings, load_profile, open_recording
from hbci.app.parts import SOURCES
from hbci.commands.safety.limits import Mode
from hbci.core.options import build
from hbci.core.settings import GROUPS, DriveSettings, keyboard_layout
from hbci.core.settings_file import read_settings
from hbci.demo.rehearsal import cued_trials, person_for
from hbci.detectors.catalog import DETECTORS
from hbci.detectors.trained.decoder import METHODS
from hbci.devices.catalog import KINDS
from hbci.gates.catalog import GATES
from hbci.gates.trained.catalog import TRAINED
from hbci.inputs.files.export import export
from hbci.inputs.files.labels import write_spans
from hbci.inputs.live.paced import PacedSource
from hbci.sim.person import IDLE, Mind, Traits

STORED = ROOT / "tests/stored"
RELEASE = STORED / "0.1.0"
RELEASED = json.loads((RELEASE / "interface.json").read_text("utf-8"))
each_release = pytest.mark.parametrize(
    "released",
    [RELEASED, json.loads((STORED / "c1dbd53/interface.json").read_text("utf-8"))],
    ids=["7b049c8", "c1dbd53"],
)
TWO, BACK, EYES = (13.0, 17.0), ("Oz", "O1", "O2"), ("GazeX", "GazeY", "Pupil")
WEARER = {"freqs": TWO, "seed": 2, "traits": Traits(snr=9)}  # whom the stored profiles were made for


def broken(was, now, where=""):
    """Whatever `was` holds that `now` has lost or changed. Lists are of names, in any order."""
    if isinstance(was, dict) and isinstance(now, dict):
        gone = [f"{where}/{key} is gone" for key in was if key not in now]
        return gone + [line for key in was if key in now for line in broken(was[key], now[key], f"{where}/{key}")]
    if isinstance(was, list) and isinstance(now, list):
        return [f"{where}/{name} is gone" for name in was if name not in now]
    if where.endswith("(required)"):  # a parameter may gain a default
        return [f"{where} gains {name}" for name in now.split() if name not in was.split()]
    return [] if was == now or str(now).startswith(f"{was} = ") else [f"{where} was {was!r} and is {now!r}"]


def test_a_loss_or_a_change_is_noticed_and_an_addition_is_not():
    was = {"run": {"--arm": "0", "--log": "1"}, "gates": ["a", "b"]}
    assert not broken(was, {"run": was["run"] | {"--new": "1"}, "gates": ["c", "b", "a"], "more": {}})
    assert broken(was, {"run": {"--arm": "1"}, "gates": ["a"]}) == [
        "/run/--log is gone",
        "/run/--arm was '0' and is '1'",
        "/gates/b is gone",
    ]


@pytest.fixture(scope="module")
def run(tmp_path_factory):
    return interface.simulate(tmp_path_factory.mktemp("runs"))


@each_release
def test_every_command_flag_and_positional_is_kept(released):
    assert not broken(released["commands"], interface.commands())


@each_release
def test_every_setting_keeps_its_key_and_default(released):
    now, unset = interface.settings(GROUPS), DriveSettings().limits(())
    derived = [key for key in ("turn-speed", "acceleration", "stop-distance") if released["settings"][key] is not None]
    now |= {key: getattr(unset, key.replace("-", "_")) for key in derived}
    assert {key: now.get(key, "gone") for key in released["settings"]} == released["settings"] | {"gate": "auto"}


@each_release
def test_every_public_python_name_keeps_its_signature_fields_and_methods(released, run):
    # The one default that has changed, since `alert` alone took lights at the edge of vision for gazes.
    corrected = ["/Settings/gate was 'keyword = alert' and is 'keyword = auto'"]
    assert broken(released["python"], interface.python_names(run)) == corrected


def test_every_detector_gate_decoder_device_source_and_mode_keeps_its_name():
    tables = {"detectors": DETECTORS, "gates": GATES | TRAINED, "decoders": METHODS, "devices": KINDS}
    tables |= {"sources": SOURCES, "modes": Mode}
    assert not broken(RELEASED["names"], {kind: list(table) for kind, table in tables.items()})


@pytest.mark.slow
def test_every_json_and_csv_field_is_kept(run, tmp_path, monkeypatch):
    monkeypatch.setitem(PacedSource.__init__.__kwdefaults__, "clock", count().__next__)  # a second at each read
    recording, spans = cued_trials(Settings(**keyboard_layout(4)), 1)
    export(recording, tmp_path / "keys_eeg.fif")
    write_spans(tmp_path / "keys_events.tsv", spans)
    assert not broken(RELEASED["output"], interface.output_fields(run.parent, tmp_path / "keys_eeg.fif"))


def test_a_settings_file_with_every_key_means_what_it_did():
    values, was = read_settings(RELEASE / "settings.toml"), RELEASED["settings.toml"]
    assert len(was) == len(RELEASED["settings"])
    assert interface.plain(values) == was
    assert all(build(group, values) for group in GROUPS)


def events_with(path, samples, channels, **settings):
    controller = Controller(Settings(**settings), fs=256, channels=channels, profile=path and load_profile(path))
    return controller.arm() + controller.feed(samples)


def commands_in(events):
    return [event for event in events if isinstance(event, Commanded)]


def test_a_stored_response_is_used_and_finds_each_gaze():
    samples = eeg((None, 6), (0, 7), (None, 4), (1, 7), channels=BACK, **WEARER)
    fitted, bare = (events_with(path, samples, BACK, freqs=TWO) for path in (RELEASE / "response.json", None))
    assert [command.freq for command in commands_in(fitted)] == list(TWO)
    assert fitted != bare


@pytest.mark.parametrize(
    ("name", "gate", "unwanted"),
    [
        ("monitor", "monitor", IDLE),
        ("overt", "overt", Mind(1, eccentricity=12.0)),
        ("overt", "covert", IDLE),
        ("focus", "focus", Mind(1, distracted=True)),
        ("focus-eyes", "focus", Mind(1, distracted=True)),
    ],
    ids=["monitor", "overt", "covert", "focus", "focus with eye tracking"],
)
def test_a_stored_gate_tells_its_states_apart(name, gate, unwanted):
    channels = BACK + EYES * (name == "focus-eyes")
    samples = eeg((None, 3), (1, 30), (unwanted, 30), channels=channels, **WEARER)
    events = events_with(RELEASE / f"{name}.json", samples, channels, freqs=TWO, gate=gate)
    passed = np.array([not event.verdict.against(1) for event in events if isinstance(event, Reading)])
    assert passed[20:120].mean() > passed[140:].mean() + 0.15


def test_a_stored_decoder_types_each_key():
    settings, typed = replace(Settings(**keyboard_layout(4)), gate="A"), []
    person, profile = person_for(settings, 1), load_profile(RELEASE / "decoder.json")
    controller = Controller(settings, fs=person.fs, channels=person.channels, profile=profile)
    controller.arm()
    for key in range(4):
        person.show_flicker(None)
        controller.feed(person.take(6 * 256))
        person.show_flicker(person.seconds)
        controller.keyboard.begin(person.seconds)
        typed += commands_in(controller.feed(person.take(3 * 256, Mind(key))))
    assert [command.target for command in typed] == [0, 1, 2, 3]


def test_a_stored_covert_part_tells_left_from_right():
    sides, channels = ["right", "left"] * 12, ("PO7", "PO8")
    targets = {"freqs": (20.0, 27.0), "commands": ("left", "right"), "detector": "covert", "gate": "A"}
    plan = [cue for side in sides for cue in ((None, 2), (Mind(side=side), 3), (None, 1))]
    samples = eeg(*plan, freqs=targets["freqs"], channels=channels, seed=2, traits=Traits(lateral_microvolts=12))
    said = commands_in(events_with(RELEASE / "covert.json", samples, channels, **targets))
    right = [command.command for command in said if command.command == sides[int(command.t // 6)]]
    assert set(right) == {"left", "right"}
    assert len(right) >= 0.9 * len(said), said


def test_a_stored_run_log_gives_its_decisions_and_replays_to_them(cli, tmp_path):
    path = RELEASE / "run.hbcilog"
    logged = [json.loads(line) for line in path.read_text("utf-8").splitlines() if "Commanded" in line]
    log = open_recording(path)
    assert (log.fs, log.channels, len(logged) > 1) == (128, ("O1", "O2"), True)
    assert [note for note in log.notes if "Commanded" in note[1]] == [
        (item["t"], f"Commanded {item['command']}") for item in logged
    ]
    assert [line["command"] for line in cli("replay", path, "--json").lines] == [item["command"] for item in logged]
    assert cli("export", path, "--out", tmp_path / "old.edf").status == 0


def test_a_version_1_profile_still_opens():
    channels = ("O1", "O2")
    events = events_with(STORED / "profile-v1.json", eeg(*TOUR, channels=channels), channels, freqs=FREQS)
    assert {command.freq for command in commands_in(events)} == set(FREQS)


def test_a_version_1_log_still_opens(cli, tmp_path):
    log = open_recording(STORED / "run-v1.hbcilog")
    assert (log.fs, log.channels, log.settings["freqs"]) == (128, ("Oz",), [13, 17])
    assert log.read(0, 4)[0] == pytest.approx([1.5, -2, np.nan, 4], nan_ok=True)
    assert cli("export", STORED / "run-v1.hbcilog", "--out", tmp_path / "old.edf").status == 0
