"""Every setting, checked once. A field's name is also its flag and its TOML key."""

import itertools
import math
import re
from collections.abc import Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass
from typing import Any
from urllib.parse import urlsplit

from hbci.commands.geometry.footprint import Footprint
from hbci.commands.safety.limits import STOP_DISTANCE, DriveLimits, Mode
from hbci.commands.types.command import MENU, STEERING, STOP, VEHICLE_COMMANDS, Target
from hbci.core import options
from hbci.core.errors import HbciError, unknown
from hbci.core.options import Checked, lowered, number, one_of, option, several, switch, text, whole
from hbci.devices.options import DeviceOptions

DEFAULT_FREQS = (12.0, 14.0, 8.5)  # for a 60 Hz screen, clear of the usual alpha peak and of 15-25 Hz
MENU_TARGETS = {"freqs": (*DEFAULT_FREQS, 13.0), "commands": (*STEERING, MENU)}
LATERAL = "covert"  # the lateral detector's older name, which stored files keep; elsewhere covert is only a gate
LATERAL_TARGETS = {"freqs": (20.0, 27.0), "commands": ("left", "right")}  # nothing flickers; these only name the two
PHRASES = ("yes", "no", "thank you", "i need help", "i am in pain", "please wait")
LOCALES = {"english": "en", "spanish": "es", "german": "de"}
MAX_TARGETS = 200
PLACES = "places"  # what the demo and the benchmark call travelling, among the modes
OWN_CAMERA = "browser"
MIN_SPACING = 0.05  # Hz
MIN_RATE, MAX_RATE = 100.0, 20_000.0
_DEFAULT_COMMANDS = ("forward", "left", "right", "back")
_GENTLE, _USUAL = DriveLimits(), DeviceOptions()
AUTO = "auto"  # the gate that suits the detector and the profile
FASTEST_UNASSISTED = 0.6  # m/s
# An assisted vehicle must steer and regain speed as briskly as it goes: 1 rad/s and 1 m/s² for each m/s, up to this.
_BRISKEST = 0.8


def detector_name(value: Any) -> str:
    return LATERAL if lowered(value) == "lateral" else lowered(value)


