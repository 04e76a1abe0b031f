"""Assembles a live run, for `run`, `demo` and `calibrate`."""

import gc
import os
import sys
import webbrowser
from collections.abc import Callable, Mapping
from contextlib import ExitStack
from dataclasses import asdict, replace
from pathlib import Path
from typing import Any, Self

from hbci.commands.command import SPELL, STOP
from hbci.commands.limits import Mode, bounds_for, mode_caution
from hbci.console.hotkeys import hotkeys, on_termination
from hbci.console.output import warn
from hbci.console.terminal import watching
from hbci.console.web.desk import Desk
from hbci.control.controller import Controller
from hbci.control.driver import Driver
from hbci.control.link import Link
from hbci.control.log_writer import LogWriter, create_log_file
from hbci.control.session import Session
from hbci.control.spelling.scribe import Scribe
from hbci.control.spelling.transcript import Transcript
from hbci.control.spelling.trials import Trials
from hbci.control.spelling.words import make_speller
from hbci.control.turn import SpellerView
from hbci.core.errors import HbciError
from hbci.core.options import build
from hbci.core.profile import load_profile, profile_for, save_profile
from hbci.core.settings import LATERAL, DriveSettings, RunSettings, ScreenSettings, Settings, SpellerSettings
from hbci.demo.driving import DemoWorld
from hbci.detectors.catalog import detector_caution
from hbci.detectors.lateral.cues import cue_words
from hbci.devices.adapter import Adapter, Typist
from hbci.devices.options import is_lidar
from hbci.fitting.calibration.recorder import Recorder
from hbci.fitting.checkup.targets import collisions
from hbci.inputs.live.paced import PacedSource
from hbci.inputs.live.simulated import SimulatedSource
from hbci.inputs.source import Source


def _interrupt() -> None:
    raise KeyboardInterrupt


