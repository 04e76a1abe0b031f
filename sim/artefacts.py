"""Artefacts from a moving chair and its surroundings, to add to simulated or real EEG. Sizes are in microvolts."""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass, fields
from typing import Any, Protocol

import numpy as np
from numpy.random import Generator

from hbci.core.arrays import Floats
from hbci.core.errors import HbciError, unknown
from hbci.core.options import number, text
from hbci.sim.processes import Noise

Wave = Callable[[int], Floats]  # gives its next so many samples
_RING_HZ, _RING_DECAY = 12.0, 0.08  # a head on a seat after a knock; the decay is in seconds


class Artefact(Protocol):
    def wave(self, fs: float, rng: Generator) -> Wave: ...


@dataclass(frozen=True)
class Thumps:
    """Regular knocks, as from a wheel with a flat spot. Their spectrum is a comb, with a line at each multiple."""

    hz: float = 1.0
    jitter: float = 0.0  # the standard deviation of each interval, as a share of it
    microvolts: float = 18.0

    def wave(self, fs: float, rng: Generator) -> Wave:
        return _Knocks(lambda: (max(0.1, rng.normal(1, self.jitter)) / self.hz, self.microvolts), fs).take


@dataclass(frozen=True)
class Bumps:
    """Knocks of uneven size at random times, as from a rough floor."""

    hz: float = 0.5
    microvolts: float = 18.0

    def wave(self, fs: float, rng: Generator) -> Wave:
        return _Knocks(lambda: (rng.exponential() / self.hz, self.microvolts * rng.lognormal(0, 0.5)), fs).take


@dataclass(frozen=True)
class Vibration:
    """Noise from 10 to 20 Hz, as from a shaking frame."""

    microvolts: float = 5.0  # RMS

    def wave(self, fs: float, rng: Generator) -> Wave:
        noise = Noise.band(10, 20, 1, fs, rng)
        return lambda samples: self.microvolts * noise.take(samples)[0]


@dataclass(frozen=True)
class Line:
    """A steady sinusoid, as from a lamp's driver or a motor's."""

    hz: float
    microvolts: float = 1.2  # its amplitude

    def wave(self, fs: float, rng: Generator) -> Wave:
        position, phase = 0, rng.uniform(0, 2 * np.pi)

        def take(samples: int) -> Floats:
            nonlocal position
            times = (position + np.arange(samples)) / fs
            position += samples
            return self.microvolts * np.sin(2 * np.pi * self.hz * times + phase)

        return take


KINDS: dict[str, Any] = {"thumps": Thumps, "bumps": Bumps, "vibration": Vibration, "line": Line}
_PARSERS = {"hz": number(0.01, 500, "Hz"), "jitter": number(0, 1), "microvolts": number(0, 10_000)}


def parse_artefact(value: Any) -> Artefact:
    """Read KIND[:NUMBER...], such as thumps:1.18 or line:13:2. The numbers are the kind's fields, in order."""
    kind, *numbers = text(value).lower().split(":")
    if kind not in KINDS:
        raise unknown("artefact", kind, KINDS)
    names = [field.name for field in fields(KINDS[kind])]
    if not (kind == "line") <= len(numbers) <= len(names):
        raise HbciError(f"write {value!r} as {':'.join([kind, *map(str.upper, names)])}")
    artefact: Artefact = KINDS[kind](*(_PARSERS[name](each) for name, each in zip(names, numbers, strict=False)))
    return artefact


class Artefacts:
    """The sum of some artefacts. Each reaches every channel with a gain of its own, from 0.5 to 1.5."""

    def __init__(self, artefacts: Sequence[Artefact], channels: int, fs: float, rng: Generator) -> None:
        self._gains = rng.uniform(0.5, 1.5, (len(artefacts), channels)).T
        self._waves = [artefact.wave(fs, rng.spawn(1)[0]) for artefact in artefacts]

    def take(self, samples: int) -> Floats:
        """The next (channels, samples)."""
        waves = np.reshape([wave(samples) for wave in self._waves], (len(self._waves), samples))
        return np.asarray(self._gains @ waves)


def with_artefacts(eeg: Floats, fs: float, *artefacts: Artefact, seed: int = 0) -> Floats:
    """A copy of (channels, samples) of EEG in microvolts, with these added."""
    return eeg + Artefacts(artefacts, len(eeg), fs, np.random.default_rng(seed)).take(eeg.shape[1])


class _Knocks:
    """Damped oscillations. `draw` gives the seconds until the next one, and its size."""

    def __init__(self, draw: Callable[[], tuple[float, float]], fs: float) -> None:
        self._draw, self._fs, self._position = draw, fs, 0
        self._knocks = [draw()]  # each one's time and size: those still ringing, and the next

    def take(self, samples: int) -> Floats:
        times, wave = (self._position + np.arange(samples)) / self._fs, np.zeros(samples)
        self._position += samples
        now, lasts = self._position / self._fs, _RING_DECAY * math.log(1e4)
        while self._knocks[-1][0] < now:
            wait, size = self._draw()
            self._knocks.append((self._knocks[-1][0] + wait, size))
        for at, size in self._knocks:
            ringing = slice(*np.searchsorted(times, [at, at + lasts]))
            age = times[ringing] - at
            wave[ringing] += size * np.exp(-age / _RING_DECAY) * np.sin(2 * np.pi * _RING_HZ * age)
        self._knocks = [knock for knock in self._knocks if knock[0] + lasts > now]
        return wave
