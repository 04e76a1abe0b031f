"""Overt, covert or no attention, by Zhou et al. 2021: the extended filter-bank CCA score and k nearest neighbours."""

from collections.abc import Collection, Sequence
from functools import cache

import numpy as np

from hbci.core.arrays import Complexes, Floats
from hbci.core.errors import HbciError
from hbci.core.profile import Part, Profile, pack, unpack, unpack_examples
from hbci.core.spans import Span
from hbci.detectors.trained.ecca import extended_correlations
from hbci.dsp.epochs import Epoch
from hbci.dsp.references import orthonormal_references, whitener
from hbci.gates.rhythms import ROUNDING
from hbci.gates.trained.monitor import nearest_neighbours
from hbci.gates.trained.system import Example, Predictor, System

_SECONDS = 3.0  # s in an epoch; a guess that trades delay for a steadier score
NEAR, FAR = 3.0, 10.0  # degrees from the target; the two boundaries of Zhou et al. 2021
_HARMONICS = np.arange(1, 4)  # the fundamental and two more, as in Zhou et al. 2021
_BAND_STARTS, _BAND_TOP = (4, 10, 16), 30.0  # Hz, as in Zhou et al. 2021, which holds three harmonics of their 7.5 Hz
# Hz, all guesses. For a faster target the top rises to a margin above the third harmonic, but it stops at the cap,
# which is below the mains, unless the fundamental and its own margin need more.
_HARMONIC_MARGIN, _TOP_CAP, _FUNDAMENTAL_MARGIN = 2, 45.0, 3
_ROLL_OFF = 8  # the exponent in a fourth-order Butterworth filter's power gain; the order is a guess


def distance_class(degrees: float) -> str:
    return "near" if degrees <= NEAR else "far" if degrees >= FAR else "moderate"


@cache
def _tables(freq: float, fs: float, length: int) -> tuple[Complexes, Floats, Floats]:
    """Waves (harmonics, samples), references (1, 2 × harmonics, samples) and the sub-bands' gains (bands, bins)."""
    lines, bins = freq * _HARMONICS, np.maximum(np.fft.rfftfreq(length, 1 / fs), ROUNDING)
    top = min(max(_BAND_TOP, len(_HARMONICS) * freq + _HARMONIC_MARGIN), max(_TOP_CAP, freq + _FUNDAMENTAL_MARGIN))
    usable = (lines <= top) & (lines < fs / 2)
    waves = np.exp(2j * np.pi * np.outer(lines, np.arange(length)) / fs) * usable[:, None]
    gains = np.array([1 / (1 + (low / bins) ** _ROLL_OFF) / (1 + (bins / top) ** _ROLL_OFF) for low in _BAND_STARTS])
    return waves, orthonormal_references(lines[None], usable[None], fs, length), gains


def _amplitudes(epoch: Epoch, freq: float, fs: float) -> Complexes:
    """(channels, harmonics): the complex amplitude at each of the target's lines."""
    return np.asarray(epoch.samples @ _tables(freq, fs, epoch.samples.shape[1])[0].conj().T / epoch.samples.shape[1])


def fit_template(epochs: Sequence[Epoch], freq: float, fs: float) -> Complexes:
    """(2, channels, harmonics): the mean overt response, and the filter that reads its phase.

    Zhou et al. 2021 average trials that start with the flicker. Ours runs freely, so epochs are first phase-aligned.
    """
    amplitudes = np.array([_amplitudes(epoch, freq, fs) for epoch in epochs])
    covariances = [np.cov(np.diff(epoch.samples)).reshape(len(epoch.samples), -1) for epoch in epochs]
    whiten = whitener(np.sum(covariances, axis=0))
    reader = np.linalg.svd(amplitudes[..., 0] @ whiten.T, full_matrices=False)[2][0].conj() @ whiten
    turned = amplitudes * np.exp(-1j * np.angle(amplitudes[..., 0] @ reader)[:, None, None] * _HARMONICS)
    return np.array([turned.mean(axis=0), np.tile(reader[:, None], len(_HARMONICS))])


def score(epoch: Epoch, template: Complexes, freq: float, fs: float) -> float:
    """Score an epoch against a (2, channels, harmonics) template, which is first turned to the epoch's phase."""
    waves = _tables(freq, fs, epoch.samples.shape[1])[0]
    phase = np.angle(_amplitudes(epoch, freq, fs)[:, 0] @ template[1, :, 0])
    return locked_score(epoch.samples, (template[0] * np.exp(1j * phase * _HARMONICS) @ waves).real, freq, fs)


def locked_score(samples: Floats, template: Floats, freq: float, fs: float) -> float:
    """Equations 1 to 4 of Zhou et al. 2021, for a trial and a template (channels, samples) that are in phase."""
    _, references, gains = _tables(freq, fs, length := samples.shape[1])
    trials, templates = np.fft.irfft(np.fft.rfft([samples, template])[:, None] * gains[:, None], length)
    every_pair = extended_correlations(trials, templates, np.repeat(references, len(gains), axis=0))
    correlations = np.einsum("ibb->ib", every_pair)  # each band with its own template
    return float(((correlations * np.abs(correlations)).sum(axis=0) ** 2 / _HARMONICS).sum())


def state_of(span: Span, conditions: Collection[str]) -> str:
    if span.condition:
        return "covert" if span.condition == "covert" and span.freq else ""
    return "overt" if span.freq else "none"


def fit(examples: Sequence[Example], base: Profile) -> Part:
    part = {}
    for freq in base.freqs:
        own = [example for example in examples if example.freq == freq]
        if not {"overt", "none"} <= {example.state for example in own}:
            raise HbciError(f"the overt gate needs gazes at {freq:g} Hz, and idle spans, of 4 s or more")
        template = fit_template([example.epoch for example in own if example.state == "overt"], freq, base.fs)
        part[f"{freq:g}"] = {
            "template": pack(np.array([template.real, template.imag])),
            "scores": pack(np.array([[score(example.epoch, template, freq, base.fs)] for example in own])),
            "states": [example.state for example in own],
            "degrees": [example.span.eccentricity for example in own],
        }
    return part


def load(part: Part, base: Profile, *, distance: bool = False) -> Predictor:
    """Build the predictor from a profile. With `distance`, it tells near, moderate and far covert attention apart."""
    templates, models = {}, {}
    for freq in base.freqs:
        own = part[f"{freq:g}"]
        real, imaginary = unpack(own["template"], 2, 2, len(base.channels), len(_HARMONICS))
        scores, states = unpack_examples(own["scores"], own["states"], 1), own["states"]
        if distance:
            scores = scores[[degrees is not None for degrees in own["degrees"]]]
            states = [distance_class(degrees) for degrees in own["degrees"] if degrees is not None]
        templates[freq] = real + 1j * imaginary
        models[freq] = nearest_neighbours().fit(scores, states) if states else None

    def predict(epoch: Epoch, freq: float) -> str:
        model = models[freq]
        return str(model.predict([[score(epoch, templates[freq], freq, base.fs)]])[0]) if model else ""

    return predict


_OBJECTIONS = {"covert": "attention seems covert", "none": "the target is not attended"}
SYSTEM = System(_SECONDS, True, state_of, fit, load, _OBJECTIONS)
