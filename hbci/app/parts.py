"""A live run's source and devices, unopened, from its configuration. The table of sources is here."""

from collections.abc import Callable
from dataclasses import asdict
from pathlib import Path
from typing import cast

from hbci.commands.types.command import SPELL
from hbci.core.config import RunConfig
from hbci.core.errors import HbciError, unknown
from hbci.devices.adapter import Adapter, Typist, Vehicle
from hbci.devices.catalog import make_adapter
from hbci.devices.options import DeviceOptions
from hbci.devices.paired import Paired
from hbci.inputs.files.reader import read_recording
from hbci.inputs.live.eye_tracker import WithEyeTracker
from hbci.inputs.live.lsl import LslSource
from hbci.inputs.live.paced import PacedSource
from hbci.inputs.source import Source


def _simulated(address: str, config: RunConfig) -> Source:
    from hbci.sim.source import simulated_source

    return simulated_source(address, config.settings, config.inputs)


def _file(address: str, config: RunConfig) -> Source:
    if not address:
        raise HbciError("give the recording as file:PATH")
    recording = read_recording(Path(address), config.inputs)
    return PacedSource(recording.stream, recording.read, length=recording.length)


def _board(address: str, config: RunConfig) -> Source:
    from hbci.inputs.live.board import BoardSource

    return BoardSource(address, config.inputs, config.source.board_options if config.source else ())


# Each is given what follows the first colon of --source.
SOURCES: dict[str, Callable[[str, RunConfig], Source]] = {
    "sim": _simulated,
    "file": _file,
    "brainflow": _board,
    "lsl": lambda address, config: LslSource(address, config.inputs),
}


def source_for(config: RunConfig) -> Source:
    kind, _, address = (config.source.source if config.source else "").partition(":")
    if kind.lower() not in SOURCES:
        raise unknown("source", kind, SOURCES)
    source, gaze = SOURCES[kind.lower()](address, config), config.inputs.gaze
    if gaze and gaze.startswith("lsl:"):
        return WithEyeTracker(source, gaze.removeprefix("lsl:"))
    if gaze and kind.lower() != "file":
        raise HbciError("an eye-tracking file goes with a recording; for a live source give --gaze lsl:NAME")
    return source


def has_eyes(source: Source) -> bool:
    """Whether there is a person behind it who sees the targets, unlike a simulation or a recording."""
    return not isinstance(source.eeg if isinstance(source, WithEyeTracker) else source, PacedSource)


def adapters_for(config: RunConfig, *, power_on: bool) -> list[Adapter]:
    """The device, and any speller beside it."""
    options, url = asdict(config.device) if config.device else {}, config.speller.speller
    adapter = make_adapter(options.pop("device", "none"), DeviceOptions(**options, power_on=power_on))
    return [adapter, make_adapter(f"speller:{url.removeprefix('speller:')}")] if url else [adapter]


def adapter_for(config: RunConfig) -> Adapter:
    """The device and any speller beside it, as one adapter."""
    adapter, *beside = adapters_for(config, power_on=True)
    if not beside:
        return adapter
    if adapter.capabilities.moves and (SPELL in config.settings.commands or config.settings.menu_target is not None):
        return Paired(cast(Vehicle, adapter), cast(Typist, beside[0]))
    raise HbciError("--speller goes beside a vehicle in --device, with a target named menu or spell in --commands")
