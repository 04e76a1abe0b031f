"""A beep, nine spoken colours, and generated noises to distract a reader. The colours were spoken by eSpeak NG."""

import io
import re
import wave
from collections.abc import Callable, Iterator
from pathlib import Path

import numpy as np
from numpy.random import Generator

from hbci.core.arrays import Floats

COLOURS = ("red", "green", "blue", "yellow", "orange", "purple", "black", "white", "brown")
_RATE, _SECONDS = 11025, 30
_VOICE = Path(__file__).with_name("voice")

Notes = Iterator[tuple[float, Floats]]  # when each begins, and its samples


def _tone(hertz: float | Floats, seconds: float, harmonics: int = 1, decay: float = 0.0) -> Floats:
    t = np.arange(round(seconds * _RATE)) / _RATE
    phase = 2 * np.pi * np.cumsum(np.interp(t, np.linspace(0, seconds, np.size(hertz)), np.ravel(hertz))) / _RATE
    fade = np.minimum(1, np.minimum(t, seconds - t) / 0.005) * np.exp(-decay * t)
    return np.asarray(fade * sum(np.sin(order * phase) / order for order in range(1, harmonics + 1)))


def _music(rng: Generator) -> Notes:
    beat, key = rng.uniform(0.16, 0.22), rng.uniform(180, 260)
    for index in range(round(_SECONDS / beat)):
        yield index * beat, _tone(key * 2 ** (rng.choice([0, 3, 5, 7, 10, 12, 15]) / 12), 2 * beat, 4, 6)
        yield index * beat, 2 * _tone(np.array([120, 45]), 0.15, 1, 12) if index % 2 == 0 else rng.normal(0, 0.4, 400)


def _chatter(rng: Generator) -> Notes:
    for pitch in rng.uniform(0.8, 1.4, 3):  # three talkers, whose words are played backwards
        for at in np.cumsum(rng.uniform(0.25, 0.9, 3 * _SECONDS)):
            with wave.open(str(_VOICE / f"{rng.choice(COLOURS)}.wav")) as file:
                word = np.frombuffer(file.readframes(file.getnframes()), "<i2")[::-1].astype(float)
            yield at, np.interp(np.arange(0, len(word), pitch), np.arange(len(word)), word)


def _barking(rng: Generator) -> Notes:
    for at in np.cumsum(rng.choice([0.3, 0.35, 0.5, 1.6], 3 * _SECONDS)):
        bark = _tone(rng.uniform(0.8, 1.2) * np.array([300, 520, 260]), 0.2, 8, 9)
        yield at, bark * rng.normal(1, 0.5, len(bark))


def _sirens(rng: Generator) -> Notes:
    for at in np.cumsum(rng.uniform(1.5, 3, _SECONDS)) - 1.5:
        low, wails = rng.uniform(450, 750), rng.integers(1, 9)
        yield at, rng.uniform(0.4, 1) * _tone(np.tile([low, 1.5 * low], wails), 2.5, 3)


_NOISES: dict[str, Callable[[Generator], Notes]] = {
    "music": _music,
    "chatter": _chatter,
    "barking": _barking,
    "sirens": _sirens,
}
NOISES = tuple(_NOISES)


def is_own(name: str) -> bool:
    return name in ("beep", *COLOURS) or bool(re.fullmatch(rf"({'|'.join(NOISES)})(:\d{{1,9}})?", name))


def recording(name: str) -> bytes:
    """The WAV file of `beep`, of a colour, or of a noise with its seed, such as music:7."""
    if name in COLOURS:
        return (_VOICE / f"{name}.wav").read_bytes()
    kind, _, seed = name.partition(":")
    samples = _tone(880, 0.2) if kind == "beep" else np.zeros(_SECONDS * _RATE)
    for at, note in () if kind == "beep" else _NOISES[kind](np.random.default_rng(int(seed or 0))):
        room = samples[round(at * _RATE) :][: len(note)]
        room += note[: len(room)]
    with wave.open(content := io.BytesIO(), "wb") as file:
        file.setparams((1, 2, _RATE, 0, "NONE", ""))
        file.writeframes((samples / np.abs(samples).max() * 23_000).astype("<i2").tobytes())
    return content.getvalue()
