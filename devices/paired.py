"""A vehicle and a speller as one device."""

from dataclasses import replace

from hbci.commands.types.command import Edit, Motion
from hbci.commands.types.status import DeviceStatus
from hbci.devices.adapter import Typist, Vehicle, on_failure
from hbci.devices.composite import Composite


class Paired(Composite):
    """Moves the vehicle and types on the speller. A fault in either stops both."""

    def __init__(self, vehicle: Vehicle, typist: Typist) -> None:
        answers = vehicle.capabilities.answers or typist.capabilities.answers
        super().__init__(vehicle, typist, replace(vehicle.capabilities, types=True, answers=answers))
        self._typist = typist

    def move(self, motion: Motion) -> None:
        super().move(motion)
        with on_failure(self._try_to_stop):
            self._typist.stop()  # its heartbeat

    def edit(self, edit: Edit) -> None:
        with on_failure(self._try_to_stop):
            self._typist.edit(edit)

    def stop(self) -> None:
        super().stop()
        self._typist.stop()

    def poll(self) -> DeviceStatus:
        with on_failure(self._try_to_stop):
            ours, theirs = self.vehicle.poll(), self._typist.poll()
        heard = [at for at in (ours.heard_at, theirs.heard_at) if at is not None]
        return replace(ours, heard_at=min(heard, default=None), error=ours.error or theirs.error)
