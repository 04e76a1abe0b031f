"""Assembles a live run, for `run`, `demo` and `calibrate`."""

import gc
import os
import sys
import time
import webbrowser
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from contextlib import ExitStack, nullcontext
from dataclasses import asdict, replace
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING, Protocol, Self, cast, runtime_checkable

from hbci.app.parts import has_eyes
from hbci.calibration.recorder import Cues
from hbci.checkup.targets import collisions
from hbci.commands.safety.limits import bounds_for, mode_caution
from hbci.commands.types.status import Ranging
from hbci.control.controller import controller_for
from hbci.core.config import RunConfig
from hbci.core.errors import HbciError
from hbci.core.profile import load_profile, save_profile
from hbci.core.settings import LATERAL
from hbci.detectors.catalog import detector_caution
from hbci.detectors.lateral.cues import cue_words
from hbci.devices.adapter import Adapter
from hbci.devices.keys import KeyPresser
from hbci.inputs.source import Source
from hbci.protocol.model import Step
from hbci.runtime.assembly import assemble
from hbci.runtime.clips import Clips
from hbci.runtime.guided_rest import GuidedRest
from hbci.runtime.log_cap import LogCap
from hbci.runtime.log_writer import LogWriter, create_log_file
from hbci.runtime.outlet import Outlet
from hbci.runtime.places import PlacesEditor
from hbci.runtime.session import Session
from hbci.runtime.tick import Tick
from hbci.runtime.trials import Trials
from hbci.speller.transcript import Transcript
from hbci.ui.demo import Demo
from hbci.ui.hotkeys import hotkeys, on_termination
from hbci.ui.output import never_blocking, warn
from hbci.ui.terminal import watching
from hbci.ui.web.lobby import Lobby
from hbci.ui.web.pages import ABSENCES, Pages
from hbci.ui.web.session import WebSession
from hbci.ui.wording import rest_cautions, rest_notice

if TYPE_CHECKING:  # it imports the server's library, which a headless run need not wait for
    from hbci.ui.web.server import WebConsole


def _interrupt() -> None:
    raise KeyboardInterrupt


def _press(keys: KeyPresser, tick: Tick) -> None:
    """Press each command's key, but only while armed: to another program, even stop's key may mean anything."""
    for command in tick.commands if tick.view.armed else ():
        keys.press(command.target)


@runtime_checkable
class Simulated(Protocol):
    """A source whose person has no screen, and so must be told what is on it."""

    def show_flicker(self, at: float | None) -> None:
        """The targets start at their phases at this monotonic time. None darkens them."""

    def follow(self, shown: Callable[[], tuple[Step, float] | None]) -> None:
        """Obey a calibration. `shown` gives its step, and since when that has been up."""


