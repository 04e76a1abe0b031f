"""Whether samples arrive as they should, and whether the device answers."""

import math
import time
from collections.abc import Iterator, Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from hbci.checkup.finding import Finding, Grade, graded
from hbci.checkup.lidar_view import View, check_view
from hbci.commands.geometry.footprint import Footprint
from hbci.commands.safety.collision_monitor import RANGE_STALE_AFTER
from hbci.commands.safety.supervisor import EEG_PAUSE_AFTER
from hbci.commands.types.scan import Scan
from hbci.commands.types.status import LINK_FAULT_AFTER, Capabilities, DeviceStatus
from hbci.core.arrays import Floats
from hbci.devices.adapter import Adapter
from hbci.inputs.live.lag import SLOWEST_CRYSTAL, STALE_AFTER
from hbci.inputs.live.stream_check import RATE_TOLERANCE
from hbci.inputs.source import Chunk, Source

Arrivals = Sequence[tuple[float, Chunk]]
_SHORTEST_HOLE = 0.015  # s; less may be jitter
_SHORTEST_HEARING, _LONGEST_HEARING = 20, 100  # stops; scans through an old bridge take over 2 s to begin
_SCANS = 5
_RAISE_WHEELS = "prove it with the wheels raised"
_LATENCY_TIMER = (
    "set the FTDI dongle's latency timer to 1 ms (Linux: /sys/bus/usb-serial/devices/ttyUSB0/latency_timer; "
    "Windows: the port's advanced settings), or make the sender push smaller chunks"
)


def listen(source: Source, seconds: float) -> Arrivals:
    """Each chunk with its time of arrival. A last, empty one marks when listening stopped."""
    arrivals, deadline = [], time.monotonic() + seconds
    while time.monotonic() < deadline and not source.finished:
        if (chunk := source.read()).samples.size:
            arrivals.append((time.monotonic(), chunk))
        time.sleep(0.005)
    return [*arrivals, (time.monotonic(), Chunk(np.empty((0, 0))))]


def check_arrivals(arrivals: Arrivals, fs: float) -> Iterator[Finding]:
    if len(arrivals) < 4:
        yield Finding(Grade.FAIL, "stream", "it opened, but next to no samples came", "check its battery and range")
        return
    times = np.array([at for at, _ in arrivals]) - arrivals[0][0]
    chunks = [chunk for _, chunk in arrivals[:-1]]
    sizes = [chunk.samples.shape[1] for chunk in chunks]
    rate, missing = _rate_and_holes(times[:-1], sizes, fs)
    saw = f"{rate:.1f} Hz measured, {fs:g} Hz declared"
    remedy = "check the board's name (a Daisy halves the rate) or --fs"
    # A run takes a slow stream for a growing backlog, so it allows far less that way.
    limits = (SLOWEST_CRYSTAL / 2, SLOWEST_CRYSTAL) if rate < fs else (0.015, RATE_TOLERANCE)
    yield Finding(graded(abs(rate / fs - 1), *limits), "rate", saw, remedy)
    lost, sent = sum(chunk.lost for chunk in chunks) + missing, sum(sizes) + missing
    remedy = "put the dongle on an extension lead near the head, and change its radio channel"
    yield Finding(graded(lost / sent, 0.002, 0.04), "loss", f"{lost} of {sent} samples", remedy)
    pause = np.diff(times).max()
    yield Finding(
        graded(pause, 0.2, EEG_PAUSE_AFTER), "bursts", f"samples pause for up to {pause:.2f} s", _LATENCY_TIMER
    )
    if (age := np.median([chunk.age for chunk in chunks])) > 0.2:
        remedy = "find what delays the sender; if it stamps in Unix time on another computer, set both clocks"
        yield Finding(graded(float(age), 0.2, STALE_AFTER), "age", f"samples are {age:.1f} s old on arrival", remedy)


