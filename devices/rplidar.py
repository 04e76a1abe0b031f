"""Slamtec's RPLIDAR on a serial port, with no ROS.

Nodes carry no time, but the lidar makes them at a steady rate that it reports. So the bytes are a clock: a stream that
has brought a second's worth since some moment tells of nothing later than a second after it, however late it is read.
Lost bytes put that clock behind, which errs towards old. If it stays far behind, the scan is begun afresh.
"""

import math
import struct
import time
from collections.abc import Generator
from contextlib import suppress
from typing import TypeVar

from hbci.commands.types.scan import Scan
from hbci.commands.types.status import Ranging
from hbci.devices import rplidar_protocol as wire
from hbci.devices.adapter import Clock, DeviceError, on_failure
from hbci.devices.transport import SerialTransport, Transport, make_transport

_POLL_EVERY = 0.005  # s, while opening
_AFTER_STOP = 0.1  # s before the next request, as Slamtec's SDK leaves
_AFTER_MOTOR = 0.01  # s, likewise
_ANSWER_WITHIN = 0.4  # s
_SPIN_UP_WITHIN = 5.0  # s; no node is sent until the head turns steadily
_PACE_OVER = 0.2  # s for which a new stream is watched
_BACKLOG_PACE = 1.25  # times the lidar's own; a faster stream has been waiting somewhere
_CLOCK_SLACK = 0.05  # how much slower than it reports the lidar may sample; this also makes up for a few lost bytes
_FAR_BEHIND = 0.3  # s
_CATCH_UP_WITHIN = 0.5  # s
_LONGEST_ANSWER = 64  # bytes
_NEAREST = 0.15  # m; the lidar cannot be asked, and this is an A1's
# For firmware that cannot be asked.
_USUAL_SPEED = 600  # rpm, or PWM out of 1023
_USUAL_SAMPLE_TIME = 500  # µs
_USUAL_FARTHEST = 6.0  # m, of the first A1 and A2

_T = TypeVar("_T")
_Steps = Generator[None, None, _T]  # yields wherever it would wait, so that `read` can take it a step at a time


class _UnresponsiveError(DeviceError):
    """The link is sound, so asking again may help."""


