"""The adapter for a live run with no device."""

from hbci.commands.types.status import Capabilities, DeviceStatus


class Nothing:
    capabilities = Capabilities(answers=False)

    def open(self) -> None:
        pass

    def stop(self) -> None:
        pass

    def poll(self) -> DeviceStatus:
        return DeviceStatus(heard_at=None)

    def close(self) -> None:
        pass
