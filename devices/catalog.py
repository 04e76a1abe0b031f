"""The table of device kinds."""

import math
from collections.abc import Callable

from hbci.commands.types.command import Motion
from hbci.devices import line, sabertooth, whill
from hbci.devices.adapter import Adapter, DeviceError, Vehicle
from hbci.devices.keys import KeyTypist, Switches
from hbci.devices.nothing import Nothing
from hbci.devices.options import DeviceOptions
from hbci.devices.ranging import LineSensor, Ranged, RangeSensor, ScanSensor
from hbci.devices.rosbridge import Rosbridge
from hbci.devices.rplidar import Rplidar
from hbci.devices.transport import Transport, make_transport


def _line(url: str, options: DeviceOptions) -> Transport:
    return make_transport(url, baud=options.baud or line.BAUD)


def _speller(url: str, options: DeviceOptions) -> Adapter:
    return KeyTypist() if url.lower() == "keys" else line.LineSpeller("speller", _line(url, options))


def _whill(url: str, options: DeviceOptions) -> Adapter:
    transport = make_transport(url, baud=options.baud or whill.BAUD, stop_bits=whill.STOP_BITS)
    return whill.Whill(transport, power_on=options.power_on)


def _sabertooth(url: str, options: DeviceOptions) -> Adapter:
    transport = make_transport(url, baud=options.baud or sabertooth.BAUD)
    full = Motion(options.full_speed, options.full_turn)
    return sabertooth.Sabertooth(transport, address=options.address, at_full_drive=full)


KINDS: dict[str, Callable[[str, DeviceOptions], Adapter]] = {
    "wheelchair": lambda url, options: line.LineVehicle("wheelchair", _line(url, options)),
    "robot": lambda url, options: line.LineVehicle("robot", _line(url, options)),
    "speller": _speller,
    "whill": _whill,
    "sabertooth": _sabertooth,
    "rosbridge": lambda url, options: Rosbridge(url, topic=options.topic, stamped=options.stamped),
}
# These are on this computer, so they have no link and no emulator.
LOCAL_KINDS: dict[str, Callable[[str, DeviceOptions], Adapter]] = {
    "keys": lambda url, options: Switches(url.split(",")),
    "none": lambda url, options: Nothing(),
}


def make_adapter(device: str, options: DeviceOptions | None = None) -> Adapter:
    """The unopened adapter for `KIND:URL`."""
    kind, _, url = device.partition(":")
    kinds = KINDS | LOCAL_KINDS
    if kind.lower() not in kinds or not (url or kind.lower() == "none"):
        raise DeviceError(
            f"device {device!r} must be KIND:URL, such as wheelchair:socket://127.0.0.1:9000; "
            f"the kinds are {', '.join(kinds)}"
        )
    options = options or DeviceOptions()
    adapter = kinds[kind.lower()](url, options)
    if options.range_sensor and isinstance(adapter, Vehicle):
        return Ranged(adapter, _sensor(options.range_sensor, options), silence_is_open=options.no_echo == "open")
    return adapter


def _sensor(url: str, options: DeviceOptions) -> RangeSensor:
    if url.startswith("ws://"):
        return ScanSensor(url, topic=options.scan_topic, front=math.radians(options.scan_front))
    kind, _, port = url.partition(":")
    if kind.lower() == "rplidar":
        return Rplidar(port, baud=options.scan_baud, front=math.radians(options.scan_front))
    return LineSensor(make_transport(url, baud=line.BAUD))
