"""When each flag has an effect, so that none is ignored in silence. A flag that is not listed always has one."""

import re
from collections.abc import Callable, Iterator, Mapping
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from hbci.commands.types.command import MENU, SPELL
from hbci.commands.types.status import Capabilities, Ranging
from hbci.core.errors import HbciError
from hbci.core.options import flag_name, options_of
from hbci.core.settings import (
    AUTO,
    LATERAL,
    DeviceSettings,
    DriveSettings,
    InputSettings,
    LabelSettings,
    Settings,
    listed,
)
from hbci.devices.adapter import DeviceError
from hbci.devices.catalog import KINDS, make_adapter, make_sensor
from hbci.devices.options import DeviceOptions

_RIDES = ("bench journeys", "bench menu")
_SENSOR = "range_sensor scan_topic scan_front scan_flipped scan_baud no_echo"


class Job:
    """What a command was asked to do, read from its merged flags and settings. Lists are a benchmark's sweeps."""

    def __init__(self, values: Mapping[str, Any]) -> None:
        self.values, self.task = values, str(values["task"])
        swept = self.task in ("bench idle", "bench trials")
        self.detectors = self._words("detector", "adaptive,fft" if swept else "adaptive")
        self.gates = self._words("gate", "a,b,c,d" if swept and "fft" in self.detectors else AUTO)
        if self.task == "demo" and not self.has("headless") and self.is_vehicle:
            self.detectors.add("fft")  # the page can switch to the gating paper's method
            self.gates.add("b")

    def has(self, *names: str) -> bool:
        return any(self.values.get(name) for name in names)

    def kind(self, name: str) -> str:
        """The KIND of KIND:URL."""
        return str(self.values.get(name, "")).partition(":")[0].strip().lower()

    @property
    def device(self) -> Capabilities:
        """What the device can do, apart from any sensor. A wrong name is refused later, and draws no warnings."""
        if self.task == "demo":
            return KINDS[self.kind("show")].capabilities
        with suppress(DeviceError):
            return make_adapter(self.values.get("device", "none")).capabilities
        return Capabilities(moves=True, types=True, ranging=Ranging.OPTIONAL)

    @property
    def is_vehicle(self) -> bool:
        return self.task in _RIDES or self.device.moves

    @property
    def has_trained_gate(self) -> bool:
        from hbci.gates.trained.catalog import TRAINED

        return bool(self.gates & TRAINED.keys())

    @property
    def modes(self) -> set[str]:
        """The drive modes that it may use. The demo rides in two by default, and a menu lets the rider choose."""
        chosen = {"hold", "step"} if self.has_menu else set()
        usual = "assisted,hold" if self.task == "demo" else "hold"
        return self._words("modes" if self.has("modes") else "mode", usual) | chosen

    @property
    def scorers(self) -> set[str]:
        """The detectors that compare a score with a threshold, researchers' own among them."""
        return self.detectors - {"adaptive", "fft", "keyboard", LATERAL}

    @property
    def has_menu(self) -> bool:
        return self.task in ("run", "demo") and (self.has("menu") or MENU in listed(self.values, "commands"))

    @property
    def has_lidar(self) -> bool:
        url = self.values.get("range_sensor", "").strip()
        is_simulated = self.task in ("demo", "bench journeys")
        return is_simulated or (bool(url) and make_sensor(url, DeviceOptions()).ranging is Ranging.LIDAR)

    @property
    def checks_sensor_alone(self) -> bool:
        return self.task == "check" and self.has("range_sensor") and not self.has("device")

    @property
    def drives(self) -> bool:
        return self.task in ("run", "demo", *_RIDES) and self.is_vehicle

    @property
    def spells(self) -> bool:
        return self.device.types or (self.is_vehicle and (self.has_menu or SPELL in listed(self.values, "commands")))

    @property
    def files(self) -> list[Path]:
        """The recordings or folders that it reads."""
        named = [self.values["file"]] if self.has("file") else self.values.get("files") or self.values.get("paths")
        named = [self.values["report"]] if self.has("report") else named
        paced = [Path(self.values["source"].partition(":")[2])] if self.source == "file" else []
        return named or paced

    @property
    def source(self) -> str:
        """The kind of source that it listens to. Empty if it listens to none, whatever a settings file names."""
        listens = self.task in ("run", "monitor", "check", "calibrate", "study")
        listens = listens and not self.has("file", "files", "simulate", "report", "copy")
        return self.kind("source") if listens else ""

    @property
    def may_hold_streams(self) -> bool:
        from hbci.inputs.files.reader import format_of

        try:
            return any(path.is_dir() or format_of(path) in ("XDF", "MATLAB") for path in self.files)
        except HbciError:
            return True  # reading it will say what is wrong

    @property
    def uses_eyes(self) -> bool:
        keeps_it = self.task in ("info", "export", "check", "calibrate", "study") or self.has("log")
        by_default = self.task == "monitor" and self.has("profile") and not self.has("gate")
        return keeps_it or by_default or "focus" in (*self.gates, self.kind("system"))

    def _words(self, name: str, default: str) -> set[str]:
        return set(re.findall(r"\w+", str(self.values.get(name, default)).lower()))


