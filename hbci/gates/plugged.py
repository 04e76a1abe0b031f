"""A researcher's own gate."""

import numpy as np

from hbci.commands.types.events import PASS, Verdict
from hbci.core.channels import Stream
from hbci.core.errors import HbciError
from hbci.core.plugins import Plugin
from hbci.core.settings import Settings
from hbci.dsp.window import Window


class PluggedGate:
    def __init__(self, name: str, settings: Settings, stream: Stream) -> None:
        self._plugin = Plugin("gate", name, settings, stream.fs, stream.channels)
        self._objection = Verdict(f"{self._plugin.title} objects")

    def update(self, window: Window) -> Verdict:
        if window.trouble:
            return Verdict(window.trouble)
        passes = self._plugin(window.samples, window.good)
        if not isinstance(passes, bool | np.bool_):  # a reason in words would otherwise count as a pass
            raise HbciError(f"{self._plugin.title} must give True or False, not {passes!r:.60}")
        return PASS if passes else self._objection
