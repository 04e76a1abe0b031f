"""Assembles a live run, for `run`, `demo` and `calibrate`."""

import os
import sys
import webbrowser
from collections.abc import Callable, Mapping
from contextlib import ExitStack
from dataclasses import asdict
from pathlib import Path
from typing import Any, Self

from hbci.calibration.recorder import Recorder
from hbci.cli.arguments import build, profile_for, warn, warn_of_collisions
from hbci.console.keys import keyboard, on_termination
from hbci.console.terminal import watching
from hbci.console.web.desk import Desk
from hbci.control.controller import Controller
from hbci.control.demo import DemoWorld
from hbci.control.driver import Driver
from hbci.control.session import Session
from hbci.devices.adapter import Adapter
from hbci.devices.catalog import make_adapter
from hbci.devices.options import DeviceOptions
from hbci.runlog.writer import LogWriter, create_log_file
from hbci.settings import (
    DeviceSettings,
    DriveSettings,
    InputSettings,
    RunSettings,
    ScreenSettings,
    Settings,
    SourceSettings,
)
from hbci.sources.catalog import make_source
from hbci.sources.paced import PacedSource
from hbci.sources.source import Source


def source_for(values: Mapping[str, Any]) -> Source:
    return make_source(build(SourceSettings, values), build(InputSettings, values), build(Settings, values).freqs)


def adapter_for(values: Mapping[str, Any]) -> Adapter:
    options = asdict(build(DeviceSettings, values))
    return make_adapter(options.pop("device"), DeviceOptions(**options))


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
        self._driver = Driver(adapter, self._settings.targets, self._drive)
        self._log: LogWriter | None = None
        self._desk: Desk | None = None
        self._stack = ExitStack()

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
            controller = Controller(self._settings, fs=stream.fs, channels=stream.channels, profile=self._profile)
            self.session = Session(self._source, stream, controller, self._driver)
            print(f"{stream.fs:g} Hz EEG; using {', '.join(controller.channels)}", flush=True)
            warn_of_collisions(self._settings, stream.fs)
            if self._run.log:
                self._open_log(Path(self._run.log))
            self._stack = stack.pop_all()
        return self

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
        waits_for_page = not run.headless and self._serve_page(world, recorder)
        if not run.arm:
            print("disarmed: arm from the page or with the a key, or start with --arm", flush=True)
        with on_termination(session.end), keyboard(session):
            with watching(session, headless=run.headless, world=world, log=self._log, recorder=recorder):
                try:
                    session.run(arm=run.arm, duration=run.duration, patient=waits_for_page)
                finally:
                    session.end()
        if fault := self._driver.view.fault:
            print(f"stopped by a fault: {fault}", file=sys.stderr)
        return 1 if fault else 0

    def _serve_page(self, world: DemoWorld | None, recorder: Recorder | None) -> bool:
        from hbci.console.web.server import WebConsole

        on_screen = self._screen.stimulus == "screen"
        needs_flicker = on_screen and not isinstance(self._source, PacedSource)  # a recording has no eyes
        self._desk = Desk(
            self.session, on_screen=on_screen, needs_flicker=needs_flicker, world=world, recorder=recorder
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
        self.session.observers.append(self._log.observe)
        print(f"logging to {path}", flush=True)

    def _close_log(self) -> None:
        if self._log:
            self._log.close()
            if self._log.problem:
                warn(f"the log ended early: {self._log.problem}")


def run_live(source: Source, adapter: Adapter, values: Mapping[str, Any]) -> int:
    with LiveRun(source, adapter, values) as live:
        return live.run()
