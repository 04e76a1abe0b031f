"""The newest window, boiled down for the operator's plots."""

import math
from typing import Any

import numpy as np

from hbci.control.controller import Controller
from hbci.dsp.window import Window
from hbci.gates.rhythms import RhythmMeter

_MOST_CHANNELS, _POINTS = 16, 256


def _rounded_up(value: float) -> float:
    """To 1, 2 or 5 times a power of ten."""
    decade = 10.0 ** math.floor(math.log10(value))
    return next(step * decade for step in (1, 2, 5, 10, 20) if step * decade >= value)


class SignalView:
    def __init__(self, controller: Controller) -> None:
        self._controller = controller
        self._meter = RhythmMeter(controller.settings, controller.stream, exclude_stimulus=True)
        self._window: Window | None = None
        self._view: dict[str, Any] = {}

    def latest(self) -> dict[str, Any]:
        window = self._controller.window
        if window is not None and window is not self._window:
            self._window, self._view = window, self._describe(window)
        return self._view

    def _describe(self, window: Window) -> dict[str, Any]:
        stream, length = self._controller.stream, window.samples.shape[1]
        usable = window.samples[window.good] if window.good.any() else window.samples
        to_microvolts, taper = stream.volts * 1e6, np.hanning(length)
        scale = _rounded_up(1.5 * to_microvolts * float(np.median(usable.std(axis=1))) or 1.0)
        traces = window.samples[:_MOST_CHANNELS, :: max(1, length // _POINTS)] * to_microvolts / scale
        bins = np.fft.rfftfreq(length, 1 / stream.fs)
        shown = (bins >= 3) & (bins <= max(45, max(self._controller.settings.freqs) + 5))
        power = (np.abs(np.fft.rfft(usable * taper)[:, shown]) ** 2).mean(axis=0)
        density = 2 * power * to_microvolts**2 / (stream.fs * (taper**2).sum())  # µV² per Hz
        rhythms = None if window.trouble else self._meter.measure(window)
        return {
            "t": window.t,
            "channels": stream.channels[:_MOST_CHANNELS],
            "faults": window.faults[:_MOST_CHANNELS],
            "trouble": window.trouble,
            "mains": window.mains,
            "traces": np.clip(traces, -2, 2).round(2).tolist(),  # in scales
            "microvolts": scale,
            "bins": bins[shown].round(2).tolist(),
            "decibels": (10 * np.log10(density + 1e-30)).round(1).tolist(),
            "tbr": rhythms and rhythms.tbr,
            "alpha": rhythms and rhythms.relative_alpha,
        }
