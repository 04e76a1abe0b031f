"""What the page is told, and what its messages do."""

import math
import time
from collections import deque
from collections.abc import Callable, Mapping, Sequence
from dataclasses import asdict
from pathlib import Path
from typing import TYPE_CHECKING, Any

from hbci.calibration.recorder import Cues
from hbci.commands.menu.states import Screen
from hbci.commands.safety.supervisor import EEG_FAULT_AFTER
from hbci.commands.types.catalogue import Catalogue
from hbci.commands.types.command import DIRECTIONS
from hbci.commands.types.events import Commanded, Rejected, Selected, State
from hbci.commands.types.reasons import Cause
from hbci.commands.types.status import LINK_FAULT_AFTER
from hbci.core.controls import Method
from hbci.core.settings import LATERAL, Settings
from hbci.detectors.lateral.cues import cue_words
from hbci.runtime.clips import Clips
from hbci.runtime.guided_rest import GuidedRest
from hbci.runtime.places import PlacesEditor
from hbci.runtime.session import Session
from hbci.runtime.tick import Tick
from hbci.runtime.trials import Trials
from hbci.ui.demo import Demo
from hbci.ui.web import scenes
from hbci.ui.web.lobby import Lobby
from hbci.ui.web.pages import ABSENCES, Page, Pages
from hbci.ui.web.signals import SignalView
from hbci.ui.wording import Narrator, advice, contact_advice, rest_advice, rest_cautions

if TYPE_CHECKING:  # it imports the server's library, which a headless run need not wait for
    from hbci.ui.web.video_watchdog import VideoWatchdog

METHODS = {"default": Method(Settings.detector, Settings.gate), "paper": Method("fft", "b")}
_TAKE_CONTROL = "Another page has control, and keeps it while armed. Press Disarm, and then Take control."
_UNARMED = {Screen.STOPPED: State.FAULTED, Screen.DISARMED: State.DISARMED}
_SIGN_LASTS = 1.5  # s
_TEXT_SENT = 200  # characters
WAITING_FOR_HEADSET = "Waiting for the headset. Switch it on, and plug in its receiver."
_WAITING_FOR_DEVICE = "Waiting for the chair. Switch it on, and check its cable."


