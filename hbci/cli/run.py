"""`hbci run`."""

import argparse

from hbci.cli.arguments import Commands, add_command, add_settings, build, given
from hbci.settings import GROUPS, DeviceSettings, InputSettings, Settings, SourceSettings


def register(commands: Commands) -> None:
    add_settings(add_command(commands, "run", "control a device from live EEG", execute), *GROUPS)


def execute(arguments: argparse.Namespace) -> int:
    values = given(arguments)
    settings, source = build(Settings, values), build(SourceSettings, values)
    build(DeviceSettings, values)  # a mistake should not wait for the imports below

    from hbci.cli.live import adapter_for, run_live
    from hbci.sources.catalog import make_source

    return run_live(make_source(source, build(InputSettings, values), settings.freqs), adapter_for(values), values)