@dataclass(frozen=True, kw_only=True)
class Settings(Checked):
    """What to detect, and how."""

    freqs: Sequence[float] = option(several(number(3, 1000, "Hz")), "HZ,...", "the targets' flicker frequencies")
    commands: Sequence[str] = option(
        several(lowered),
        "NAME,...",
        "each target's command (default: forward,left,right,back); also stop, menu, spell",
        (),
    )
    phases: Sequence[float] = option(several(number(-720, 720, "deg")), "DEG,...", "each target's phase at onset", ())
    channels: Sequence[str] = option(
        several(text), "NAME,...", "channels, or pairs to subtract such as O1-P3 (default: the posterior ones)", ()
    )
    detector: str = option(
        detector_name, "NAME", "adaptive, fft (the gating paper's), cca, fbcca, mec, keyboard or lateral", "adaptive"
    )
    gate: str = option(
        lowered,
        "NAME",
        "auto (the profile's choice, or leakage+alert), leakage, strict, alert, A (none), B, C, D, monitor, overt, "
        "covert, focus; B+C needs both, B/C either",
        AUTO,
    )
    false_rate: float = option(
        number(1e-4, 10), "PER_MIN", "adaptive, keyboard: false commands tolerated per idle minute", 0.1
    )
    threshold: float | None = option(
        number(0, 1000), "X", "cca, fbcca, mec: the score needed, in multiples of chance (default: their own)", None
    )
    hold: float = option(
        number(0, 30, "s"), "S", "H: how long a target must lead in fft, cca, fbcca and mec; also gate B's span", 1.5
    )
    window: float = option(number(0.5, 10, "s"), "S", "length of the analysis window", 2.0)
    step: float = option(number(0.02, 2, "s"), "S", "time between analyses", 0.25)
    baseline: float = option(
        number(0, 600, "s"), "S", "fft: divide by the resting power of the first S seconds; 0 does not", 0.0
    )
    exclude_stimulus: bool = option(switch, "", "gates B to D: leave the targets' bins out of the bands", False)
    wake: Sequence[str] = option(
        several(lambda value: lowered(str(value))),
        "NAME,...",
        "3 to 6 commands or frequencies that, looked at in turn, switch control off and on",
        (),
    )
    menu: bool = option(
        switch, "", "with no target named menu, make the last one the menu's too; with one or two targets, scan", False
    )

    def __post_init__(self) -> None:
        super().__post_init__()
        if not 1 <= len(self.freqs) <= MAX_TARGETS:
            raise HbciError(f"--freqs needs 1 to {MAX_TARGETS} targets, not {len(self.freqs)}")
        if self.phases and len(self.phases) != len(self.freqs):
            raise HbciError(f"{len(self.freqs)} frequencies but {len(self.phases)} phases; give one for each target")
        ordered = sorted(zip([phase % 360 for phase in self.phases] or [0] * len(self.freqs), self.freqs, strict=True))
        for (phase, low), (other, high) in itertools.pairwise(ordered):
            if phase == other and high - low < MIN_SPACING - 1e-9:
                raise HbciError(f"duplicate targets {low:g} and {high:g} Hz; keep them {MIN_SPACING:g} Hz apart")
        if self.commands and len(self.commands) != len(self.freqs):
            raise HbciError(
                f"{len(self.freqs)} frequencies but {len(self.commands)} commands; give --commands one name per target"
            )
        if self.step > self.window:
            raise HbciError(f"--step {self.step:g} would skip samples; keep it within --window {self.window:g}")
        if self.wake and (not 3 <= len(self.wake) <= 6 or len(set(self.wake_pattern)) < 2):
            raise HbciError("--wake needs 3 to 6 gazes at two or more targets, such as left,right,left")

    @property
    def wake_pattern(self) -> tuple[int, ...]:
        """Indices of the targets."""
        names = {
            name: index for index, t in enumerate(self.targets) for name in (t.command, f"{t.freq:g}", str(t.freq))
        }
        for name in (name for name in self.wake if name not in names):
            raise unknown("target in --wake", name, (target.command for target in self.targets))
        return tuple(names[name] for name in self.wake)

    @property
    def menu_target(self) -> int | None:
        named = [index for index, target in enumerate(self.targets) if target.command == MENU]
        others = [index for index, target in enumerate(self.targets) if target.command != STOP]
        return next(iter(named or others[-1:] * self.menu), None)

    @property
    def scans(self) -> bool:
        """Whether there is a menu but too few targets for its pages, so that the choices take turns."""
        return self.menu_target is not None and sum(target.command != STOP for target in self.targets) < 3

    def check_menu(self) -> None:
        commands = [target.command for target in self.targets if target.command != STOP]
        if commands.count(MENU) > 1:
            raise HbciError("--commands names menu more than once; the menu has one target")
        if self.menu and not commands:
            raise HbciError("the menu needs a target besides stop; add to --freqs")

    def check_drives(self, *, steers: bool = False) -> None:
        """Refuse commands that a vehicle does not know; and, if it `steers`, too few to follow a route."""
        commands = [target.command for target in self.targets]
        if steers and not set(STEERING) <= set(commands):
            raise HbciError("the route needs forward, left and right; give three --freqs with those --commands")
        for command in (command for command in commands if command not in VEHICLE_COMMANDS):
            raise unknown("vehicle command (--commands)", command, VEHICLE_COMMANDS)

    @property
    def targets(self) -> tuple[Target, ...]:
        count = len(self.freqs)
        numbered = [f"target{index + 1}" for index in range(count)]
        names = self.commands or (_DEFAULT_COMMANDS[:count] if count <= len(_DEFAULT_COMMANDS) else numbered)
        return tuple(map(Target, self.freqs, names, [phase % 360 for phase in self.phases] or [0.0] * count))


@dataclass(frozen=True, kw_only=True)
class InputSettings(Checked):
    """What a file or an amplifier does not say about itself."""

    fs: float | None = option(number(MIN_RATE, MAX_RATE, "Hz"), "HZ", "the sampling rate, if not the stated one", None)
    montage: Sequence[str] = option(several(text), "NAME,...", "a name for each EEG input in order; - skips one", ())
    gaze: str | None = option(text, "SOURCE", "eye tracking for the focus gate: a CSV file, or lsl:NAME", None)
    stream: str | None = option(text, "NAME", "which XDF or LSL stream, or array of a .mat file, is the EEG", None)
    markers: str | None = option(text, "NAME", "the column, channel, variable or stream that holds the markers", None)
    board: str | None = option(text, "NAME", "the board that wrote a BrainFlow file", None)


