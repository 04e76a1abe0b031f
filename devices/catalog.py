"""The table of device kinds."""

from collections.abc import Callable
from dataclasses import dataclass

from hbci.devices import line
from hbci.devices.adapter import Adapter, DeviceError
from hbci.devices.transport import make_transport


@dataclass(frozen=True)
class DeviceOptions:
    baud: int | None = None  # None: the kind's usual rate


def _line_vehicle(kind: str, url: str, options: DeviceOptions) -> Adapter:
    return line.LineVehicle(kind, make_transport(url, baud=options.baud or line.BAUD))


def _line_speller(kind: str, url: str, options: DeviceOptions) -> Adapter:
    return line.LineSpeller(kind, make_transport(url, baud=options.baud or line.BAUD))


KINDS: dict[str, Callable[[str, str, DeviceOptions], Adapter]] = {
    "wheelchair": _line_vehicle,
    "robot": _line_vehicle,
    "speller": _line_speller,
}


def make_adapter(device: str, options: DeviceOptions | None = None) -> Adapter:
    """The unopened adapter for `KIND:URL`."""
    kind, _, url = device.partition(":")
    if kind.lower() not in KINDS or not url:
        raise DeviceError(
            f"device {device!r} must be KIND:URL, such as wheelchair:socket://127.0.0.1:9000; "
            f"the kinds are {', '.join(KINDS)}"
        )
    return KINDS[kind.lower()](kind.lower(), url, options or DeviceOptions())
