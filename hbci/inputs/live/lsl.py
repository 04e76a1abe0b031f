"""A Lab Streaming Layer stream, by name."""

import time
from contextlib import suppress
from dataclasses import replace
from typing import Any

import numpy as np

from hbci.core.arrays import Floats
from hbci.core.channels import Stream, restate, volts_per_unit
from hbci.core.errors import HbciError
from hbci.core.settings import InputSettings
from hbci.inputs.counters import with_gaps
from hbci.inputs.live.stamps import SenderClock
from hbci.inputs.roles import as_stated, assign_roles, is_settled
from hbci.inputs.source import Chunk

FIND_TIMEOUT = 5.0
_ENOUGH, _LONGEST_LISTEN = 100, 2.0  # samples, and s
_SHORTEST_GAP = 0.6  # s; senders stamp bursts as they arrive, so a shorter jump proves nothing


def load_pylsl() -> Any:
    try:
        import pylsl
    except (ImportError, RuntimeError) as error:
        raise HbciError(f'LSL needs the lsl extra: pip install ".[lsl]" ({str(error).splitlines()[0]})') from None
    return pylsl


def _find(pylsl: Any, name: str, which: str) -> Any:
    """The stream of this name. `which` is a type or a source id, and picks among streams of one name."""
    found = []
    for wait in (1.0, FIND_TIMEOUT - 1):
        visible = pylsl.resolve_streams(wait)
        if found := [info for info in visible if info.name() == name]:
            break
    if len(found) > 1:
        found = [info for info in found if which.lower() in (info.type().lower(), info.source_id().lower())] or found
    if len(found) != 1:
        seen = ", ".join(f"{info.name()} ({info.type()}, {info.source_id()})" for info in visible) or "none"
        seen += "; give one's type or source id to --stream" * (len(found) > 1)
        problem = f"{len(found)} LSL streams are" if found else f"after {FIND_TIMEOUT:g} s, no LSL stream is"
        raise HbciError(f"{problem} named {name!r}; streams in view: {seen}")
    if found[0].channel_format() == pylsl.cf_string:
        raise HbciError(f"LSL stream {name!r} carries text, not samples; name another")
    return found[0]


class Inlet:
    """An open stream, which gives its samples' age whichever clock the sender used."""

    def __init__(self, name: str, which: str = "Gaze") -> None:
        pylsl = load_pylsl()
        self.now, self._sender = pylsl.local_clock, SenderClock()
        # A short buffer, since a stalled reader would otherwise get minutes of old samples. No dejitter, which hides
        # gaps, and no clock sync, which would move stamps in Unix time too.
        self._inlet = pylsl.StreamInlet(_find(pylsl, name, which), max_buflen=2)
        try:
            self.info = self._inlet.info(FIND_TIMEOUT)
            self._correction = self._inlet.time_correction(FIND_TIMEOUT)
            self._inlet.open_stream(FIND_TIMEOUT)
        except RuntimeError as error:
            raise HbciError(f"LSL stream {name!r} is in view but will not open ({error}); check the firewall") from None

    def fields(self, key: str) -> list[str]:
        """One per channel, empty where the sender gave none."""
        channel, values = self.info.desc().child("channels").child("channel"), []
        for _ in range(self.info.channel_count()):
            values.append(channel.child_value(key).strip())
            channel = channel.next_sibling()
        return values

    def pull(self, most: int) -> tuple[Floats, Floats, float]:
        """(channels, samples), their stamps as sent, and the newest's age in seconds."""
        samples, stamps = [], []
        with suppress(RuntimeError):  # a lost stream is silence, which the supervisor answers with a stop
            samples, stamps = self._inlet.pull_chunk(timeout=0.0, max_samples=most)
            if stamps:
                self._correction = self._inlet.time_correction(0.0)
        age = self._sender.age(stamps[-1], now=self.now() - self._correction, unix_now=time.time()) if stamps else 0.0
        return np.array(samples, float).reshape(-1, self.info.channel_count()).T, np.array(stamps, float), age

    def close(self) -> None:
        self._inlet.close_stream()


def _listen(inlet: Inlet) -> Floats:
    """A moment of a stream whose names do not say what its channels are."""
    parts, deadline = [inlet.pull(_ENOUGH)[0]], time.monotonic() + _LONGEST_LISTEN
    while sum(part.shape[1] for part in parts) < _ENOUGH and time.monotonic() < deadline:
        time.sleep(0.02)
        parts.append(inlet.pull(_ENOUGH)[0])
    return np.hstack(parts)


class LslSource:
    def __init__(self, name: str, stated: InputSettings) -> None:
        if not name:
            raise HbciError("give the stream as lsl:NAME; `hbci check --lsl` lists the names")
        self.finished = False
        self._name, self._stated = name, stated
        load_pylsl()
        self._inlet: Inlet | None = None
        self._rows: list[int] = []
        self.guesses: list[str] = []
        self._fs, self._last_stamp = 0.0, np.nan

    def open(self) -> Stream:
        self._inlet = inlet = Inlet(self._name, self._stated.stream or "EEG")
        if not (inlet.info.nominal_srate() or self._stated.fs):
            raise HbciError(f"LSL stream {self._name!r} states no sampling rate; give --fs")
        names = [label or f"EEG{row + 1}" for row, label in enumerate(inlet.fields("label"))]
        kinds, stated = inlet.fields("type"), replace(self._stated, markers=None)
        is_clear = all(map(is_settled, names)) or len(stated.montage) == len(names)
        sample = np.empty((len(names), 0)) if is_clear else _listen(inlet)
        roles = as_stated(assign_roles(names, sample, kinds), names, stated, kinds)
        self.guesses = roles.guesses
        volts = volts_per_unit(inlet.fields("unit")[roles.eeg[0] if roles.eeg else 0])
        found = Stream(inlet.info.nominal_srate(), tuple(names[row] for row in roles.eeg), volts)
        stream, kept = restate(found, stated)
        self._fs, self._rows = stream.fs, [roles.eeg[row] for row in kept]
        return stream

    def read(self) -> Chunk:
        if self._inlet is None:
            return Chunk(np.empty((len(self._rows), 0)))
        samples, stamps, age = self._inlet.pull(round(3 * self._fs))
        if not stamps.size:
            return Chunk(samples[self._rows])
        jumps: Floats = np.nan_to_num(np.diff([self._last_stamp, *stamps]))
        self._last_stamp = stamps[-1]
        missing = np.where(jumps > _SHORTEST_GAP, np.rint(np.minimum(jumps, 2.0) * self._fs) - 1, 0)
        return replace(with_gaps(samples[self._rows], missing, age), stamp=float(stamps[-1]))

    def close(self) -> None:
        inlet, self._inlet = self._inlet, None
        if inlet is not None:
            inlet.close()
