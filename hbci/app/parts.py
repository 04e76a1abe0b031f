"""A live run's source and devices, unopened, from its settings."""

from collections.abc import Mapping
from dataclasses import asdict
from typing import Any

from hbci.commands.types.command import MENU, SPELL
from hbci.core.errors import HbciError
from hbci.core.options import build
from hbci.core.settings import DeviceSettings, InputSettings, Settings, SourceSettings, SpellerSettings
from hbci.devices.adapter import Adapter, Typist, Vehicle
from hbci.devices.catalog import make_adapter
from hbci.devices.options import DeviceOptions
from hbci.devices.paired import Paired
from hbci.inputs.live.catalog import make_source
from hbci.inputs.source import Source


def source_for(values: Mapping[str, Any]) -> Source:
    settings = build(Settings, values)
    menu = settings.commands.index(MENU) if MENU in settings.commands else None
    return make_source(
        build(SourceSettings, values), build(InputSettings, values), settings.freqs, settings.phases, menu
    )


def adapters_for(values: Mapping[str, Any], *, power_on: bool) -> list[Adapter]:
    """The device, and any speller beside it."""
    options, url = asdict(build(DeviceSettings, values)), build(SpellerSettings, values).speller
    adapter = make_adapter(options.pop("device"), DeviceOptions(**options, power_on=power_on))
    return [adapter, make_adapter(f"speller:{url.removeprefix('speller:')}")] if url else [adapter]


def adapter_for(values: Mapping[str, Any]) -> Adapter:
    adapter, *beside = adapters_for(values, power_on=True)
    if not beside:
        return adapter
    settings = build(Settings, values)
    can_open = SPELL in settings.commands or settings.menu_target is not None
    if isinstance(adapter, Vehicle) and isinstance(beside[0], Typist) and can_open:
        return Paired(adapter, beside[0])
    raise HbciError("--speller goes beside a vehicle in --device, with a target named menu or spell in --commands")
