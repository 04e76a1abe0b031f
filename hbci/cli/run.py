"""`hbci run`."""

import argparse

from hbci.cli.arguments import Commands, add_command, add_settings, given
from hbci.core.options import build, require
from hbci.core.settings import GROUPS, LabelSettings


def register(commands: Commands) -> None:
    parser = add_command(commands, "run", "control a device from live EEG", execute)
    add_settings(parser, *(group for group in GROUPS if group is not LabelSettings))


def execute(arguments: argparse.Namespace) -> int:
    values = given(arguments)
    require(values, *GROUPS)
    for group in GROUPS:
        build(group, values)  # a mistake should not wait for the imports below

    from hbci.app.live import LiveRun
    from hbci.app.parts import adapter_for, source_for

    with LiveRun(source_for(values), adapter_for(values), values) as live:
        return live.run()
