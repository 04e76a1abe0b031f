"""Assembles a live run, for `run`, `demo` and `calibrate`."""

import gc
import os
import sys
import time
import webbrowser
from collections.abc import Callable, Mapping
from contextlib import ExitStack
from dataclasses import asdict, replace
from functools import partial
from pathlib import Path
from typing import Any, Self

from hbci.calibration.recorder import Recorder
from hbci.checkup.targets import collisions
from hbci.commands.safety.limits import Mode, bounds_for, mode_caution
from hbci.control.controller import Controller
from hbci.core.errors import HbciError
from hbci.core.options import build
from hbci.core.profile import load_profile, profile_for, save_profile
from hbci.core.settings import LATERAL, DriveSettings, RunSettings, ScreenSettings, Settings, SpellerSettings
from hbci.demo.driving import DemoWorld
from hbci.detectors.catalog import detector_caution
from hbci.detectors.lateral.cues import cue_words
from hbci.devices.adapter import Adapter, Vehicle
from hbci.devices.keys import Switches
from hbci.devices.options import is_lidar
from hbci.inputs.live.paced import PacedSource
from hbci.inputs.live.simulated import SimulatedSource
from hbci.inputs.source import Source
from hbci.runtime.assembly import assemble
from hbci.runtime.clips import Clips
from hbci.runtime.log_writer import LogWriter, create_log_file
from hbci.runtime.outlet import Outlet
from hbci.runtime.session import Session
from hbci.runtime.tick import Tick
from hbci.runtime.trials import Trials
from hbci.speller.transcript import Transcript
from hbci.ui.hotkeys import hotkeys, on_termination
from hbci.ui.output import never_blocking, warn
from hbci.ui.terminal import watching
from hbci.ui.web.pages import ABSENCES, Pages
from hbci.ui.web.session import WebSession


def _interrupt() -> None:
    raise KeyboardInterrupt


def _press(switches: Switches, tick: Tick) -> None:
    """Only while armed, since to another program the stop target's key may mean anything."""
    for command in tick.commands if tick.view.armed else ():
        switches.press(command.target)


