"""Turns chunks of any size into filtered windows, each with its signal quality."""

import math
from collections.abc import Iterator, Sequence

import numpy as np

from hbci.core.arrays import Bools, Floats
from hbci.core.channels import Stream
from hbci.dsp.filters import Filters
from hbci.dsp.quality import ArtefactCheck, ChannelCheck
from hbci.dsp.window import Window

_MAINS_SEARCH_EVERY = 5.0  # s; a guess that keeps the search cheap when there is no hum to find
_LARGEST = 1e100  # in the source's unit; anything larger is junk, and its square would overflow


class FrontEnd:
    """Filters and checks the stream. It works only at step boundaries, so chunk sizes cannot change a result."""

    def __init__(self, stream: Stream, *, window: float, step: float, side: Sequence[str] = ()) -> None:
        """Chunks hold the stream's channels, then the `side` ones, which pass through untouched."""
        self._side = side
        count = len(stream.channels)
        self._fs, self._names = stream.fs, stream.channels
        self._step = step * stream.fs
        self._length = round(window * stream.fs)
        self._steps = math.ceil(window / step - 1e-9)
        self._pending: list[Floats] = []
        self._received = 0
        self._origin, self._has_origin = np.full((count, 1), np.nan), False
        self._levels: Floats = np.zeros((count, 1))
        self._filtered: Floats = np.empty((count, 0))
        self._filters = Filters(stream.fs, count)
        self._search_at = 0.0
        self._channels = ChannelCheck(stream.fs, count, window)
        self._artefacts = ArtefactCheck(stream.fs, count, window, step)

    @property
    def t(self) -> float:
        return max(0, self._received - 1) / self._fs

    def feed(self, chunk: Floats) -> Iterator[Window]:
        """Take (channels, samples), and yield a window for each step that they complete."""
        while chunk.shape[1]:
            needed = round(self._steps * self._step) + 1 - self._received
            part, chunk = chunk[:, :needed], chunk[:, needed:]
            self._pending.append(part)
            self._received += part.shape[1]
            if part.shape[1] == needed:
                # One memory order, whatever the chunks had, so that sums are always rounded alike.
                block, self._pending = np.ascontiguousarray(np.concatenate(self._pending, axis=1)), []
                self._steps += 1
                side = dict(zip(self._side, block[len(self._names) :], strict=True)) if self._side else {}
                yield self._advance(block[: len(self._names)], side)

    def _advance(self, raw: Floats, side: dict[str, Floats]) -> Window:
        t, check, new = self.t, self._channels, min(raw.shape[1], self._length)
        present = np.abs(raw) < _LARGEST
        whole = np.count_nonzero(present) == present.size
        raw = raw if whole else np.where(present, raw, np.nan)
        sound = check.update(t, raw, whole=whole)
        self._filter(self._interpolate(raw, present, whole), sound, t)
        noisy, artefact = self._artefacts.update(t, self._filtered, new, sound)
        good = sound & ~noisy
        faults, trouble = ("",) * len(good), artefact
        if not all(good.tolist()):
            faults = tuple(np.where(noisy, "is noisy", np.where(sound, "", check.faults)).tolist())
            trouble = check.trouble(good, self._names, faults) or artefact
        marred = t < self._artefacts.marred_until
        return Window(t, self._filtered, new, good, trouble, check.frozen, marred, self._filters.mains, faults, side)

    def _interpolate(self, raw: Floats, present: Bools, whole: bool) -> Floats:
        """Samples less each channel's first value, with straight lines across what is missing."""
        if not self._has_origin:
            first = raw[np.arange(len(raw)), present.argmax(axis=1)][:, None]
            self._origin = np.where(np.isnan(self._origin), first, self._origin)
            self._has_origin = not np.isnan(self._origin).any()
        levels: Floats = raw - self._origin
        for channel in () if whole else np.flatnonzero(~present.all(axis=1)):
            known = np.flatnonzero(present[channel])
            values = [self._levels[channel, -1], *levels[channel, known]]
            levels[channel] = np.interp(np.arange(raw.shape[1]), [-1, *known], values)
        return levels

    def _filter(self, levels: Floats, sound: Bools, t: float) -> None:
        restart = not self._filtered.size
        if self._filters.mains is None:
            self._levels = np.concatenate([self._levels, levels], axis=1)[:, -self._length :]
        else:
            self._levels = levels  # with no search or restart to come, only the last is needed, to bridge a gap
        if self._filters.mains is None and t >= self._search_at and sound.any():
            self._search_at = t + _MAINS_SEARCH_EVERY
            restart |= self._filters.look_for_mains(self._levels[sound])
        if restart:
            self._filtered = self._filters.restart(self._levels)
        else:
            self._filtered = np.concatenate([self._filtered, self._filters.apply(levels)], axis=1)[:, -self._length :]
