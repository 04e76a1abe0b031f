"""A whole run on an injected clock: EEG in, and what an emulated chair did with the bytes that it was sent."""

import math
from dataclasses import dataclass, replace

from hbci import Commanded, Controller, Settings
from hbci.commands.types.command import STILL
from hbci.commands.types.scan import Scan
from hbci.core.channels import Stream
from hbci.core.controls import Onset
from hbci.core.settings import DriveSettings
from hbci.devices.adapter import DeviceError
from hbci.devices.line import LineVehicle
from hbci.inputs.live.paced import PacedSource
from hbci.runtime.link import Link
from hbci.runtime.motion_loop import MotionLoop
from hbci.runtime.session import Session
from hbci.sim.line_device import LineDevice
from hbci.sim.person import OCCIPITAL_MONTAGE

LOST_STOP = 0.5  # s that the worst vehicle in docs/safety.md coasts
BEAMS = [math.radians(degree) for degree in range(-179, 181)]


class Cable:
    """A transport straight to an emulated device."""

    url = "a cable"

    def __init__(self, device, clock):
        self.device, self.clock, self.replies, self.plugged, self.is_open = device, clock, b"", True, False

    def open(self):
        self.is_open = True
        self.write(b"")

    def write(self, data):
        if not (self.plugged and self.is_open):
            raise DeviceError("unplugged")
        self.replies += self.device.receive(data, self.clock())

    def read(self):
        self.write(b"")
        replies, self.replies = self.replies + self.device.tick(self.clock()), b""
        return replies

    def close(self):
        self.is_open = False


@dataclass
class Trip:
    """What the chair did from one command until the next."""

    at: float
    command: str
    metres: float = 0.0
    degrees: float = 0.0
    worst_metres: float = 0.0  # had the stop been lost at the worst moment
    worst_degrees: float = 0.0


class Bench:
    """The real motion loop and adapter, and a chair. The test plays the threads, one tick at a time."""

    def __init__(self, limits, tick=0.025, offered=()):
        self.now, self.tick = 0.0, tick
        self.chair = LineDevice("wheelchair")
        self.cable = Cable(self.chair, self.clock)
        adapter = LineVehicle("wheelchair", self.cable, self.clock)
        adapter.open()
        if limits.footprint:
            self.scan, poll = Scan(BEAMS, [7.0] * len(BEAMS), 8), adapter.poll
            adapter.poll = lambda: replace(poll(), scan=self.scan, scan_at=self.now)
        self.link = Link(adapter)
        self.loop = MotionLoop(self.link, limits, self.clock, offered=offered)
        self.trips, self.trace = [Trip(0.0, "")], []

    def clock(self):
        return self.now

    @property
    def motion(self):
        return self.chair.motion(self.now)

    @property
    def first_motion(self):
        return next((motion for _, motion in self.trace if motion != STILL), STILL)

    def serve(self, messages=1):
        for _ in range(messages):
            self.loop.pump()
        self.link.reconnect()
        motion, trip = self.motion, self.trips[-1]
        self.trace.append((self.now, motion))
        if motion != STILL:
            since = self.now - self.chair.orders[-1][0]
            trip.worst_metres = max(trip.worst_metres, trip.metres + abs(motion.linear) * (LOST_STOP - since))
            turned = math.degrees(abs(motion.angular) * (LOST_STOP - since))
            trip.worst_degrees = max(trip.worst_degrees, trip.degrees + turned)
            trip.metres += abs(motion.linear) * self.tick
            trip.degrees += math.degrees(abs(motion.angular) * self.tick)
        self.now += self.tick

    def moving_between(self, start, end):
        return [at for at, motion in self.trace if start <= at < end and motion != STILL]


def ride(
    samples, *, fs=256.0, channels=OCCIPITAL_MONTAGE, drive=None, profile=None, tick=0.025, onset=None, **detection
):
    """Plays `samples` as a live run that is armed as soon as it can be. Gives the bench, with its `events` added."""
    settings = Settings(**detection)
    bench = Bench(DriveSettings(**drive or {}).limits(settings.targets), tick)
    stream = Stream(fs, tuple(channels))
    source = PacedSource(stream, lambda start, stop: samples[:, start:stop], length=samples.shape[1], clock=bench.clock)
    controller = Controller(settings, fs=fs, channels=channels, profile=profile)
    session = Session(source, stream, controller, bench.loop, clock=bench.clock)
    bench.events = []
    session.observers.append(lambda tick: bench.events.extend(tick.events))
    session.observers.append(
        lambda tick: bench.trips.extend(Trip(e.t, e.command) for e in tick.events if isinstance(e, Commanded))
    )
    while not source.finished:
        if onset is not None and onset <= bench.now < onset + tick:
            session.request(Onset(onset))
        session.tick()
        if arming := not bench.loop.view.epoch:
            bench.loop.arm_once()
        bench.serve(1 + arming)
    return bench
