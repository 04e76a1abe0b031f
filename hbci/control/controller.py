"""EEG in, typed events out."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import replace

import numpy as np
import numpy.typing as npt

from hbci.commands.machine import CommandMachine, Use
from hbci.commands.types.events import Decision, Event, Reading, State
from hbci.core.arrays import Floats
from hbci.core.channels import Pairs, Stream, choose_channels, electrode, extra_channels, is_photodiode, is_side_channel
from hbci.core.controls import Arm, Control, Disarm, HoldBack, Method, Onset, PhaseCoding, Prior, Rest
from hbci.core.errors import HbciError
from hbci.core.profile import Profile
from hbci.core.settings import Settings
from hbci.detectors.adaptive.detector import AdaptiveDetector
from hbci.detectors.catalog import make_detector
from hbci.detectors.detector import Detector
from hbci.detectors.trained.keyboard import KeyboardDetector
from hbci.dsp.frontend import FrontEnd
from hbci.dsp.onsets import OnsetFinder
from hbci.dsp.window import Window
from hbci.gates.alert import AlertGate
from hbci.gates.catalog import make_gate
from hbci.gates.gate import parts_of
from hbci.gates.leakage import LeakageGate


class Controller:
    """Serves live runs, replay, simulation and benchmarks alike. It starts disarmed.

    It does no I/O, never looks ahead, and tells time by counting samples.
    """

    def __init__(
        self,
        settings: Settings,
        *,
        fs: float,
        channels: Sequence[str],
        profile: Profile | None = None,
        volts: float = 1e-6,
    ) -> None:
        self.settings = settings
        self._inputs = len(channels)
        self._profile = profile
        self._photodiode = next((row for row, name in enumerate(channels) if is_photodiode(name)), None)
        self._onsets = OnsetFinder(fs)
        self.onset: float | None = None  # the latest that a photodiode saw
        # A profile's pairs are made only from electrodes that are there, since it may be used with some missing.
        self._pairs = Pairs.among(settings.channels or (profile.pairs_in(channels) if profile else ()), channels)
        channels = [*channels, *self._pairs.names]
        self._rows = choose_channels(channels, settings.channels)
        if profile:
            profile.check_targets(settings.freqs)
            self._rows = profile.rows_in(channels, self._rows if settings.channels else None)
        self._extra_rows = [] if settings.channels else extra_channels(channels, self._rows)
        names, extra = (tuple(channels[row] for row in rows) for rows in (self._rows, self._extra_rows))
        stream = Stream(float(fs), names, volts, extra).checked()
        if max(settings.freqs) >= fs / 2:
            raise HbciError(
                f"target {max(settings.freqs):g} Hz is at or above the {fs / 2:g} Hz (Nyquist) that a {fs:g} Hz "
                "recording can hold; choose a lower frequency or check --fs"
            )
        self.stream, self.channels = stream, stream.channels
        self.window: Window | None = None  # the newest, for display
        side = [row for row, name in enumerate(channels) if is_side_channel(name) and row not in self._rows]
        self._rows = [*self._rows, *side]
        self._front_end = FrontEnd(
            stream, window=settings.window, step=settings.step, side=[electrode(channels[row]) for row in side]
        )
        # Judged apart, so that a blink on the forehead or a loose electrode there costs no command.
        self._extra_front_end = extra and FrontEnd(Stream(stream.fs, extra), window=settings.window, step=settings.step)
        self._armed_at = -math.inf
        self.switch(settings.detector, settings.gate)
        self._machine = CommandMachine(settings.targets, settings.wake_pattern, settings.menu_target)

    @property
    def state(self) -> State:
        return self._machine.state

    @property
    def pattern_done(self) -> int:
        return self._machine.pattern.done(self._front_end.t)

    @property
    def uses_photodiode(self) -> bool:
        return self._photodiode is not None

    @property
    def sees_closed_eyes(self) -> bool:
        """Internal."""
        return any(isinstance(part, AlertGate) for part in parts_of(self._gate))

    @property
    def keyboard(self) -> KeyboardDetector | None:
        return self.detector if isinstance(self.detector, KeyboardDetector) else None

    @property
    def adaptive(self) -> AdaptiveDetector | None:
        return self.detector if isinstance(self.detector, AdaptiveDetector) else None

    def feed(self, chunk: npt.ArrayLike) -> list[Event]:
        """Take the next (channels, samples), in any unit, with NaN for what was lost.

        Each analysis step gives a Reading, followed by whatever was decided on it.
        """
        samples = np.asarray(chunk, dtype=np.float64)
        if samples.ndim != 2 or len(samples) != self._inputs:
            raise HbciError(f"a chunk must have the shape ({self._inputs} channels, samples), not {samples.shape}")
        events: list[Event] = []
        onsets = [] if self._photodiode is None else self._onsets.feed(samples[self._photodiode])
        for window in self.windows(samples):
            while onsets and onsets[0] <= window.t:
                self._begin(onsets.pop(0))
            self.window = window
            evidence, verdict = self.detector.update(window), self._gate.update(window)
            reading = Reading(window.t, evidence, verdict, window.trouble, window.frozen)
            events += [reading, *self._machine.step(reading)]
        for onset in onsets:
            self._begin(onset)
        return events

    def windows(self, samples: Floats) -> Iterator[Window]:
        """Only the front end; for training on exactly what a gate will see."""
        windows = self._front_end.feed(self._pairs.added_to(samples)[self._rows])
        if not self._extra_front_end:
            return windows
        extras = self._extra_front_end.feed(samples[self._extra_rows])
        return (replace(window, extra=extra) for window, extra in zip(windows, extras, strict=True))

    def _begin(self, onset: float) -> None:
        self.onset = onset
        if self.keyboard:
            self.keyboard.begin(onset)

    def arm(self) -> list[Decision]:
        """Allow commands, on evidence gathered from now on. This also clears a fault."""
        if self.state in (State.DISARMED, State.FAULTED):
            self._armed_at = self._front_end.t or -math.inf  # at the very start there is nothing to forget
            self.detector.forget(self._armed_at)
        return self._machine.arm(self._front_end.t)

    def disarm(self, reason: str = "disarmed") -> list[Decision]:
        return self._machine.disarm(self._front_end.t, reason)

    def fault(self, reason: str) -> list[Decision]:
        return self._machine.fault(self._front_end.t, reason)

    def obey(self, control: Control) -> list[Decision]:
        """Apply a control from a live run or a run log. Internal."""
        match control:
            case Arm():
                return self.arm()
            case Disarm(reason, is_fault):
                return self.fault(reason) if is_fault else self.disarm(reason)
            case Use():
                return self._machine.use_for(control, self._front_end.t)
            case HoldBack(reason):
                return self._machine.hold_back(reason, self._front_end.t)
            case Method(detector, gate):
                self.switch(detector, gate)
            case Rest(is_on):
                for part in parts_of(self._gate):
                    if isinstance(part, LeakageGate):
                        part.is_resting = is_on
            case Prior(shares) if self.keyboard:
                self.keyboard.expect(shares)
            case PhaseCoding(is_on) if self.keyboard:
                self.keyboard.use_phase(is_on)
            case Onset(t) if self.keyboard:
                self.keyboard.begin(t)
        return []

    def switch(self, detector: str, gate: str) -> None:
        """Go on with another method, which starts from nothing."""
        self.settings = replace(self.settings, detector=detector, gate=gate)
        try:
            self.use(make_detector(self.settings, self.stream, self._profile))
        except (KeyError, TypeError, ValueError, IndexError) as error:
            if isinstance(error, HbciError) or not self._profile:
                raise
            raise HbciError(f"the profile is damaged ({error}); calibrate again") from None

    def use(self, detector: Detector) -> None:
        """Go on with this detector, and a new gate that listens to it. Internal."""
        self.detector = detector
        detector.forget(self._armed_at)
        self._gate = make_gate(self.settings, self.stream, self._profile, self.adaptive)


def controller_for(settings: Settings, stream: Stream, profile: Profile | None) -> Controller:
    return Controller(settings, fs=stream.fs, channels=stream.channels, profile=profile, volts=stream.volts)
