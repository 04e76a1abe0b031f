"""Assembles a live run, for `hbci run` and `hbci demo`."""

import sys
from collections.abc import Mapping
from contextlib import ExitStack
from dataclasses import asdict
from pathlib import Path
from typing import Any

from hbci.cli.arguments import build, warn, warn_of_collisions
from hbci.console.keys import keyboard, on_termination
from hbci.console.terminal import watching
from hbci.control.controller import Controller
from hbci.control.demo import DemoWorld
from hbci.control.driver import Driver
from hbci.control.session import Session
from hbci.devices.adapter import Adapter
from hbci.devices.catalog import make_adapter
from hbci.devices.options import DeviceOptions
from hbci.runlog.writer import LogWriter, create_log_file
from hbci.settings import DeviceSettings, DriveSettings, RunSettings, Settings
from hbci.sources.source import Source


def _interrupt() -> None:
    raise KeyboardInterrupt


def adapter_for(values: Mapping[str, Any]) -> Adapter:
    options = asdict(build(DeviceSettings, values))
    return make_adapter(options.pop("device"), DeviceOptions(**options))


def run_live(source: Source, adapter: Adapter, values: Mapping[str, Any], world: DemoWorld | None = None) -> int:
    """Returns the exit status: 1 if the run ended in a fault."""
    settings, run = build(Settings, values), build(RunSettings, values)
    drive, log = build(DriveSettings, values), None
    driver = Driver(adapter, settings.targets, drive)
    with ExitStack() as stack:
        stack.enter_context(on_termination(_interrupt))
        stack.callback(lambda: log and log.close())
        stack.callback(source.close)
        stack.callback(driver.close)  # runs first: the device must stop before a board is slowly released
        driver.start()
        stream = source.open()
        session = Session(source, stream, Controller(settings, fs=stream.fs, channels=stream.channels), driver)
        print(f"{stream.fs:g} Hz EEG; using {', '.join(session.controller.channels)}", flush=True)
        warn_of_collisions(settings, stream.fs)
        if run.log:
            path, file = create_log_file(Path(run.log))
            rig = {name: values[name] for name in ("source", "device") if name in values}
            log = LogWriter(file, stream, asdict(settings) | asdict(drive) | rig)
            session.observers.append(log.observe)
            print(f"logging to {path}", flush=True)
        if not run.arm:
            print("disarmed: press a to arm, or start with --arm", flush=True)
        if world:
            session.observers += [world.observe, lambda *_: session.end() if world.room.finished else None]
        stack.enter_context(on_termination(session.end))
        stack.enter_context(keyboard(session))
        stack.enter_context(watching(session, headless=run.headless, world=world, log=log))
        stack.callback(session.end)
        session.run(arm=run.arm, duration=run.duration)
    if log and log.problem:
        warn(f"the log ended early: {log.problem}")
    if driver.view.fault:
        print(f"stopped by a fault: {driver.view.fault}", file=sys.stderr)
    return 1 if driver.view.fault else 0