@dataclass(frozen=True)
class Rule:
    flags: str  # their settings' names
    applies: Callable[[Job], object]
    reason: str
    task: str = ""  # the commands that it is for, by how their names start

    def ignores(self, name: str, job: Job) -> bool:
        return name in self.flags.split() and job.task.startswith(self.task) and not self.applies(job)


def _only(when: str, flags: str, applies: Callable[[Job], object], task: str = "") -> Rule:
    return Rule(flags, applies, f"it applies only {when}", task)


def _never(task: str, flags: str) -> Rule:
    return Rule(flags, lambda job: False, f"`hbci {task}` does not use it", task)


def _all(*groups: Any) -> str:
    return " ".join(options_of(*groups))


def _own_options(kind: str) -> Rule:
    return _only(f"to --device {kind}", KINDS[kind].options, lambda job: job.kind("device") == kind)


# The first rule that fails gives the reason, so the broad ones come first.
RULES = (
    Rule(
        _all(Settings).replace("channels", "") + " profile simulate",
        lambda job: not job.has("phase_coded"),
        "phase-coded trials bring their own targets, and are scored by every trained decoder",
    ),
    _never("bench held-out", "detector profile"),
    _never("bench profiles", "profile"),
    _never("calibrate", "hold"),
    # Studies and exports
    _only(
        "to a live sitting",
        "source participant screen_width distance stimulus host port headless",
        lambda job: not job.has("simulate", "report", "copy"),
        "study",
    ),
    _only("with --report", f"channels shuffle_labels {_all(LabelSettings)}", lambda job: job.has("report"), "study"),
    _only("to simulated people", "snr perfect", lambda job: job.has("simulate") or job.source == "sim", "study"),
    _only("to real EEG", _all(InputSettings), lambda job: job.files or job.source not in ("", "sim"), "study"),
    _only("to a sitting or --simulate", "seed session", lambda job: job.has("simulate") or job.source, "study"),
    _only("to BIDS", f"session task bids_task {_all(LabelSettings)}", lambda job: job.has("participant"), "export"),
    # Targets and methods
    Rule("freqs phases detector step", lambda job: not job.has("keys") or LATERAL in job.detectors, "--keys sets it"),
    Rule("keys", lambda job: LATERAL not in job.detectors, "the lateral detector has no keys"),
    _only(
        "as keyboard or lateral", "detector", lambda job: job.detectors & {"adaptive", "keyboard", LATERAL}, "calibrate"
    ),
    Rule(
        "gate false_rate window step",
        lambda job: not job.detectors & {"keyboard", LATERAL},
        "keyboard and lateral profiles are fitted without it",
        "calibrate",
    ),
    _only("to a gate that is trained", "gate", lambda job: job.has_trained_gate, "calibrate"),
    _only("to the adaptive or keyboard detector", "false_rate", lambda job: job.detectors & {"adaptive", "keyboard"}),
    _only("to the cca, fbcca or mec detector, or your own", "threshold", lambda job: job.scorers),
    _only("to the fft detector", "baseline", lambda job: "fft" in job.detectors),
    _only(
        "to the fft, cca, fbcca or mec detector, or gate B",
        "hold",
        lambda job: job.scorers or "fft" in job.detectors or "b" in job.gates,
    ),
    _only("to gates B, C and D", "exclude_stimulus", lambda job: job.gates & {"b", "c", "d"}),
    _only(
        "to the keyboard detector, or to live flicker",
        "phases",
        lambda job: "keyboard" in job.detectors or job.source or job.task == "demo",
    ),
    _only("with --wake, which uses the names", "commands", lambda job: job.has("wake") or job.drives, "bench"),
    # Input
    _only("with nothing to test", "lsl", lambda job: not job.has("file", "source", "device", "range_sensor")),
    _only(
        "with no FILE", f"source move {_all(DeviceSettings, DriveSettings)}", lambda job: not job.has("file"), "check"
    ),
    _only(
        "to a FILE or --source",
        f"freqs channels profile {_all(InputSettings)}",
        lambda job: job.files or job.source,
        "check",
    ),
    _only("to --source", "duration", lambda job: job.source, "check"),
    _only(
        "to a live calibration, not with --from",
        "source stimulus host port arm headless duration protocol seed search",
        lambda job: not job.has("files"),
        "calibrate",
    ),
    _only("with --from", _all(LabelSettings), lambda job: job.has("files"), "calibrate"),
    _only("to recordings", f"gaze distracted {_all(LabelSettings)}", lambda job: job.files, "bench"),
    _only("to recordings", "fs montage", lambda job: job.files, "bench attention"),
    _only("to a brainflow source", "board_options", lambda job: job.source == "brainflow"),
    _only("to an XDF or .mat file, or LSL", "stream", lambda job: job.source == "lsl" or job.may_hold_streams),
    _only("to recordings", "markers board", lambda job: job.files),
    _only("to the focus gate, or to a run log", "gaze", lambda job: job.uses_eyes),
    Rule("gaze", lambda job: job.source or job.kind("gaze") != "lsl", "a recording needs a gaze file, not a stream"),
    # Devices
    _only("to switches", f"{KINDS['switches'].options} braking", lambda job: job.kind("kind") == "switches", "emulate"),
    _only("with --device", _SENSOR, lambda job: job.has("device") or job.checks_sensor_alone),
    _only(
        "with --device", " ".join(options_of(DeviceSettings).keys() - _SENSOR.split()), lambda job: job.has("device")
    ),
    _only("with --move", "speed turn_speed braking", lambda job: job.has("move") or job.device.on_off, "check"),
    _only(
        "to a vehicle",
        f"{_SENSOR} {_all(DriveSettings)}",
        lambda job: job.is_vehicle or job.checks_sensor_alone,
    ),
    _only("to a serial port", "baud", lambda job: not re.search("://|^none|keys", job.values["device"])),
    *map(_own_options, KINDS),
    Rule("speed turn_speed acceleration", lambda job: not job.device.on_off, "this chair's own profile sets it"),
    _only("with --range-sensor ws://HOST:PORT", "scan_topic", lambda job: job.kind("range_sensor") == "ws"),
    _only("with --range-sensor rplidar:PORT", "scan_baud", lambda job: job.kind("range_sensor") == "rplidar"),
    _only(
        "with a lidar in --range-sensor",
        "scan_front scan_flipped no_echo footprint pivot lidar_at",
        lambda job: job.has_lidar,
    ),
    _only("with --footprint", "pivot lidar_at", lambda job: job.has("footprint") or job.task == "demo"),
    _only(
        "with --range-sensor, since this vehicle measures no range",
        "stop_distance braking",
        lambda job: job.has("range_sensor") or job.task in _RIDES or job.device.ranging,
    ),
    _only("with --mode step", "step_distance step_angle", lambda job: "step" in job.modes),
    _only("with --mode latched", "latch_limit", lambda job: "latched" in job.modes),
    _only("with --mode hold or assisted", "overrun", lambda job: job.modes & {"hold", "assisted"}),
    # Spelling and the page
    _only("with --show speller or --tour", "say", lambda job: job.kind("show") == "speller" or job.has("tour"), "demo"),
    _only("to a vehicle", "tour chair", lambda job: job.is_vehicle),
    Rule("menu", lambda job: MENU not in listed(job.values, "commands"), "--commands names a menu target already"),
    _only("to a speller", "words phrases text_file", lambda job: job.spells),
    _only(
        "with a menu",
        "boards",
        lambda job: job.has_menu or len(listed(job.values, "freqs")) == 1 or job.has("fit_targets"),
    ),
    Rule("words", lambda job: job.kind("language") != "off", "--language off predicts nothing"),
    Rule("phrases", lambda job: job.kind("language") != "off" or job.has_menu, "--language off predicts nothing"),
    _only("to a live run", "language catalogue", lambda job: job.spells or job.source or job.task == "demo"),
    _only("with --log FOLDER", "log_cap", lambda job: job.has("log")),
    _only("to `hbci run` and `hbci bench menu`", "fit_targets", lambda job: job.task in ("run", "bench menu")),
    Rule(
        "stimulus host port camera screen_width distance",
        lambda job: not job.has("headless"),
        "--headless serves no page",
    ),
    Rule("rest", lambda job: not (job.has("headless") and job.has("arm")), "a headless --arm waits for no rest"),
    _only(
        "to a person who drives by steady flicker",
        "rest",
        lambda job: job.drives and job.source not in ("", "sim", "file") and not job.detectors & {"keyboard", LATERAL},
    ),
    # Benchmarks and emulators
    _only(
        "with --simulate",
        "trials idle snr leakage near_leakage artefacts stimulus no_effect",
        lambda job: job.has("simulate") and not job.files,
        "bench",
    ),
    _only("with --simulate", "seed", lambda job: not job.files or job.drives, "bench"),
    _only("to a vehicle", "places", lambda job: job.task == "teach" or job.drives),
    _only("with --random", "walker", lambda job: job.has("random")),
    _only("without --planner", "hours", lambda job: not job.has("planner")),
    _only("to lateral", "no_effect", lambda job: job.kind("system") == LATERAL),
    _only("to focus", "distracted", lambda job: job.kind("system") == "focus"),
    _only("with --out or --results", "force", lambda job: job.has("out", "results")),
    _only("with no FOLDER", "hours", lambda job: not job.files or job.drives),
    _only("to cyton", "freqs", lambda job: job.kind("kind") == "cyton", "emulate"),
)


def ignored(names: list[str], values: Mapping[str, Any]) -> Iterator[tuple[str, str]]:
    """Each of the named flags that will have no effect, with a warning."""
    job = Job(values)
    for name in names:
        if rule := next((rule for rule in RULES if rule.ignores(name, job)), None):
            yield name, f"{flag_name(name)} is ignored: {rule.reason}"
