"""Keeps the page up all day, and runs whenever the headset is on. It never arms anything."""

import math
import time
from collections.abc import Callable
from contextlib import suppress
from pathlib import Path

from filelock import FileLock, Timeout

from hbci.app.address import Address
from hbci.app.live import LiveRun
from hbci.app.parts import adapter_for, source_for
from hbci.commands.menu.alarm import CALL, LONGEST_WAIT, stranded
from hbci.commands.safety.supervisor import ArmingState
from hbci.core.config import RunConfig
from hbci.core.errors import HbciError
from hbci.core.settings import ScreenSettings
from hbci.devices.adapter import DeviceError
from hbci.ui.hotkeys import on_termination
from hbci.ui.output import warn
from hbci.ui.web.lobby import Lobby
from hbci.ui.web.server import WebConsole
from hbci.ui.web.session import WAITING_FOR_HEADSET

_RETRY = 2.0  # s
# s with no EEG before the headset is opened anew, as one that was switched off needs. That disarms, so a rider is
# first given longer than the alarm gives them to go on by themselves.
_SILENT_DISARMED, _SILENT_RIDING = 5.0, LONGEST_WAIT + 10
_MISTAKE = "The settings have a mistake. hbci will go on as soon as it is put right."


def stay_ready(settings: Path, read: Callable[[], RunConfig]) -> None:
    """Until a signal or the page's Quit. `read` gives the settings afresh. A second start only opens the page."""
    address, lobby, screen = Address(settings), Lobby(can_quit=True), ScreenSettings()
    with suppress(HbciError):  # the page will tell of it
        screen = read().screen
    try:
        with FileLock(address.lock, timeout=0), address.serve(lobby, screen.host, screen.port) as console:
            print(f"open {console.url}", flush=True)
            if not console.is_loopback:
                warn("the page is served over the network, unencrypted; anyone who learns its address can drive")
            address.open_in_browser()
            with on_termination(lobby.quitting.set):
                last = None
                while not lobby.quitting.is_set():
                    last = _try_to_run(read, console, lobby, last) or last
                    console.attach(lobby)
                    lobby.quitting.wait(_RETRY)
    except Timeout:
        print("hbci is running already; opening its page", flush=True)
        address.open_in_browser().join(10)


def _try_to_run(
    read: Callable[[], RunConfig], console: WebConsole, lobby: Lobby, last: LiveRun | None
) -> LiveRun | None:
    """Returns the run, if it began."""
    live, has_begun = None, False
    try:
        config = read()
        lobby.say = config.catalogue
        live = LiveRun(
            source_for(config), adapter_for(config), config, page=(console, lobby), patient=True, before=last
        )
        with live:
            has_begun = True
            _run(live, lobby)
        lobby.waiting, lobby.detail = WAITING_FOR_HEADSET, ""
    except (HbciError, DeviceError) as error:
        if str(error) != lobby.detail:
            print(f"waiting: {error}", flush=True)
        is_headset = live and (has_begun or not live.has_eeg)
        lobby.waiting, lobby.detail = WAITING_FOR_HEADSET if is_headset else _MISTAKE, str(error)
    return live if has_begun else None


def _run(live: LiveRun, lobby: Lobby) -> None:
    session, began, is_silent = live.session, time.monotonic(), False

    def should_end() -> bool:
        nonlocal is_silent
        if session.loop.view.armed and lobby.alarm != CALL:  # the rider is no longer stranded
            lobby.alarm = None
        limit = _SILENT_DISARMED if session.loop.view.arming is ArmingState.DISARMED else _SILENT_RIDING
        is_silent = time.monotonic() - max(began, session.stream_check.arrived_at or -math.inf) > limit
        return is_silent or lobby.quitting.is_set()

    try:
        live.run(until=should_end)
    except (HbciError, DeviceError) as error:
        if session.loop.view.arming is not ArmingState.DISARMED:
            lobby.alarm = stranded(error)
        raise
    lobby.alarm = session.loop.view.alarm or lobby.alarm
    if not is_silent:  # a signal, or the terminal's q
        lobby.quitting.set()
