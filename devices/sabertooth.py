"""Dimension Engineering's Sabertooth motor drivers, in packet serial mode with mixed drive and turn."""

from contextlib import suppress

from hbci.commands.command import STILL, Motion
from hbci.commands.drive import DEVICE_TIMEOUT
from hbci.commands.supervisor import DeviceStatus
from hbci.devices.adapter import DeviceError
from hbci.devices.transport import Transport

BAUD = 9600
FORWARD, BACKWARD, RIGHT, LEFT, TIMEOUT = 8, 9, 10, 11, 14
FULL_DRIVE = 127
_LEARN_BAUD = b"\xaa"  # older drivers need this first; newer ones ignore it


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
    """One-way: a write that succeeds says nothing of whether a driver is listening."""

    def __init__(self, transport: Transport, *, address: int, at_full_drive: Motion) -> None:
        self._transport, self._address, self._full = transport, address, at_full_drive

    def open(self) -> None:
        self._transport.open()
        self._transport.write(_LEARN_BAUD)
        self.stop()

    def move(self, motion: Motion) -> None:
        shares = motion.linear / self._full.linear, motion.angular / self._full.angular
        self._transport.write(burst(self._address, *shares))

    def stop(self) -> None:
        self.move(STILL)

    def poll(self) -> DeviceStatus:
        self._transport.read()  # only to learn of a closed port
        return DeviceStatus(heard_at=None)

    def close(self) -> None:
        with suppress(DeviceError):
            self.stop()
        self._transport.close()