class LiveRun:
    """A run with its threads, log and page. It opens the device before the source, and closes the device first.

    `page` is a server that outlasts the run, with what it shows meanwhile. A `patient` run waits for its device.
    The rider's choices and text carry over from the run `before`, unless the settings have changed.
    """

    session: Session

    def __init__(
        self,
        source: Source,
        adapter: Adapter,
        config: RunConfig,
        *,
        demo: Demo | None = None,
        has_rider: bool = True,
        page: "tuple[WebConsole, Lobby] | None" = None,
        patient: bool = False,
        before: "LiveRun | None" = None,
    ) -> None:
        self._source, self._adapter, self._config, self._demo = source, adapter, config, demo
        self._page, self._patient = page, patient
        if config.run.learn and isinstance(source, Simulated):
            raise HbciError("--learn would teach the profile a simulated person; leave it out, or use real EEG")
        self._loop = assemble(adapter, config, time.monotonic, has_rider=has_rider)
        if before and replace(before._config, catalogue=config.catalogue, profile=config.profile) == config:
            self._loop.take_over(before._loop, keeps_text=not config.speller.text_file)  # which has it already
        self.has_eeg = False  # the source has opened
        if adapter.capabilities.keys not in (0, count := len(config.settings.targets)):
            raise HbciError(f"--device keys: needs a key for each of the {count} targets, or none")
        self._stack = ExitStack()
        self._has_eyes = has_eyes(source) and not demo
        self.rest: GuidedRest | None = None
        self.trials: Trials | None = None
        self._log: Clips | None = None
        self._places: PlacesEditor | None = None
        self.notices: list[Callable[[], str]] = []  # each gives what the user should know now, if anything

    def __enter__(self) -> Self:
        config = self._config
        with ExitStack() as stack:
            stack.enter_context(never_blocking())
            stack.enter_context(on_termination(_interrupt))
            stack.callback(self._close_log)
            stack.callback(self._source.close)
            stack.callback(self._loop.close)
            stream = self._source.open() if self._patient else None  # so that no retry disturbs the device
            self._loop.start(patient=self._patient)
            stream = stream or self._source.open()
            self.has_eeg = True
            controller = controller_for(config.settings, stream, config.profile)
            self.session = Session(self._source, stream, controller, self._loop)
            print(f"{stream.fs:g} Hz EEG; using {', '.join(controller.channels)}", flush=True)
            if config.seconds:
                print(self._fit(), flush=True)
            guesses = [f"guessed that {guess}" for guess in getattr(self._source, "guesses", ())]
            for caution in (*guesses, *collisions(config.settings.freqs, stream.fs), *self.cautions()):
                warn(caution)
            if config.run.log:
                self._open_log(Path(config.run.log), stack)
            if config.run.outlet:
                self.session.observers.append((outlet := Outlet(config.run.outlet)).observe)
                stack.callback(outlet.close)
            if self._adapter.capabilities.keys:
                self.session.observers.append(partial(_press, cast(KeyPresser, self._adapter)))
            if config.speller.text_file:
                transcript = Transcript(Path(config.speller.text_file))
                self.session.observers.append(lambda tick: transcript.note(tick.speller.text))
                self.notices.append(lambda: transcript.problem and f"the text is not being saved: {transcript.problem}")
                stack.callback(lambda: transcript.close(self.session.speller().text))
            if config.places and self._loop.navigator:
                self._keep_places(PlacesEditor(Path(config.places), self._loop.navigator), stack)
            if speller_worker := self._loop.speller:
                speller_worker.start()
                stack.callback(speller_worker.close)
            if controller.keyboard:
                self.pace_trials(controller.keyboard.longest)
            if self._needs_rest():
                executor = stack.enter_context(ThreadPoolExecutor(1, "rest"))
                self._guide_rest(GuidedRest(self.session, config.run.rest, executor))
            # A full collection stops every thread for as long as it takes to walk the libraries and the word lists.
            gc.freeze()
            stack.callback(gc.unfreeze)
            self._stack = stack.pop_all()
        return self

    def _keep_places(self, places: PlacesEditor, stack: ExitStack) -> None:
        self._places = places
        self.session.observers.append(places.observe)
        self.notices.append(lambda: places.news)
        stack.callback(lambda: warn("the route that was being taught is not kept") if places.teaching else None)
        stack.callback(places.close)
        stack.callback(self._loop.shut_down)  # first, since saving may be slow
        if not places.navigator.atlas.home.places:
            warn(f"{self._config.places} has no places yet; teach some with `hbci teach`, or on the operator's page")

    def _fit(self) -> str:
        settings, scanning = self._config.settings, self._loop.layout.scanning
        roles = {scanning.chooser: "the choice", scanning.mover: "next"} if scanning else {}
        kept = [f"{t.freq:g} Hz is {roles.get(index, t.command)}" for index, t in enumerate(settings.targets)]
        dropped = [f"{freq:g} Hz is left out" for freq in self._config.given_freqs if freq not in settings.freqs]
        return f"fitted to the profile: {', '.join(kept + dropped)}"

    def _needs_rest(self) -> bool:
        """Whether a person is about to drive by steady flicker, with someone there to guide them."""
        run, controller = self._config.run, self.session.controller
        is_steady = not controller.keyboard and controller.settings.detector != LATERAL
        is_unattended = run.headless and run.arm
        return (
            bool(run.rest) and self._has_eyes and self._adapter.capabilities.moves and is_steady and not is_unattended
        )

    def _guide_rest(self, rest: GuidedRest) -> None:
        self.rest = rest
        self.session.observers.append(rest.observe)
        self.notices += [lambda: rest_notice(rest), lambda: ". ".join(f"caution: {c}" for c in rest_cautions(rest))]

    def cautions(self) -> list[str]:
        """Where this run promises less than docs/safety.md does by default."""
        device, limits = self._adapter.capabilities, self._loop.limits
        if not device.moves:
            return []
        renewing = detector_caution(self.session.controller.settings.detector) * bounds_for(limits).renewable
        cautions = [mode_caution(limits), renewing, self._loop.view.device.caution]
        if self._config.is_rearranged and self._config.screen.stimulus == "leds":
            cautions.append(f"check the LEDs' labels, which are {self._fit()}")
        if self._loop.layout.scanning and self._config.settings.commands and not self._config.seconds:
            cautions.append("with one or two targets, Forward, Left and Right all take turns, whatever --commands says")
        if self._loop.navigator and not self.session.controller.sees_closed_eyes:
            cautions.append("without the alert gate, closing the eyes does not stop a journey")
        if limits.footprint and device.ranging is not Ranging.LIDAR:
            cautions.append("nothing guards the footprint, since --range-sensor names no lidar")
        if limits.speed > device.top.linear:
            cautions.append(f"--speed {limits.speed:g} is over this vehicle's top of {device.top.linear:.2g} m/s")
        if limits.turn_speed > device.top.angular:
            cautions.append(f"--turn-speed is over this vehicle's top of {device.top.angular:.2g} rad/s")
        return [caution for caution in cautions if caution]

    def pace_trials(self, longest: float) -> Trials:
        show = self._source.show_flicker if isinstance(self._source, Simulated) else None
        self.trials = trials = Trials(self.session, longest, show, has_page=not self._config.run.headless)
        self.session.observers.append(trials.observe)
        self.notices.append(lambda: trials.notice)
        return trials

    def __exit__(self, *_: object) -> None:
        self._stack.close()

    def run(self, *, recorder: Cues | None = None, until: Callable[[], bool] = lambda: False) -> int:
        """Run, and return the exit status: 1 after a fault. The page stays up until this object is closed."""
        session, run = self.session, self._config.run
        session.observers.append(lambda tick: session.end() if until() else None)
        if self._config.settings.detector == LATERAL:
            self.notices.append(lambda: cue_words(session.stream_check.received / session.stream.fs).strip("+\n"))
        if recorder:
            self.notices.append(lambda: str(recorder.progress()["prompt"]).strip("+\n"))
        waits_for_page = not run.headless and self._serve_page(recorder)
        if not run.arm:
            print("disarmed: arm from the page or with the a key, or start with --arm", flush=True)
        terminal = watching(
            session,
            headless=run.headless,
            demo=self._demo,
            notices=self.notices,
            quiet=bool(recorder),
            listed=self._config.given_freqs,
        )
        is_private = self._patient and not sys.stdout.isatty()  # a desktop would keep the rider's words in its journal
        with on_termination(session.end), hotkeys(session, self.rest), nullcontext() if is_private else terminal:
            try:
                session.run(arm=run.arm, duration=run.duration, patient=waits_for_page or bool(self.rest))
            finally:
                session.end()
        view = self._loop.view
        if fault := view.latched_fault or (None if self._demo and view.fault in ABSENCES else view.fault):
            print(f"stopped by a fault: {view.why_stopped}", file=sys.stderr)
        if run.learn and self._config.profile_path:
            self._keep_learnt(Path(self._config.profile_path))
        return 1 if fault else 0

    def _keep_learnt(self, path: Path) -> None:
        """Add what the detector learnt to the profile. The vehicle has stopped, so the disk can delay nothing."""
        profile, detector = self._config.profile, self.session.controller.adaptive
        if detector is None or profile is None:
            warn(f"{path} is unchanged, since the run ended with another detector")
        elif load_profile(path) != profile:
            warn(f"{path} was changed during the run, so what was learnt is not added to it")
        else:
            save_profile(path, replace(profile, parts={**profile.parts, **detector.learnt(profile)}))
            print(f"added what was learnt to {path}", flush=True)

    def _serve_page(self, recorder: Cues | None) -> bool:
        from hbci.ui.web.server import WebConsole
        from hbci.ui.web.video_watchdog import VideoWatchdog

        screen, is_remote = self._config.screen, not self._adapter.capabilities.rider_aboard
        on_screen = screen.stimulus == "screen"
        needs_flicker = on_screen and self._has_eyes
        web = WebSession(
            self.session,
            on_screen=on_screen,
            pages=Pages(needs_flicker=needs_flicker, may_close=bool(self._demo)),
            video=VideoWatchdog(screen.camera, is_remote=is_remote) if screen.camera else None,
            clips=None if recorder else self._offer_clips(),
            demo=self._demo,
            recorder=recorder,
            trials=self.trials,
            rest=self.rest,
            cautions=self.cautions,
            lobby=self._page and self._page[1],
            logs=self._log.path.parent if self._log else None,
            shows_contact=self._has_eyes,
            places=self._places,
        )
        self.session.observers.append(web.observe)
        if self._page:
            self._page[0].attach(web)
            return needs_flicker
        console = self._stack.enter_context(WebConsole(web, screen.host, screen.port))
        print(f"open {console.url}", flush=True)
        if not console.is_loopback:
            warn("the page is served over the network, unencrypted; anyone who learns its address can drive")
        has_desktop = sys.platform in ("win32", "darwin") or {"DISPLAY", "WAYLAND_DISPLAY"} & os.environ.keys()
        if self._demo and has_desktop and sys.stdout.isatty():  # only a demo: a command line shows the token to others
            webbrowser.open(console.url)
        return needs_flicker

    def _begin_log(self, where: Path, **more: object) -> tuple[Path, LogWriter]:
        path, file = create_log_file(where)
        config, limits = self._config, self._config.drive.limits(self._config.settings.targets)
        settings = asdict(config.settings) | asdict(config.drive)
        settings |= {name: getattr(limits, name) for name in ("turn_speed", "acceleration", "stop_distance")}
        settings |= {name: getattr(group, name) for name in ("source", "device") if (group := getattr(config, name))}
        return path, LogWriter(file, self.session.stream, settings | more, config.profile)

    def _open_log(self, where: Path, stack: ExitStack) -> None:
        self._log = log = Clips(partial(self._begin_log, where), self.session.stream.fs)
        log.open()
        self.session.observers.append(log.observe)
        self.notices.append(lambda: log.problem and f"the log has ended: {log.problem}")
        print(f"logging to {log.path}", flush=True)
        if gigabytes := self._config.run.log_cap:
            stack.callback((cap := LogCap(log, 1e9 * gigabytes)).close)
            self.notices.append(lambda: cap.problem)

    def _offer_clips(self) -> Clips:
        """Let the page record clips. They go beside the run's log, or else in a folder named logs."""
        log = Path(self._config.run.log or "logs")
        folder = log if log.is_dir() or not log.suffix else log.parent
        clips = Clips(partial(self._begin_log, folder, clip=True), self.session.stream.fs)
        self.session.observers.append(clips.observe)
        self.notices.append(lambda: clips.news)
        self._stack.callback(clips.close)
        return clips

    def _close_log(self) -> None:
        if self._log:
            self._log.close()
            if self._log.problem:
                warn(f"the log ended early: {self._log.problem}")