@dataclass(frozen=True, kw_only=True)
class LabelSettings(Checked):
    """How a recording's own markers become labels."""

    events: str | None = option(text, "FILE", "an events table or MNE events file, if not beside the recording", None)
    codes: Sequence[str] = option(several(text), "CODE=HZ,...", "what each marker means, such as 1=idle,2=13,3=21", ())
    trial: float | None = option(number(0.1, 86400, "s"), "S", "a marker's span, if not until the next marker", None)
    offset: float = option(number(-60, 60, "s"), "S", "from a marker to the start of its span", 0.0)


@dataclass(frozen=True, kw_only=True)
class SourceSettings(Checked):
    """Where live EEG comes from."""

    source: str = option(text, "SOURCE", "sim, file:PATH, brainflow:BOARD[:PORT] or lsl:NAME")
    board_options: Sequence[str] = option(
        several(text), "KEY=VALUE,...", "BrainFlow input parameters, such as master_board=cyton", ()
    )


@dataclass(frozen=True, kw_only=True)
class DeviceSettings(Checked):
    """What acts on the commands."""

    device: str = option(
        text,
        "KIND:URL",
        "wheelchair, robot, speller, whill, sabertooth or switches, with a serial port, socket://HOST:PORT or "
        "udp://HOST:PORT; rosbridge:ws://HOST:PORT; keys:KEY,... or speller:keys, for the program that has the focus; "
        "or none",
    )
    baud: int | None = option(whole(300, 4_000_000), "N", "serial rate, if not the device's usual one", None)
    address: int = option(whole(128, 135), "N", "sabertooth: the address on its switches", _USUAL.address)
    full_speed: float = option(number(0.1, 10, "m/s"), "M/S", "sabertooth: speed at full drive", _USUAL.full_speed)
    full_turn: float = option(number(0.1, 30, "rad/s"), "RAD/S", "sabertooth: turn at full drive", _USUAL.full_turn)
    chair_speed: float | None = option(
        number(0.02, 10, "m/s"), "M/S", "switches: the chair's own speed, forward or in reverse if that is faster", None
    )
    chair_turn: float | None = option(number(0.05, 30, "rad/s"), "RAD/S", "switches: its own rate of turn", None)
    chair_delay: float | None = option(
        number(0, 1, "s"), "S", "switches: how long it goes on after a switch opens, before it brakes", None
    )
    topic: str = option(text, "NAME", "rosbridge: the velocity topic", _USUAL.topic)
    stamped: bool = option(switch, "", "rosbridge: send TwistStamped instead of Twist", False)
    odom_topic: str = option(text, "NAME", "rosbridge: the Odometry's topic, or none", _USUAL.odom_topic)
    range_sensor: str | None = option(
        text, "URL", "a separate range sensor: rplidar:PORT, ws:// for a LaserScan, or a line-protocol link", None
    )
    scan_topic: str = option(text, "NAME", "the LaserScan's topic", _USUAL.scan_topic)
    scan_front: float = option(number(-360, 360, "deg"), "DEG", "the scan angle that points ahead", _USUAL.scan_front)
    scan_flipped: bool = option(switch, "", "the lidar is upside down, so its left and right change places", False)
    scan_baud: int | None = option(whole(9600, 4_000_000), "N", "rplidar: its serial rate (default: try each)", None)
    no_echo: str = option(one_of("unknown", "open"), "KIND", "a beam with no echo is unknown, or open space", "unknown")