def _rate_and_holes(times: Floats, sizes: Sequence[int], fs: float) -> tuple[float, int]:
    """The steady rate, and the samples that went missing in sudden steps beside it."""
    counts = np.cumsum(sizes)
    lags = times - counts / fs
    # The promptest arrival of each part, since bursts and a busy computer only ever delay samples.
    marks = [part[lags[part].argmin()] for part in np.array_split(np.arange(len(sizes)), min(len(sizes), 9))]
    spans, came = np.maximum(np.diff(times[marks]), 1e-6), np.diff(counts[marks])
    usual = np.sort(came / spans)[len(spans) // 2]
    short = usual * spans - came
    steady = abs(short) < max(_SHORTEST_HOLE * fs, float(np.median(sizes)) / 2)
    return float(came[steady].sum() / spans[steady].sum()), max(0, round(short[~steady].sum()))


class Hearing(NamedTuple):
    """What a device said while it was sent only stop."""

    status: DeviceStatus  # the last
    at: float
    scans: list[Scan]  # those that can be used


def hear(adapter: Adapter) -> Hearing:
    """Open the device, send it only stop for a second or until its lidar has been heard, and close it."""
    scans: list[Scan] = []
    try:
        adapter.open()
        for tick in range(1, _LONGEST_HEARING + 1):
            adapter.stop()
            time.sleep(0.05)
            status, now = adapter.poll(), time.monotonic()
            if status.scan and status.scan_at > -math.inf and status.scan not in scans:
                scans.append(status.scan)
            if tick >= _SHORTEST_HEARING and (not status.scan or len(scans) >= _SCANS):
                break
    finally:
        adapter.close()
    return Hearing(status, now, [scan for scan in scans if not scan.doubt])


def check_device(hearing: Hearing, capabilities: Capabilities) -> Iterator[Finding]:
    status = hearing.status
    is_silent = status.heard_at is not None and hearing.at - status.heard_at > LINK_FAULT_AFTER
    if not capabilities.answers:
        yield Finding(Grade.WARN, "device", "the port is open, but this kind never answers", _RAISE_WHEELS)
    elif problem := status.error or "it has stopped answering" * is_silent or status.unconfirmed:
        yield explained(Grade.FAIL, "device", problem, "mend the fault at the device")
    elif status.caution:
        yield explained(Grade.WARN, "device", status.caution, _RAISE_WHEELS)
    else:
        yield Finding(Grade.OK, "device", "it answers")
    if status.battery is not None:
        yield Finding(graded(-status.battery, -25, math.inf), "battery", f"{status.battery}%", "charge it")


def check_ranging(hearing: Hearing, footprint: Footprint | None, *, is_aimed: bool = True) -> Iterator[Finding]:
    """Grade any range sensor, and show what a lidar sees. Unless it `is_aimed`, ahead means nothing."""
    status = hearing.status
    if not (ahead := status.ahead):
        return
    if hearing.at - (status.scan_at if status.scan else status.clearance_at) > RANGE_STALE_AFTER:
        yield Finding(Grade.FAIL, "range", "no readings", "check --range-sensor and --scan-topic")
        return
    if status.scan and not status.scan.doubt:
        view = View(hearing.scans)
        yield from check_view(view, footprint)
        if view.is_covered(footprint) or not is_aimed:
            return
        # Any one scan of a cheap lidar may have a gap ahead.
        for scan in hearing.scans:
            ahead = ahead if scan.ahead.doubt else replace(status, scan=scan).ahead or ahead
    if ahead.doubt:
        yield explained(Grade.FAIL, "range", ahead.doubt.text, "clear the lidar's view")
    else:
        yield Finding(Grade.OK, "range", f"{ahead.metres:.2f} m free ahead")


def explained(grade: Grade, topic: str, message: str, usual_remedy: str) -> Finding:
    """A finding from a message, whose remedy follows its first semicolon if it has one."""
    saw, _, remedy = message.partition("; ")
    return Finding(grade, topic, saw, remedy or usual_remedy)