class WebSession:
    """Joins the pages to a run. `observe` runs in the session's thread and only stores; the rest, in the server's."""

    def __init__(
        self,
        session: Session,
        *,
        on_screen: bool,
        pages: Pages,
        video: "VideoWatchdog | None" = None,
        clips: Clips | None = None,
        demo: Demo | None = None,
        recorder: Cues | None = None,
        trials: Trials | None = None,
        rest: GuidedRest | None = None,
        cautions: Callable[[], Sequence[str]] = tuple,
        lobby: Lobby | None = None,
        logs: Path | None = None,
        shows_contact: bool = False,
        places: PlacesEditor | None = None,
    ) -> None:
        self._places = places
        self.say, self.logs = session.loop.layout.say, logs
        self._lobby, self._shows_contact = lobby or Lobby(), shows_contact
        self.pages, self.video, self._clips = pages, video, clips
        self._session, self._on_screen, self._demo, self._recorder = session, on_screen, demo, recorder
        self._trials, self._rest, self._cautions = trials, rest, cautions
        self._signals = SignalView(session.controller)
        self._narrator = Narrator()
        self._log: deque[str] = deque(maxlen=40)
        self._sign: Commanded | Selected | Rejected | None = None
        self._t = 0.0

    def observe(self, tick: Tick) -> None:
        self._t = tick.t
        self._log.extend(self._narrator.tell_tick(tick))
        for event in tick.events:
            if isinstance(event, Commanded | Rejected) or (
                isinstance(event, Selected) and tick.view.screen.faces[event.target].label
            ):
                self._sign = event

    def watch(self) -> None:
        loop, pages = self._session.loop, self.pages
        if self._trials:
            self._trials.page_flickers = pages.flickering is not None
        if self._demo:
            self._demo.note_pages(is_open=bool(pages.open), needs_flicker=self._on_screen and not pages.flickering)
        loop.note_page(pages.problem(time.monotonic()), self.video.blindness if self.video else None)
        if pages.may_close and not pages.open and loop.view.fault in ABSENCES:  # a tab is hidden as it closes
            loop.resume()

    def stop(self, cause: Cause = Cause.EMERGENCY_STOP) -> None:
        self._session.loop.trip(cause)

    def hear(self, page: Page, message: Mapping[str, Any]) -> None:
        loop, kind = self._session.loop, message["type"]
        if kind == "stop":
            self.stop()
        elif kind == "disarm":
            loop.disarm()
        elif kind == "acknowledge":
            self._session.loop.acknowledge()
            self._lobby.hear(page, message)
        elif kind == "quit" and not loop.view.armed:
            self._lobby.hear(page, message)
        elif kind == "record" and self._clips:
            self._clips.record(message["on"] is True)
        elif kind == "beat":
            self.pages.beat(
                page, time.monotonic(), flicker=message["flicker"] is True, targets=message.get("targets", "")
            )
            page.wants_detail = message["detail"] is True
            if self.video and page is (self.pages.flickering or self.pages.controlling):
                self.video.note_drawn(message.get("picture", 0))
            if self._trials and page is self.pages.flickering and math.isfinite(message["clock"]):
                self._trials.page_clock.note(message["clock"], time.monotonic())
        elif kind == "onset" and self._trials and page is self.pages.flickering:
            self._trials.hear_onset(message["trial"], message["clock"])
        elif kind == "hidden":
            page.hidden = True
        elif kind == "take":
            page.wants_control = self.pages.controlling not in (None, page) and loop.view.armed
            self.pages.controlling = self.pages.controlling if page.wants_control else page
        elif page is self.pages.controlling:
            self._obey(kind, message)
        self.watch()

    def _obey(self, kind: str, message: Mapping[str, Any]) -> None:
        if kind == "arm":
            self._session.loop.arm()
        elif kind == "skip" and self._rest:
            self._rest.skip()
        elif kind == "overrule" and self._rest:
            self._rest.overrule()
        elif kind == "jog" and message["direction"] is None:
            self._session.loop.halt()
        elif kind == "jog":
            self._session.loop.jog(DIRECTIONS[message["direction"]], is_new=message["new"] is True)
        elif kind == "places" and self._places:
            _edit(self._places, message)
        elif kind == "method" and self._demo:
            self._session.request(METHODS[message["name"]])
        elif self._demo:
            self._demo.obey(message)

    def state(self, page: Page) -> dict[str, Any]:
        session, layout = self._session, self._session.loop.layout
        view, reading, settings = session.loop.view, session.reading, session.controller.settings
        machine = session.controller.state if view.armed else _UNARMED[view.screen.screen]
        screen, keys, alarm, video = view.screen, session.speller(), view.alarm or self._lobby.alarm, self.video
        say, calibration = self.say, self._recorder.progress() if self._recorder else None
        page.wants_control &= view.armed
        return {
            "machine": machine,
            "fault": say(view.why_stopped),
            "standing": view.arming,
            "advice": say(_TAKE_CONTROL) if page.wants_control else advice(layout, view),
            "refusal": say(view.refusal or ""),
            "heldBack": say(view.held_back or "") if view.armed and not page.wants_control else "",
            "cautions": [*(rest_cautions(self._rest) if self._rest else ()), *self._cautions()],
            "guidedRest": self._rest and _resting(self._rest, say),
            "alarm": alarm and {key: say(text) for key, text in asdict(alarm).items()},
            "readiness": self._readiness() if self._shows_contact and not view.armed else None,
            "canQuit": self._lobby.can_quit,
            "hasLogs": bool(self.logs),
            "inControl": page is self.pages.controlling,
            "flickerElsewhere": self.pages.flickering not in (None, page),
            "onScreen": self._on_screen,
            "targets": [asdict(target) for target in settings.targets],
            "drives": bool(layout.modes),
            "speaks": layout.spells,
            "screen": scenes.screen(screen, keys.groups, layout),
            "levels": [round(level, 2) for level in reading.evidence.levels] if reading else [],
            "attention": reading.verdict.objection if reading and not reading.verdict.excused else "",
            "sign": self._current_sign(),
            "motion": [view.motion.linear, view.motion.angular],
            "jogging": view.is_jogging,
            "way": scenes.way_ahead(view, session.loop.limits.footprint, say),
            "places": self._places and self._home(self._places, page),
            "camera": video and {"own": video.camera is None, "problem": say(video.problem or "")},
            "text": keys.text[-_TEXT_SENT:],
            "said": [screen.said, keys.said],
            "trials": self._pacing(self._trials) if self._trials else None,
            "cue": say(cue_words(self._t)) if settings.detector == LATERAL else "",
            "demo": self._demo
            and self._demo.scene() | {"method": "paper" if settings.detector == "fft" else "default"},
            "calibration": calibration and calibration | {"prompt": say(calibration["prompt"])},
            "recording": self._clips and {"on": self._clips.is_recording, "news": self._clips.news},
            "detail": self._detail() if page.wants_detail else None,
        }

    def _home(self, places: PlacesEditor, page: Page) -> dict[str, Any]:
        sent, atlas = page.atlas, places.navigator.atlas
        page.atlas, scene = atlas, scenes.home(places, self._session.loop.view, self.say)
        return scene if atlas is sent else scene | {"map": scenes.home_map(atlas)}

    def _readiness(self) -> dict[str, Any]:
        """Each electrode's contact with what to do about it, and what is still to be switched on."""
        session, say = self._session, self.say
        window, device, arrived_at = (
            session.controller.window,
            session.loop.view.device,
            session.stream_check.arrived_at,
        )
        has_eeg = window and arrived_at and time.monotonic() - arrived_at < EEG_FAULT_AFTER
        faults = zip(session.controller.channels, window.faults, strict=False) if window and has_eeg else ()
        is_silent = device.heard_at is not None and time.monotonic() - device.heard_at > LINK_FAULT_AFTER
        waits = [say(WAITING_FOR_HEADSET)] * (not has_eeg)
        waits += [f"{say(_WAITING_FOR_DEVICE)} ({say(device.error or Cause.DEVICE_SILENT())})"] * (
            device.is_lost or is_silent
        )
        return {"electrodes": [[name, say(contact_advice(fault))] for name, fault in faults], "waits": waits}

    def _pacing(self, trials: Trials) -> dict[str, Any]:
        jitter = f"onset jitter {1000 * trials.jitter:.1f} ms" if math.isfinite(trials.jitter) else ""
        note = jitter if trials.phase_coded else trials.notice
        photodiode = self._session.controller.uses_photodiode
        return {"steady": not trials.phase_coded, "number": trials.pacer.trial, "note": note, "photodiode": photodiode}

    def _current_sign(self) -> dict[str, Any] | None:
        sign = self._sign
        if sign is None or self._t - sign.t > _SIGN_LASTS:
            return None
        if isinstance(sign, Rejected):
            named = [(target.freq, target.command) for target in self._session.controller.settings.targets]
            return {"target": named.index((sign.freq, sign.command)), "reason": self.say(sign.reason), "t": sign.t}
        return {"target": sign.target, "reason": "", "t": sign.t}

    def _detail(self) -> dict[str, Any]:
        device, stream = self._session.loop.view.device, self._session.stream_check
        answering = device.heard_at is None or time.monotonic() - device.heard_at < 0.5
        return self._signals.latest() | {
            "log": list(self._log),
            "link": device.error or ("one-way" if device.heard_at is None else "answering" if answering else "silent"),
            "battery": device.battery,
            "clearance": device.ahead and device.ahead.metres,
            "rate": stream.rate,
            "lost": stream.lost,
        }


def _edit(places: PlacesEditor, message: Mapping[str, Any]) -> None:
    actions: dict[str, Callable[[], None]] = {
        "begin": lambda: places.begin(message["from"], message["to"]),
        "finish": places.finish,
        "cancel": places.cancel,
        "name": lambda: places.name_here(message["name"]),
        "rename": lambda: places.rename(str(message["name"]), message["to"]),
        "delete": lambda: places.delete(str(message["name"])),
    }
    actions[message["action"]]()


def _resting(rest: GuidedRest, say: Catalogue) -> dict[str, Any] | None:
    """The guided rest, while it is under way or has refused."""
    if not (words := rest_advice(rest)):
        return None
    left, done = math.ceil(rest.seconds_left), 1 - rest.seconds_left / rest.seconds
    return {
        "advice": say(words),
        "refused": bool(rest.refusal),
        "waits": bool(rest.held_up),
        "left": left,
        "done": done,
    }