@dataclass(frozen=True, kw_only=True)
class DriveSettings(Checked):
    """How a vehicle moves."""

    mode: str = option(one_of(*Mode), "MODE", "hold (while the gaze lasts), assisted, step or latched", "hold")
    speed: float = option(number(0.02, 1, "m/s"), "M/S", "top speed; over 0.6 only if assisted", _GENTLE.speed)
    turn_speed: float | None = option(
        number(0.05, 1, "rad/s"), "RAD/S", "top rate of turn (default: 0.3; assisted, up to 0.8 with --speed)", None
    )
    acceleration: float | None = option(
        number(0.05, 1.5, "m/s2"), "M/S2", "limit on speeding up (default: 0.4; assisted, up to 0.8 with --speed)", None
    )
    step_distance: float = option(number(0.02, 0.45, "m"), "M", "step mode: one move", _GENTLE.step_distance)
    step_angle: float = option(number(2, 90, "deg"), "DEG", "step mode: one turn", 30.0)
    latch_limit: float = option(number(0.5, 60, "s"), "S", "latched mode: the longest run", _GENTLE.latch_limit)
    overrun: float = option(
        number(0.1, 2, "m"), "M", "hold, assisted: go slowly enough to stop this far after a look away", _GENTLE.overrun
    )
    stop_distance: float | None = option(
        number(0.1, 10, "m"), "M", "stop this far from an obstacle ahead (default: 0.5; none with --footprint)", None
    )
    footprint: Sequence[float] = option(
        several(number(0.1, 2, "m")), "LENGTH,WIDTH", "the vehicle's size, rider included; a lidar guards all of it", ()
    )
    pivot: float = option(number(-1, 1, "m"), "M", "how far ahead of the footprint's centre it turns", 0.0)
    lidar_at: Sequence[float] = option(
        several(number(-1, 1, "m")), "AHEAD,LEFT", "the lidar's place, from the footprint's centre", ()
    )
    braking: float = option(number(0.1, 5, "m/s2"), "M/S2", "how hard the vehicle is sure to brake", _GENTLE.braking)
    require_range: bool = option(switch, "", "never move without a range sensor's readings", False)

    def __post_init__(self) -> None:
        super().__post_init__()
        is_assisted = self.mode == Mode.ASSISTED
        if self.speed > FASTEST_UNASSISTED and not is_assisted:
            raise HbciError(f"--speed: {self.speed:g} is over {FASTEST_UNASSISTED:g} m/s, which needs --mode assisted")
        if is_assisted and not self.footprint:
            raise HbciError("--mode assisted needs the vehicle's size in metres, such as --footprint 1.0,0.65")
        self.outline()

    def outline(self) -> Footprint | None:
        for name, pair, example in (("footprint", self.footprint, "1.0,0.65"), ("lidar-at", self.lidar_at, "0.4,0")):
            if len(pair) not in (0, 2):
                raise HbciError(f"--{name} needs two numbers in metres, such as {example}, not {len(pair)}")
        if not self.footprint:
            return None
        (length, width), (ahead, left) = self.footprint, self.lidar_at or (0.0, 0.0)
        for name, is_inside in (
            ("pivot", abs(self.pivot) <= length / 2),
            ("lidar-at", abs(ahead) <= length / 2 and abs(left) <= width / 2),
        ):
            if not is_inside:
                raise HbciError(f"--{name} lies outside --footprint {length:g},{width:g}; measure it from the centre")
        return Footprint(length, width, self.pivot, (ahead, left))

    def limits(self, targets: Sequence[Target]) -> DriveLimits:
        """These settings as limits, with the defaults that depend on the mode and the footprint."""
        if self.mode == Mode.LATCHED and all(target.command != STOP for target in targets):
            raise HbciError("--mode latched keeps moving by itself, so it needs a stop target; add stop to --commands")
        in_step = min(self.speed, _BRISKEST) * (self.mode == Mode.ASSISTED)
        return DriveLimits(
            Mode(self.mode),
            self.speed,
            self.turn_speed or max(_GENTLE.turn_speed, in_step),
            self.acceleration or max(_GENTLE.acceleration, in_step),
            self.step_distance,
            math.radians(self.step_angle),
            self.latch_limit,
            self.stop_distance or (None if self.footprint else STOP_DISTANCE),
            self.require_range,
            self.outline(),
            self.braking,
            self.overrun,
        )


@dataclass(frozen=True, kw_only=True)
class PlaceSettings(Checked):
    """Going to named places."""

    places: str | None = option(text, "FILE", "the home's places; the chair then drives itself to one", None)


REST_SECONDS, SHORTEST_REST = 12.0, 6.0


def _rest(value: Any) -> float:
    if 0 < (seconds := number(0, 60, "s")(value)) < SHORTEST_REST:
        raise HbciError(f"{seconds:g} s is too short to measure; give {SHORTEST_REST:g} to 60, or 0 for no rest")
    return seconds


