"""Random signals that carry their state, so that they are the same however they are cut into chunks."""

import numpy as np
import numpy.typing as npt
from scipy.signal import butter, lfilter, sosfilt, sosfreqz, zpk2sos

from hbci.core.arrays import Floats


class Noise:
    """Independent Gaussian signals of unit variance, coloured by a filter."""

    def __init__(self, sections: Floats, count: int, fs: float, rng: np.random.Generator) -> None:
        self._sections, self._count, self._fs, self._rng = sections, count, fs, rng
        grid = np.geomspace(1e-4, fs / 2, 8000)
        self._gain = float(np.trapezoid(np.abs(sosfreqz(sections, grid, fs=fs)[1]) ** 2, grid) / (fs / 2)) ** -0.5
        self._state = np.zeros((len(sections), count, 2))
        self.take(round(10 * fs))  # let the filter fill

    @classmethod
    def pink(cls, count: int, fs: float, rng: np.random.Generator) -> "Noise":
        """Noise whose power falls as 1/f^1.3 from about 1 Hz."""
        poles = np.geomspace(0.8, 51.2, 4)
        zeros = poles * 4**0.65
        return cls(zpk2sos(np.exp(-2 * np.pi * zeros / fs), np.exp(-2 * np.pi * poles / fs), 1), count, fs, rng)

    @classmethod
    def band(cls, low: float, high: float, count: int, fs: float, rng: np.random.Generator, order: int = 2) -> "Noise":
        return cls(butter(order, [low, min(high, 0.45 * fs)], "bandpass", fs=fs, output="sos"), count, fs, rng)

    @classmethod
    def slow(cls, below: float, count: int, fs: float, rng: np.random.Generator) -> "Noise":
        return cls(butter(2, below, fs=fs, output="sos"), count, fs, rng)

    def take(self, samples: int) -> Floats:
        """The next (signals, samples)."""
        white = self._rng.standard_normal((samples, self._count)).T
        coloured, self._state = sosfilt(self._sections, white, zi=self._state)
        return np.asarray(coloured * self._gain)

    def density(self, freqs: Floats) -> Floats:
        """One-sided power per hertz."""
        response = sosfreqz(self._sections, freqs.ravel(), fs=self._fs)[1].reshape(freqs.shape)
        return np.asarray(np.abs(response * self._gain) ** 2 * 2 / self._fs)


class Follower:
    """Values that follow a goal after a delay, with a first-order lag."""

    def __init__(self, start: npt.ArrayLike, fs: float, *, lag: float, delay: float = 0.0) -> None:
        first = np.asarray(start, dtype=float)[:, None]
        self._keep = float(np.exp(-1 / (lag * fs)))
        self._state = first * self._keep
        self._queued = np.repeat(first, round(delay * fs), axis=1)

    def take(self, goal: npt.ArrayLike, samples: int) -> Floats:
        goals = np.hstack([self._queued, np.repeat(np.asarray(goal, dtype=float)[:, None], samples, axis=1)])
        self._queued = goals[:, samples:]
        values, self._state = lfilter([1 - self._keep], [1, -self._keep], goals[:, :samples], zi=self._state)
        return np.asarray(values)


class Bursts:
    """Smooth bumps of height about 1, at random times."""

    def __init__(self, per_minute: float, seconds: float, fs: float, rng: np.random.Generator) -> None:
        self._mean_gap = 60 * fs / per_minute if per_minute else np.inf
        self._length, self._rng = seconds * fs, rng
        self._position = 0
        self._start, self._width, self._height = self._draw(0.0)

    def take(self, samples: int) -> Floats:
        index = self._position + np.arange(samples)
        self._position += samples
        shape = np.zeros(samples)
        while self._start < self._position:
            first, last = np.searchsorted(index, [self._start, self._start + self._width])
            shape[first:last] = self._height * np.sin(np.pi * (index[first:last] - self._start) / self._width) ** 2
            if self._start + self._width > self._position:
                break
            self._start, self._width, self._height = self._draw(self._start + self._width)
        return shape

    def _draw(self, after: float) -> tuple[float, float, float]:
        width, height = self._rng.lognormal(0, 0.3, 2)
        return after + self._mean_gap * self._rng.exponential(), self._length * width, height
