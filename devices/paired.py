"""A vehicle and a speller as one device."""

from dataclasses import replace

from hbci.commands.command import Motion
from hbci.commands.speller import Edit
from hbci.commands.supervisor import DeviceStatus
from hbci.devices.adapter import Typist, Vehicle


class Paired:
    """A fault in either stops both."""

    def __init__(self, vehicle: Vehicle, typist: Typist) -> None:
        self._vehicle, self._typist = vehicle, typist

    def open(self) -> None:
        self._vehicle.open()
        try:
            self._typist.open()
        except BaseException:
            self._vehicle.close()
            raise

    def move(self, motion: Motion) -> None:
        self._vehicle.move(motion)
        self._typist.stop()  # its heartbeat

    def edit(self, edit: Edit) -> None:
        self._typist.edit(edit)

    def stop(self) -> None:
        self._vehicle.stop()
        self._typist.stop()

    def poll(self) -> DeviceStatus:
        ours, theirs = self._vehicle.poll(), self._typist.poll()
        heard = [at for at in (ours.heard_at, theirs.heard_at) if at is not None]
        return replace(ours, heard_at=min(heard, default=None), error=ours.error or theirs.error)

    def close(self) -> None:
        self._vehicle.close()
        self._typist.close()
