"""A whole run on an injected clock, from gazes to wheels and text. The test plays the detector and the threads."""

from dataclasses import replace

import numpy as np
from ride import BEAMS, Cable

import hbci
from hbci.commands.types.command import STILL
from hbci.commands.types.events import PASS, Evidence
from hbci.commands.types.reasons import Cause
from hbci.commands.types.scan import Scan
from hbci.commands.types.status import Ranging
from hbci.core.channels import Stream
from hbci.core.config import RunConfig
from hbci.devices.line import LineSpeller, LineVehicle
from hbci.devices.paired import Paired
from hbci.inputs.source import Chunk
from hbci.runtime.assembly import assemble
from hbci.runtime.session import Session
from hbci.sim.line_device import LineDevice

FORWARD, LEFT, RIGHT, MENU = range(4)
TOP = FORWARD
HELP, WAKE, BACK = (MENU, LEFT, TOP), (MENU, TOP, LEFT), (MENU, RIGHT)
REST, SPELL = (MENU, TOP, LEFT, TOP), (MENU, TOP, LEFT, RIGHT)
REVERSE, SLOW, STEPS = (
    (MENU, TOP, RIGHT, LEFT),
    (MENU, TOP, RIGHT, TOP, RIGHT, LEFT),
    (MENU, TOP, RIGHT, TOP, LEFT, TOP),
)
STREAM, TICK = Stream(128.0, ("O1", "O2")), 0.125


class Run:
    """With a `footprint` it has a lidar, which sees `ranges`, or is silent while that is None."""

    finished = False

    def __init__(self, commands="forward,left,right,menu", *, drives=True, arms=True, **more):
        values = {"freqs": [12, 14, 8.5, 13][: commands.count(",") + 1], "commands": commands, "language": "off"} | more
        self.now, self.gaze, self.verdict, self.has_eeg, self.trouble = 0.0, None, PASS, True, ""
        self.chair, self.paper, self._noise = LineDevice("wheelchair"), LineDevice("speller"), np.random.default_rng(0)
        self.cable, paper = (Cable(device, self.clock) for device in (self.chair, self.paper))
        typist = LineSpeller("speller", paper, self.clock)
        adapter = Paired(LineVehicle("wheelchair", self.cable, self.clock), typist) if drives else typist
        adapter.open()
        if "footprint" in more:
            self.ranges, self._seen, poll = [7.0] * len(BEAMS), {}, adapter.poll
            adapter.capabilities = replace(adapter.capabilities, ranging=Ranging.LIDAR)
            adapter.poll = lambda: replace(poll(), **self._scan())
        self.loop, self.settings = assemble(adapter, config := RunConfig.of(values), self.clock), config.settings
        controller = hbci.Controller(self.settings, fs=STREAM.fs, channels=STREAM.channels)
        controller.detector, controller._gate = self, type("Gate", (), {"update": lambda *_: self.verdict})()
        windows = controller.windows
        controller.windows = lambda samples: (replace(w, trouble=w.trouble or self.trouble) for w in windows(samples))
        self.session = Session(self, STREAM, controller, self.loop, self.clock)
        self.ticks, self.each_tick = [], []
        self.session.observers.append(self.ticks.append)
        self.wait(3)
        if arms:
            self.loop.arm()
            self.wait(0.5)
            assert self.view.armed

    def clock(self):
        return self.now

    def read(self):
        return Chunk(self._noise.uniform(-9, 9, (2, round(TICK * STREAM.fs) * self.has_eeg)))

    def update(self, window):
        gaze = self.gaze if self.gaze is not None and self.view.screen.faces[self.gaze].lit else None
        return Evidence((0,) * 4, gaze, gaze is not None, 0.1)

    def forget(self, t):
        pass

    def _scan(self):
        if self.ranges and self._seen.get("scan_at") != self.now:
            self._seen = {"scan": Scan(BEAMS, self.ranges, 8), "scan_at": self.now}
        return self._seen

    def wait(self, seconds, gaze=None):
        """Gives the motions that the chair made."""
        self.gaze, motions, speller = gaze, [], self.loop.speller
        for _ in range(round(seconds / TICK)):
            for act in self.each_tick:
                act()
            self.session.tick()
            while self.loop.is_behind:
                self.loop.pump()
            while speller and speller.is_behind and not speller._thread.ident:
                speller.pump()
            self.loop._link.reconnect()
            motions.append(self.chair.motion(self.now))
            self.now += TICK
        return [motion for motion in motions if motion != STILL]

    def look(self, *targets, gap=0.25):
        return [motion for target in targets for motion in self.wait(0.75, target) + self.wait(gap)]

    def press(self, key):
        for _ in range(20):
            groups = self.session.speller().groups
            slot = next(slot for slot, group in enumerate(groups) if key in group)
            assert not self.look(self.loop.layout.slots[slot])
            if len(groups[slot]) == 1:
                return

    def drop_out(self):
        self.has_eeg = False
        self.wait(1.5)
        self.has_eeg = True
        assert self.view.fault == Cause.NO_EEG()
        self.wait(7)

    @property
    def view(self):
        return self.loop.view

    @property
    def screen(self):
        return self.view.screen.screen

    @property
    def events(self):
        return [event for tick in self.ticks for event in tick.events]
