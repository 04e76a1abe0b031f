"""Dimension Engineering's Sabertooth motor drivers, in packet serial mode with mixed drive and turn."""

import time
from contextlib import suppress
from dataclasses import replace

from hbci.commands.types.command import Motion
from hbci.commands.types.status import DEVICE_TIMEOUT, Capabilities, DeviceStatus
from hbci.devices.adapter import DeviceError, on_failure
from hbci.devices.transport import Transport

BAUD = 9600
FORWARD, BACKWARD, RIGHT, LEFT, TIMEOUT = 8, 9, 10, 11, 14
FULL_DRIVE = 127
LEARN_BAUD = b"\xaa"  # older drivers obey nothing after power-up until this comes; to others it is nobody's address
BOOT_WAIT, LEARN_WAIT = 1.5, 0.5  # s before and after it, as in the vendor's library
_TEACH_EVERY = 20  # stops, which is about a second
_UNSEEN_QUEUE = "a serial server that hangs can replay old motion to a Sabertooth, unseen; a direct cable is safer"


def packet(address: int, command: int, data: int) -> bytes:
    data = min(max(data, 0), FULL_DRIVE - 1)
    return bytes([address, command, data, (address + command + data) % 128])


def burst(address: int, drive: float, turn: float) -> bytes:
    """Shares of full drive, with left positive.

    The timeout goes with every burst, since a driver that browned out has forgotten it and cannot say so. Drive and
    turn are remembered separately, so both always go too.
    """
    return (
        packet(address, TIMEOUT, round(DEVICE_TIMEOUT * 10))
        + packet(address, BACKWARD if drive < 0 else FORWARD, int(abs(drive) * FULL_DRIVE))
        + packet(address, LEFT if turn > 0 else RIGHT, int(abs(turn) * FULL_DRIVE))
    )


class Sabertooth:
    """Drives a Sabertooth. The link is one-way, so a write that succeeds says nothing of whether one is listening."""

    capabilities = Capabilities(moves=True, answers=False)

    def __init__(self, transport: Transport, *, address: int, at_full_drive: Motion) -> None:
        self._transport, self._address, self._full = transport, address, at_full_drive
        self.capabilities = replace(self.capabilities, top=at_full_drive)
        self._stops, self._cancel = 0, b""

    def open(self) -> None:
        self._transport.open()
        with on_failure(self.close):
            if self._stops:  # a reconnection: a motion of ours may still stand, so stop does not wait
                self._transport.write(LEARN_BAUD + self._cancel + burst(self._address, 0, 0))
            time.sleep(BOOT_WAIT)
            self._transport.write(LEARN_BAUD)
            time.sleep(LEARN_WAIT)
            self.stop()

    def move(self, motion: Motion) -> None:
        # A driver that has timed out resumes what it remembers at the next packet, so a stop starts by cancelling that.
        self._cancel = packet(self._address, RIGHT if motion.angular else FORWARD, 0)
        shares = motion.linear / self._full.linear, motion.angular / self._full.angular
        self._transport.write(burst(self._address, *shares))

    def stop(self) -> None:
        # A power cut cannot be seen, so the baud rate is taught again and again. Only behind a stop: that delays
        # nothing, splits no packet, and does not wake a driver into the middle of a motion.
        self._stops += 1
        self._transport.write(
            self._cancel + burst(self._address, 0, 0) + (b"" if self._stops % _TEACH_EVERY else LEARN_BAUD)
        )

    def poll(self) -> DeviceStatus:
        self._transport.read()  # only to learn of a closed port
        return DeviceStatus(heard_at=None, caution=_UNSEEN_QUEUE if "://" in self._transport.url else "")

    def close(self) -> None:
        with suppress(DeviceError):
            self.stop()
        self._transport.close()