class Rplidar:
    """Reads scans. `front` is the vehicle's ahead, in radians anticlockwise from the lidar's zero."""

    ranging = Ranging.LIDAR

    def __init__(self, url: str, *, baud: int | None, front: float, clock: Clock = time.monotonic) -> None:
        self._url, self._front, self._clock = url, front, clock
        self._bauds = [baud] if baud else list(wire.BAUDS)
        self._link: Transport = make_transport(url, baud=self._bauds[0])
        self._is_open = False
        self._motor: int | None = None  # the command that sets its speed; None if DTR switches it
        self._speed, self._farthest = _USUAL_SPEED, _USUAL_FARTHEST
        self._byte_time = _USUAL_SAMPLE_TIME * 1e-6 / wire.NODE_SIZE  # s
        self._restart: _Steps[None] | None = None
        self._answered_at = math.inf
        self._revolutions = wire.RevolutionReader()
        self._stream_at = -math.inf  # when the newest byte was made
        self._read_at, self._behind_since = -math.inf, math.inf

    @property
    def answered_at(self) -> float:
        """When the revolution that `read` last returned ended; infinite before the first."""
        return self._answered_at

    def open(self) -> None:
        self.close()
        with on_failure(self.close):
            for _ in self._set_up():
                time.sleep(_POLL_EVERY)

    def read(self) -> Scan | None:
        """The newest complete revolution, once."""
        if not self._is_open:
            raise DeviceError(f"lost the link to {self._url}: not connected")
        if self._restart is not None:
            self._step_restart(self._restart)
            return None
        data, now = self._link.read(), self._clock()
        worth = len(data) * self._byte_time
        slack = _CLOCK_SLACK * min(worth, now - self._read_at)  # or a long backlog would earn a lot of it at once
        self._stream_at, self._read_at = min(now, self._stream_at + worth + slack), now
        revolutions = self._revolutions.feed(data)
        if now - self._stream_at < _FAR_BEHIND:
            self._behind_since = math.inf
        self._behind_since = min(self._behind_since, now)
        if now - self._behind_since > _CATCH_UP_WITHIN:
            self._restart = self._start(self._clock)
        if not revolutions:
            return None
        newest = revolutions[-1]
        self._answered_at = self._stream_at - (self._revolutions.received - newest.end) * self._byte_time
        return self._scan(newest)

    def close(self) -> None:
        if self._is_open:
            with suppress(DeviceError):
                self._link.write(wire.request(wire.STOP))
                time.sleep(_AFTER_STOP)
                if self._motor is None:
                    self._set_dtr(True)
                else:
                    self._link.write(wire.motor_request(self._motor, 0))
        self._is_open, self._restart = False, None
        self._link.close()

    def _scan(self, revolution: wire.Revolution) -> Scan:
        nodes = wire.without_spikes(revolution.nodes)
        return Scan(
            angles=[math.remainder(-math.radians(node.degrees) - self._front, math.tau) for node in nodes],
            ranges=[node.metres or math.inf for node in nodes],
            farthest=self._farthest,
            seconds=(revolution.end - revolution.start) * self._byte_time,
            is_timed=wire.is_unbroken(nodes),
            nearest=_NEAREST,
        )

    def _follow_from_now(self) -> None:
        self._revolutions = wire.RevolutionReader()
        self._stream_at = self._read_at = self._clock()
        self._behind_since = math.inf

    def _step_restart(self, restart: _Steps[None]) -> None:
        # Unless this start succeeds, another follows it, whatever it raises.
        self._restart = self._start(self._clock)
        try:
            next(restart)
            self._restart = restart
        except StopIteration:
            self._restart = None
        except _UnresponsiveError:
            pass  # the caller sees its last revolution grow old

    def _set_up(self) -> _Steps[None]:
        info = yield from self._find()
        self._is_open, self._motor = True, None
        if info.takes_rpm:
            self._motor = wire.SET_RPM
        elif info.may_have_board:
            board = yield from self._ask(wire.request(wire.GET_BOARD, bytes(4)), wire.BOARD, time.monotonic)
            self._motor = wire.SET_PWM if board and board[0] & wire.BOARD_HAS_PWM else None
        speeds = micros = metres = 0
        if info.has_settings:
            speeds = yield from self._setting(wire.USUAL_SPEED)
            micros = yield from self._setting(wire.SAMPLE_TIME, wire.STANDARD_MODE)
            metres = yield from self._setting(wire.FARTHEST, wire.STANDARD_MODE)
        if not micros:
            times = yield from self._ask(wire.request(wire.GET_SAMPLE_TIME), wire.SAMPLE_TIMES, time.monotonic)
            micros = int.from_bytes(times[:2], "little") * wire.SETTING_STEPS if times else 0
        pwm, rpm = divmod(speeds, 1 << 16)
        self._speed = (pwm if self._motor == wire.SET_PWM else rpm) or _USUAL_SPEED
        self._byte_time = (micros / wire.SETTING_STEPS or _USUAL_SAMPLE_TIME) * 1e-6 / wire.NODE_SIZE
        self._farthest = min(metres / wire.SETTING_STEPS or _USUAL_FARTHEST, wire.LONGEST_RANGE)
        yield from self._start(time.monotonic)

    def _find(self) -> _Steps[wire.Info]:
        is_serial = "://" not in self._url
        # Twice, since bytes at a wrong rate can leave the lidar in the middle of what it took for a request.
        for baud in (self._bauds if is_serial else self._bauds[:1]) * 2:
            self._link = make_transport(self._url, baud=baud)
            self._link.open()
            yield from self._stop(time.monotonic)
            if body := (yield from self._ask(wire.request(wire.GET_INFO), wire.INFO, time.monotonic)):
                self._bauds.sort(key=lambda other: other != baud)  # a reconnection tries it first
                return wire.parse_info(body)
            self._link.close()
        rates = f" at {', '.join(map(str, self._bauds))} baud" if is_serial else ""
        raise DeviceError(f"no RPLIDAR answers on {self._url}{rates}; check the port, its power and its baud rate")

    def _start(self, clock: Clock) -> _Steps[None]:
        yield from self._stop(clock)
        # Whatever the link still held comes before this answer, and is thrown away.
        health = yield from self._ask(wire.request(wire.GET_HEALTH), wire.HEALTH, clock)
        if health is None:
            raise _UnresponsiveError(f"the RPLIDAR on {self._url} has stopped answering; check its cable and power")
        status, code = wire.parse_health(health)
        if status not in (wire.HEALTHY, wire.WARNING):
            raise DeviceError(
                f"the RPLIDAR on {self._url} reports internal error {code:#06x}; "
                "check that its head turns freely, then unplug it and plug it in again"
            )
        self._set_dtr(False)
        if self._motor is not None:
            self._link.write(wire.motor_request(self._motor, self._speed))
            yield from self._discard_for(_AFTER_MOTOR, clock)
        if not (yield from self._ask(wire.request(wire.SCAN), wire.NODES, clock, _SPIN_UP_WITHIN)):
            raise _UnresponsiveError(
                f"the RPLIDAR on {self._url} answers but does not scan; "
                "check that its head turns freely and that its supply is strong enough for the motor"
            )
        yield from self._await_steady_pace(clock)
        self._follow_from_now()

    def _await_steady_pace(self, clock: Clock) -> _Steps[None]:
        deadline = clock() + _SPIN_UP_WITHIN
        while (began := clock()) < deadline:
            received = yield from self._discard_for(_PACE_OVER, clock)
            if 1 / _BACKLOG_PACE < received * self._byte_time / (clock() - began) < _BACKLOG_PACE:
                return
        raise _UnresponsiveError(
            f"the RPLIDAR on {self._url} does not send the {1 / self._byte_time / wire.NODE_SIZE:.0f} beams a second "
            "that it should; check its supply, and that the link is fast enough"
        )

    def _stop(self, clock: Clock) -> _Steps[None]:
        self._link.write(wire.request(wire.STOP))
        yield from self._discard_for(_AFTER_STOP, clock)

    def _setting(self, number: int, mode: bytes = b"") -> _Steps[int]:
        """0 if the lidar does not tell."""
        name = struct.pack("<I", number)
        body = yield from self._ask(wire.request(wire.GET_SETTING, name + mode), wire.setting_answer(), time.monotonic)
        return int.from_bytes(body[len(name) :], "little") if body and body.startswith(name) else 0

    def _ask(
        self, request: bytes, answer: wire.Answer, clock: Clock, within: float = _ANSWER_WITHIN
    ) -> _Steps[bytes | None]:
        self._link.write(request)
        deadline, heard = clock() + within, b""
        while clock() < deadline:
            yield
            heard = heard[-_LONGEST_ANSWER:] + self._link.read()
            if (body := answer.find(heard)) is not None:
                return body
        return None

    def _discard_for(self, seconds: float, clock: Clock) -> _Steps[int]:
        deadline, count = clock() + seconds, 0
        while clock() < deadline:
            yield
            count += len(self._link.read())
        return count

    def _set_dtr(self, asserted: bool) -> None:
        """Asserted, it holds an A1's motor still."""
        if isinstance(self._link, SerialTransport):
            self._link.hold_dtr(asserted)