@dataclass(frozen=True, kw_only=True)
class RunSettings(Checked):
    """How a live run starts and ends."""

    arm: bool = option(switch, "", "arm as soon as the EEG and the device check out", False)
    rest: float = option(_rest, "S", "before the first drive, measure a rest of this length; 0 for none", REST_SECONDS)
    headless: bool = option(switch, "", "print plain lines, with no page and no live view", False)
    duration: float | None = option(number(0.01, 1e7, "s"), "S", "end after this long", None)
    log: str | None = option(text, "PATH", "keep a run log, in this folder or in a new NAME.hbcilog", None)
    log_cap: float | None = option(
        number(0.01, 1e6, "GB"), "GB", "delete the oldest logs in that folder, to keep it under this size", None
    )
    outlet: str | None = option(text, "NAME", "send commands and decisions as LSL marker streams of this name", None)
    learn: bool = option(switch, "", "when the run ends, add what the adaptive detector learnt to --profile", False)


@dataclass(frozen=True, kw_only=True)
class PersonSettings(Checked):
    """Who is using it."""

    profile: str | None = option(text, "FILE", "the person's profile, from `hbci calibrate`", None)
    fit_targets: bool = option(
        switch, "", "give the most needed meanings the profile's quickest frequencies, and drop useless ones", False
    )


def _phrases(value: Any) -> tuple[str, ...]:
    if isinstance(value, str):
        value = [part for part in re.split(";" if ";" in value else r",(?!\s)", value) if part.strip()] or [value]
    return several(text)(value)


@dataclass(frozen=True, kw_only=True)
class SpellerSettings(Checked):
    """Spelling and talking."""

    keys: int | None = option(whole(3, 40), "N", "use a phase-coded keyboard of N keys, in place of --freqs", None)
    speller: str | None = option(text, "URL", "a speller beside the vehicle, opened from the menu or by spell", None)
    language: str = option(
        one_of(*LOCALES, "own", "off"),
        "NAME",
        "english, spanish or german; own predicts only from --words, and off predicts nothing",
        "english",
    )
    catalogue: str | None = option(
        text, "FILE", "the rider's page in another language: es, de or your own file (default: as --language)", None
    )
    boards: Sequence[str] = option(several(text), "FILE,...", "pages of phrases: plain text, .obf or .obz", ())
    words: Sequence[str] = option(several(text), "FILE,...", "the person's writing, in any alphabet, to learn from", ())
    phrases: Sequence[str] = option(_phrases, "TEXT,...", "stock phrases; a comma before a space splits none", PHRASES)
    text_file: str | None = option(text, "FILE", "add what is typed to this file, and learn from what it holds", None)


def keyboard_layout(keys: int) -> dict[str, Any]:
    """Settings for a keyboard: 7 to 14.8 Hz, each key with its own frequency and a quarter turn from the last."""
    spacing = 0.2 * min(5, 40 // keys)
    freqs = [round(14.8 - spacing * index, 2) for index in reversed(range(keys))]
    return {
        "freqs": freqs,
        "phases": [90 * index % 360 for index in range(keys)],
        "detector": "keyboard",
        "step": 0.125,
    }


def _camera(value: Any) -> str:
    if lowered(value) == OWN_CAMERA:
        return OWN_CAMERA
    with suppress(ValueError):
        address = urlsplit(text(value))
        if address.scheme in ("http", "https") and address.hostname and address.port != 0:
            return text(value)
    raise HbciError(f"{value!r} is neither {OWN_CAMERA} nor an address such as http://127.0.0.1:8080/stream")


@dataclass(frozen=True, kw_only=True)
class ScreenSettings(Checked):
    """The page in the browser."""

    stimulus: str = option(one_of("screen", "leds"), "KIND", "screen, or leds with the page for feedback", "screen")
    host: str = option(text, "ADDRESS", "where to serve it; anything but loopback exposes the controls", "127.0.0.1")
    port: int = option(whole(0, 65535), "N", "its port; 0 picks a free one", 0)
    camera: str | None = option(
        _camera, "SOURCE", "show the way ahead: browser for its own camera, or the address of an MJPEG stream", None
    )


def listed(values: Mapping[str, Any], name: str) -> Any:
    """One of the lists in `Settings`, for a command that needs no targets."""
    return options.parse_as(name, options.options_of(Settings)[name].parse, values.get(name, ()))


_INPUT_GROUPS = (Settings, PersonSettings, InputSettings, LabelSettings, SourceSettings)
GROUPS = (*_INPUT_GROUPS, DeviceSettings, DriveSettings, PlaceSettings, SpellerSettings, ScreenSettings, RunSettings)