class LiveRun:
    """Opens the device, then the source; and closes them in that order, since releasing a board can be slow."""

    session: Session

    def __init__(self, source: Source, adapter: Adapter, values: Mapping[str, Any]) -> None:
        self._source, self._values = source, values
        self._settings, self._drive = build(Settings, values), build(DriveSettings, values)
        self._run, self._screen = build(RunSettings, values), build(ScreenSettings, values)
        self._profile = profile_for(values)
        if self._run.learn and not (values.get("profile") and self._settings.detector == "adaptive"):
            raise HbciError("--learn needs the adaptive detector, and a --profile to keep what it learns in")
        if self._run.learn and isinstance(source, SimulatedSource):
            raise HbciError("--learn would teach the profile a simulated person; leave it out, or use real EEG")
        self._spelling, targets = build(SpellerSettings, values), self._settings.targets
        self._link, self._limits = Link(adapter), self._drive.limits(targets)
        self._is_unguarded = bool(self._limits.footprint) and not is_lidar(values.get("range_sensor") or "")
        if self._link.is_vehicle:
            self._settings.check_drives()
            if self._limits.mode is Mode.ASSISTED and self._is_unguarded:
                raise HbciError("--mode assisted needs a lidar; add --range-sensor rplidar:PORT or ws://HOST:PORT")
        self._driver, self._scribe = Driver(self._link, self._limits), None
        if isinstance(adapter, Typist) or any(target.command == SPELL for target in targets):
            choices = sum(target.command != STOP for target in targets)
            speller = make_speller(choices, self._spelling, can_drive=self._link.is_vehicle)
            self._scribe = Scribe(speller, targets, self._driver, self._link)
        self.trials: Trials | None = None
        self._log: LogWriter | None = None
        self._desk: Desk | None = None
        self._stack = ExitStack()
        self.notices: list[Callable[[], str]] = []  # each gives what the user should know now, if anything

    @property
    def is_watched(self) -> bool:
        return self._desk is not None and bool(self._desk.pages.open)

    def __enter__(self) -> Self:
        with ExitStack() as stack:
            stack.enter_context(on_termination(_interrupt))
            stack.callback(self._close_log)
            stack.callback(self._source.close)
            stack.callback(self._driver.close)
            self._driver.start()
            stream = self._source.open()
            controller = Controller(
                self._settings, fs=stream.fs, channels=stream.channels, profile=self._profile, volts=stream.volts
            )
            speller = self._scribe.view if self._scribe else SpellerView
            self.session = Session(self._source, stream, controller, self._driver, speller)
            print(f"{stream.fs:g} Hz EEG; using {', '.join(controller.channels)}", flush=True)
            for caution in (*collisions(self._settings.freqs, stream.fs), *self.cautions()):
                warn(caution)
            if self._run.log:
                self._open_log(Path(self._run.log))
            if self._spelling.text_file:
                transcript = Transcript(Path(self._spelling.text_file))
                self.session.observers.append(transcript.observe)
                self.notices.append(lambda: transcript.problem and f"the text is not being saved: {transcript.problem}")
                stack.callback(lambda: transcript.close(self.session.speller().text))
            if self._scribe:
                self._scribe.start()
                stack.callback(self._scribe.close)
            if controller.keyboard:
                self.pace_trials(controller.keyboard.longest)
            # A full collection stops every thread for as long as it takes to walk the libraries and the word lists.
            gc.freeze()
            stack.callback(gc.unfreeze)
            self._stack = stack.pop_all()
        return self

    def cautions(self) -> list[str]:
        """Where this run promises less than docs/safety.md does by default."""
        if not self._link.is_vehicle:
            return []
        detector = self.session.controller.settings.detector
        renewing = detector_caution(detector) if bounds_for(self._limits).renewable else ""
        device = self._driver.view.device
        unguarded = "nothing guards the footprint, since --range-sensor names no lidar"
        cautions = (mode_caution(self._limits), renewing, unguarded * self._is_unguarded, device.caution)
        return [caution for caution in cautions if caution]

    def pace_trials(self, longest: float) -> Trials:
        simulated = self._source if isinstance(self._source, SimulatedSource) else None
        self.trials = trials = Trials(self.session, longest, simulated, has_page=not self._run.headless)
        self.session.observers.append(trials.observe)
        self.notices.append(lambda: trials.notice)
        return trials

    def __exit__(self, *_: object) -> None:
        self._stack.close()

    def run(
        self,
        *,
        world: DemoWorld | None = None,
        recorder: Recorder | None = None,
        until: Callable[[], bool] = lambda: False,
    ) -> int:
        """Returns the exit status: 1 if the run ended in a fault. The page stays up until this object is closed."""
        session, run = self.session, self._run
        session.observers.append(lambda turn: session.end() if until() else None)
        if self._settings.detector == LATERAL:
            self.notices.append(lambda: cue_words(session.stream_check.received / session.stream.fs).strip("+\n"))
        if recorder:
            self.notices.append(lambda: str(recorder.progress()["prompt"]).strip("+\n"))
        waits_for_page = not run.headless and self._serve_page(world, recorder)
        if not run.arm:
            print("disarmed: arm from the page or with the a key, or start with --arm", flush=True)
        with on_termination(session.end), hotkeys(session):
            with watching(
                session, headless=run.headless, world=world, notices=self.notices, quiet=recorder is not None
            ):
                try:
                    session.run(arm=run.arm, duration=run.duration, patient=waits_for_page)
                finally:
                    session.end()
        if fault := self._driver.view.fault:
            print(f"stopped by a fault: {fault}", file=sys.stderr)
        if run.learn:
            self._keep_learnt()
        return 1 if fault else 0

    def _keep_learnt(self) -> None:
        """The vehicle has stopped by now, so the disk can delay nothing."""
        path, detector = Path(self._values["profile"]), self.session.controller.adaptive
        if detector is None or self._profile is None:
            warn(f"{path} is unchanged, since the run ended with another detector")
        elif load_profile(path) != self._profile:
            warn(f"{path} was changed during the run, so what was learnt is not added to it")
        else:
            save_profile(path, replace(self._profile, parts={**self._profile.parts, **detector.learnt(self._profile)}))
            print(f"added what was learnt to {path}", flush=True)

    def _serve_page(self, world: DemoWorld | None, recorder: Recorder | None) -> bool:
        from hbci.console.web.server import WebConsole

        on_screen = self._screen.stimulus == "screen"
        needs_flicker = on_screen and not isinstance(self._source, PacedSource)  # a recording has no eyes
        self._desk = Desk(
            self.session,
            on_screen=on_screen,
            needs_flicker=needs_flicker,
            world=world,
            recorder=recorder,
            trials=self.trials,
            cautions=self.cautions,
        )
        self.session.observers.append(self._desk.observe)
        console = self._stack.enter_context(WebConsole(self._desk, self._screen.host, self._screen.port))
        print(f"open {console.url}", flush=True)
        if not console.is_loopback:
            warn("the page is served over the network, unencrypted; anyone who learns its address can drive")
        has_desktop = sys.platform in ("win32", "darwin") or {"DISPLAY", "WAYLAND_DISPLAY"} & os.environ.keys()
        if (
            world and has_desktop and sys.stdout.isatty()
        ):  # only the demo, since a command line shows the token to others
            webbrowser.open(console.url)
        return needs_flicker

    def _open_log(self, where: Path) -> None:
        path, file = create_log_file(where)
        rig = {name: self._values[name] for name in ("source", "device") if name in self._values}
        self._log = LogWriter(
            file, self.session.stream, asdict(self._settings) | asdict(self._drive) | rig, self._profile
        )
        self.session.observers.append((log := self._log).observe)
        self.notices.append(lambda: log.problem and f"the log has ended: {log.problem}")
        print(f"logging to {path}", flush=True)

    def _close_log(self) -> None:
        if self._log:
            self._log.close()
            if self._log.problem:
                warn(f"the log ended early: {self._log.problem}")
