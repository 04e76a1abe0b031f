"""A taught home of two rooms, and a rider in it. The test plays the detector."""

from dataclasses import replace
from functools import cache

import numpy as np
from gazes import STREAM, TICK
from scenery import box

import hbci
from hbci.commands.menu.entries import Destination
from hbci.commands.menu.states import Screen
from hbci.commands.types.command import STILL, Motion
from hbci.commands.types.events import PASS, Evidence
from hbci.commands.types.status import Capabilities, Ranging
from hbci.core.config import RunConfig
from hbci.core.places_file import change_places
from hbci.demo.teacher import taught
from hbci.inputs.source import Chunk
from hbci.runtime.assembly import assemble
from hbci.runtime.session import Session
from hbci.sim.journey.chair import IDEAL
from hbci.sim.journey.floor_plan import FloorPlan
from hbci.sim.journey.vehicle import SimulatedVehicle
from hbci.sim.journey.world import World
from hbci.sim.tasks import target_for, way_to

WALLS = (box(-1 - 1.5j, 5.5 + 2j), (2.5 - 1.5j, 2.5 - 0.6j), (2.5 + 0.6j, 2.5 + 2j), box(-0.5 + 1.2j, 0.7 + 2j))
PLAN = FloorPlan("two rooms", WALLS, (0j, 4.5 + 0j), 0.0)
_THINGS = box(2 + 0.5j, 2.5 + 0.9j), box(4 - 0.9j, 4.5 - 0.5j), box(7 + 0.6j, 7.4 + 0.9j)
PASSAGE = FloorPlan("passage", (box(-1 - 0.9j, 14 + 0.9j), *_THINGS), (0j, 8.5 + 0j), 0.0)
VALUES = {"freqs": [12, 14, 8.5, 13], "commands": "forward,left,right,menu", "language": "off"}
VALUES |= {"mode": "assisted", "speed": 0.8, "footprint": (1.0, 0.65)}


@cache
def home(plan=PLAN, chair=IDEAL):
    return taught(plan, RunConfig.of(VALUES | mounting(chair)).drive.limits(()), chair, ("bedroom", "kitchen"))


def mounting(chair):
    return {"pivot": chair.footprint().pivot, "lidar_at": chair.footprint().lidar}


class Trip:
    finished = False

    def __init__(self, path, plan=PLAN, chair=IDEAL, *, taught_in=PLAN, at="bedroom", **more):
        places = change_places(path, lambda _: home(taught_in, chair)).places
        config = RunConfig.of(VALUES | mounting(chair), places=str(path), **more)
        self.world, self._noise = World(plan, chair=chair), np.random.default_rng(0)
        self.world.pose = self.world.pose.then(places[at].pose)
        self.chair = SimulatedVehicle(self.world)
        self.chair.capabilities = Capabilities(moves=True, ranging=Ranging.LIDAR)
        self.gaze, self.levels, self.verdict, self.trouble, self.has_lidar = None, None, PASS, "", True
        self.loop = assemble(self.chair, config, self.clock)
        controller = hbci.Controller(config.settings, fs=STREAM.fs, channels=STREAM.channels)
        controller.detector, controller._gate = self, type("Gate", (), {"update": lambda *_: self.verdict})()
        windows = controller.windows
        controller.windows = lambda samples: (replace(w, trouble=self.trouble) for w in windows(samples))
        self.session = Session(self, STREAM, controller, self.loop, self.clock)
        self.wait(2.5)
        self.loop.arm()
        self.wait(0.25)

    def clock(self):
        return self.world.t

    def read(self):
        return Chunk(self._noise.uniform(-9, 9, (2, round(TICK * STREAM.fs))))

    def update(self, window):
        return Evidence(self.levels or (0,) * len(self.screen.faces), self.gaze, self.gaze is not None, 0.1)

    def forget(self, t):
        pass

    def wait(self, seconds, gaze=None, until=lambda: False):
        """Gives the metres that the chair went."""
        self.gaze, before, end = gaze, self.world.metres, self.world.t + seconds
        while self.world.t < end and not until():
            if self.has_lidar:
                self.chair.spin()
            self.session.tick()
            while self.loop.is_behind:
                self.loop.pump()
            self.world.advance(self.chair.order, TICK)
        return self.world.metres - before

    def push(self, metres):
        """Disarm the chair, and push it at a walk."""
        self.loop.disarm()
        self.wait(0.5)
        self.world.pushed = Motion(0.7, 0.0)
        self.wait(metres / 0.7)
        self.world.pushed = STILL
        self.wait(3)

    def look(self, *targets):
        return sum(self.wait(0.5, target) + self.wait(0.25) for target in targets)

    def choose(self, place="kitchen"):
        """Look at whatever leads there, up to and with the Yes."""
        for _ in range(60):
            if self.screen.screen is Screen.TRAVEL:
                return self
            if self.screen.choices:  # a gaze that comes at once is taken to be meant for the last turn
                self.wait(1.75)
            target = target_for(self.screen, lambda faces: way_to(faces, Destination(place)))
            self.wait(0.25, None if target == self.gaze else target)
        raise AssertionError(self.screen)

    def set_off(self):
        assert self.choose().wait(2) > 0.3
        return self

    @property
    def screen(self):
        return self.loop.view.screen

    @property
    def labels(self):
        return [face.label for face in self.screen.faces]
