"""The adapter for a live run with no device."""

from hbci.commands.types.status import DeviceStatus


class Nothing:
    def open(self) -> None:
        pass

    def stop(self) -> None:
        pass

    def poll(self) -> DeviceStatus:
        return DeviceStatus(heard_at=None)

    def close(self) -> None:
        pass
