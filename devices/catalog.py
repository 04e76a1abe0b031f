"""The table of device kinds."""

import math
from collections.abc import Callable
from typing import NamedTuple, cast

from hbci.commands.types.command import Motion
from hbci.commands.types.status import Capabilities, Ranging
from hbci.devices import line, sabertooth, switches, whill
from hbci.devices.adapter import Adapter, DeviceError, Vehicle
from hbci.devices.keys import KeyPresser, KeyTypist
from hbci.devices.nothing import Nothing
from hbci.devices.options import DeviceOptions
from hbci.devices.ranging import LineSensor, Ranged, RangeSensor, ScanSensor
from hbci.devices.rosbridge import Rosbridge
from hbci.devices.rplidar import Rplidar
from hbci.devices.transport import Transport, make_transport


class Kind(NamedTuple):
    make: Callable[[str, DeviceOptions], Adapter]
    capabilities: Capabilities  # as its adapter declares them, before any option or sensor
    options: str = ""  # the settings that only this kind reads


def _line(url: str, options: DeviceOptions) -> Transport:
    return make_transport(url, baud=options.baud or line.BAUD)


def _speller(url: str, options: DeviceOptions) -> Adapter:
    return KeyTypist() if url.lower() == "keys" else line.LineSpeller("speller", _line(url, options))


def _rosbridge(url: str, options: DeviceOptions) -> Adapter:
    ranging = make_sensor(options.range_sensor, options).ranging if options.range_sensor else Ranging.NONE
    return Rosbridge(url, options, has_lidar=ranging is Ranging.LIDAR)


def _whill(url: str, options: DeviceOptions) -> Adapter:
    transport = make_transport(url, baud=options.baud or whill.BAUD, stop_bits=whill.STOP_BITS)
    return whill.Whill(transport, power_on=options.power_on)


def _sabertooth(url: str, options: DeviceOptions) -> Adapter:
    transport = make_transport(url, baud=options.baud or sabertooth.BAUD)
    full = Motion(options.full_speed, options.full_turn)
    return sabertooth.Sabertooth(transport, address=options.address, at_full_drive=full)


KINDS = {
    "wheelchair": Kind(lambda *link: line.LineVehicle("wheelchair", _line(*link)), line.CAPABILITIES["wheelchair"]),
    "robot": Kind(lambda *link: line.LineVehicle("robot", _line(*link)), line.CAPABILITIES["robot"]),
    "speller": Kind(_speller, line.CAPABILITIES["speller"]),
    "whill": Kind(_whill, whill.Whill.capabilities),
    "sabertooth": Kind(_sabertooth, sabertooth.Sabertooth.capabilities, "address full_speed full_turn"),
    "rosbridge": Kind(_rosbridge, Rosbridge.capabilities, "topic stamped odom_topic"),
    "switches": Kind(
        lambda url, options: switches.SwitchBox(_line(url, options), options),
        line.CAPABILITIES["switches"],
        " ".join(switches.OPTIONS),
    ),
}
# These are on this computer, so they have no link and no emulator.
LOCAL_KINDS = {
    "keys": Kind(lambda url, options: KeyPresser(url.split(",")), Nothing.capabilities),
    "none": Kind(lambda url, options: Nothing(), Nothing.capabilities),
}


def make_adapter(device: str, options: DeviceOptions | None = None) -> Adapter:
    """The unopened adapter for `KIND:URL`."""
    kind, _, url = device.partition(":")
    kinds, options = KINDS | LOCAL_KINDS, options or DeviceOptions()
    if kind.lower() not in kinds or not (url or kind.lower() == "none"):
        raise DeviceError(
            f"device {device!r} must be KIND:URL, such as wheelchair:socket://127.0.0.1:9000; "
            f"the kinds are {', '.join(kinds)}"
        )
    adapter = kinds[kind.lower()].make(url, options)
    return with_sensor(adapter, options) if adapter.capabilities.moves else adapter


def with_sensor(adapter: Adapter, options: DeviceOptions) -> Adapter:
    """The adapter, with the readings of any range sensor in its status."""
    if not options.range_sensor:
        return adapter
    sensor, is_open = make_sensor(options.range_sensor, options), options.no_echo == "open"
    return Ranged(cast(Vehicle, adapter), sensor, silence_is_open=is_open, is_flipped=options.scan_flipped)


def make_sensor(url: str, options: DeviceOptions) -> RangeSensor:
    """The unopened range sensor at `url`."""
    if url.startswith("ws://"):
        return ScanSensor(url, topic=options.scan_topic, front=math.radians(options.scan_front))
    kind, _, port = url.partition(":")
    if kind.lower() == "rplidar":
        return Rplidar(port, baud=options.scan_baud, front=math.radians(options.scan_front))
    return LineSensor(make_transport(url, baud=line.BAUD))