class LiveRun:
    """Opens the device, then the source; and closes them in that order, since releasing a board can be slow."""

    session: Session

    def __init__(self, source: Source, adapter: Adapter, values: Mapping[str, Any], *, is_demo: bool = False) -> None:
        self._source, self._values, self._is_demo = source, values, is_demo
        self._settings, self._drive = build(Settings, values), build(DriveSettings, values)
        self._run, self._screen = build(RunSettings, values), build(ScreenSettings, values)
        self._profile = profile_for(values)
        if self._run.learn and not (values.get("profile") and self._settings.detector == "adaptive"):
            raise HbciError("--learn needs the adaptive detector, and a --profile to keep what it learns in")
        if self._run.learn and isinstance(source, SimulatedSource):
            raise HbciError("--learn would teach the profile a simulated person; leave it out, or use real EEG")
        self._spelling, has_lidar = build(SpellerSettings, values), is_lidar(values.get("range_sensor") or "")
        self._is_vehicle, self._is_unguarded = (
            isinstance(adapter, Vehicle),
            bool(self._drive.footprint) and not has_lidar,
        )
        if self._is_vehicle and self._drive.mode == Mode.ASSISTED and self._is_unguarded:
            raise HbciError("--mode assisted needs a lidar; add --range-sensor rplidar:PORT or ws://HOST:PORT")
        self._loop = assemble(adapter, values, time.monotonic, has_lidar=has_lidar)
        self._switches = adapter if isinstance(adapter, Switches) else None
        if self._switches and len(self._switches.names) != len(self._settings.targets):
            raise HbciError(
                f"--device keys: needs a key for each of the {len(self._settings.targets)} targets, or none"
            )
        self.trials: Trials | None = None
        self._log: LogWriter | None = None
        self._web: WebSession | None = None
        self._stack = ExitStack()
        self.notices: list[Callable[[], str]] = []  # each gives what the user should know now, if anything

    @property
    def is_watched(self) -> bool:
        return self._web is not None and bool(self._web.pages.open)

    def __enter__(self) -> Self:
        with ExitStack() as stack:
            stack.enter_context(never_blocking())
            stack.enter_context(on_termination(_interrupt))
            stack.callback(self._close_log)
            stack.callback(self._source.close)
            stack.callback(self._loop.close)
            self._loop.start()
            stream = self._source.open()
            controller = Controller(
                self._settings, fs=stream.fs, channels=stream.channels, profile=self._profile, volts=stream.volts
            )
            self.session = Session(self._source, stream, controller, self._loop)
            print(f"{stream.fs:g} Hz EEG; using {', '.join(controller.channels)}", flush=True)
            guesses = [f"guessed that {guess}" for guess in getattr(self._source, "guesses", ())]
            for caution in (*guesses, *collisions(self._settings.freqs, stream.fs), *self.cautions()):
                warn(caution)
            if self._run.log:
                self._open_log(Path(self._run.log))
            if self._run.outlet:
                self.session.observers.append((outlet := Outlet(self._run.outlet)).observe)
                stack.callback(outlet.close)
            if self._switches:
                self.session.observers.append(partial(_press, self._switches))
            if self._spelling.text_file:
                transcript = Transcript(Path(self._spelling.text_file))
                self.session.observers.append(lambda tick: transcript.note(tick.speller.text))
                self.notices.append(lambda: transcript.problem and f"the text is not being saved: {transcript.problem}")
                stack.callback(lambda: transcript.close(self.session.speller().text))
            if speller_worker := self._loop.speller:
                speller_worker.start()
                stack.callback(speller_worker.close)
            if controller.keyboard:
                self.pace_trials(controller.keyboard.longest)
            # A full collection stops every thread for as long as it takes to walk the libraries and the word lists.
            gc.freeze()
            stack.callback(gc.unfreeze)
            self._stack = stack.pop_all()
        return self

    def cautions(self) -> list[str]:
        """Where this run promises less than docs/safety.md does by default."""
        if not self._is_vehicle:
            return []
        detector, limits = self.session.controller.settings.detector, self._loop.limits
        renewing = detector_caution(detector) if bounds_for(limits).renewable else ""
        device = self._loop.view.device
        unguarded = "nothing guards the footprint, since --range-sensor names no lidar"
        cautions = (mode_caution(limits), renewing, unguarded * self._is_unguarded, device.caution)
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
        session.observers.append(lambda tick: session.end() if until() else None)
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
        view = self._loop.view
        if fault := view.latched_fault or (None if self._is_demo and view.fault in ABSENCES else view.fault):
            print(f"stopped by a fault: {view.fault}", file=sys.stderr)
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
        from hbci.ui.web.server import WebConsole
        from hbci.ui.web.video_watchdog import VideoWatchdog

        on_screen = self._screen.stimulus == "screen"
        needs_flicker = on_screen and not (self._is_demo or isinstance(self._source, PacedSource))  # these have no eyes
        is_remote = str(self._values.get("device", "")).lower().startswith(("robot", "rosbridge"))
        self._web = WebSession(
            self.session,
            on_screen=on_screen,
            pages=Pages(needs_flicker=needs_flicker, may_close=self._is_demo),
            video=VideoWatchdog(self._screen.camera, is_remote=is_remote) if self._screen.camera else None,
            clips=None if recorder else self._offer_clips(),
            world=world,
            recorder=recorder,
            trials=self.trials,
            cautions=self.cautions,
        )
        self.session.observers.append(self._web.observe)
        console = self._stack.enter_context(WebConsole(self._web, self._screen.host, self._screen.port))
        print(f"open {console.url}", flush=True)
        if not console.is_loopback:
            warn("the page is served over the network, unencrypted; anyone who learns its address can drive")
        has_desktop = sys.platform in ("win32", "darwin") or {"DISPLAY", "WAYLAND_DISPLAY"} & os.environ.keys()
        if (
            world and has_desktop and sys.stdout.isatty()
        ):  # only the demo, since a command line shows the token to others
            webbrowser.open(console.url)
        return needs_flicker

    def _begin_log(self, where: Path) -> tuple[Path, LogWriter]:
        path, file = create_log_file(where)
        rig = {name: self._values[name] for name in ("source", "device") if name in self._values}
        settings = asdict(self._settings) | asdict(self._drive) | rig
        return path, LogWriter(file, self.session.stream, settings, self._profile)

    def _open_log(self, where: Path) -> None:
        path, log = self._begin_log(where)
        self._log = log
        self.session.observers.append(log.observe)
        self.notices.append(lambda: log.problem and f"the log has ended: {log.problem}")
        print(f"logging to {path}", flush=True)

    def _offer_clips(self) -> Clips:
        """They go beside the run's log, or else in a folder named logs."""
        log = Path(self._run.log or "logs")
        folder = log if log.is_dir() or not log.suffix else log.parent
        clips = Clips(lambda: self._begin_log(folder), self.session.stream.fs)
        self.session.observers.append(clips.observe)
        self.notices.append(lambda: clips.news)
        self._stack.callback(clips.close)
        return clips

    def _close_log(self) -> None:
        if self._log:
            self._log.close()
            if self._log.problem:
                warn(f"the log ended early: {self._log.problem}")
