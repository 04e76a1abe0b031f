"""A seeded synthetic person. docs/simulation.md describes the model and how it was matched to real EEG."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from numpy.random import Generator

from hbci.core.arrays import Floats
from hbci.core.channels import positions
from hbci.sim.artefacts import Artefact, Artefacts
from hbci.sim.eyes import SIDE_CHANNELS, Eyes
from hbci.sim.lateral import LateralAlpha
from hbci.sim.population import HARMONICS, LEAKAGE, POPULATIONS
from hbci.sim.processes import Bursts, Follower, Noise
from hbci.sim.scalp import spread

OCCIPITAL_MONTAGE = ("Oz", "O1", "O2", "PO3", "POz", "PO7", "PO8", "PO4")
_PARIETAL_ROW = ("P7", "P5", "P3", "P1", "Pz", "P2", "P4", "P6", "P8")
PARIETAL_MONTAGE = (*_PARIETAL_ROW, "PO7", "PO3", "POz", "PO4", "PO8", "O1", "Oz", "O2")
LATENCY = 0.13  # s from the eye to the cortex

_TRAVEL = np.array([1.1, 3.2, 3.2, 3.2, 3.2, 3.2])  # each harmonic's phase gradient, in radians per head radius
_BACKGROUND_MICROVOLTS = 10.0
_SENSOR_DENSITY = 0.012  # µV² per Hz
_NEAR_HARMONICS = np.array([1.0, *[0.3] * (HARMONICS - 1)])  # a light beside the line of sight evokes few harmonics


@dataclass(frozen=True)
class Mind:
    """What the person is doing."""

    gaze: int | None = None  # the target looked at
    eyes_closed: bool = False
    drowsy: bool = False
    vacant: bool = False  # looking, but not attending
    eccentricity: float | None = None  # degrees from the eyes to a target that is attended covertly
    side: str = ""  # left or right: covert attention with no flicker
    distracted: bool = False
    eyes: str = ""  # fixed on a point, or roaming; otherwise they move as usual


IDLE = Mind()


@dataclass(frozen=True)
class Traits:
    snr: float = 1.0  # the response's power, relative to the median real person's
    leakage: float = LEAKAGE  # an unattended target's amplitude, relative to this person's attended one
    near_leakage: float = 0.0  # the same, RMS, for what comes and goes at rest as the eyes wander near the lights
    alpha: float = 1.0  # relative amplitude
    blinks_per_minute: float = 12.0
    muscle_per_minute: float = 1.0
    lateral_microvolts: float = 0.7  # of the two bursts of alpha that covert attention adds
    lasting_microvolts: float = 0.55  # of the alpha that it adds throughout
    distraction: float = 1.0  # how far it changes the rhythms
    eye_distraction: float = 1.0  # and the eyes
    no_response_at: tuple[float, ...] = ()  # Hz
    mains: float = 50.0  # Hz
    mains_microvolts: float = 3.0
    stimulus: str = "leds"  # or screen: whose median person, and whose harmonics
    artefacts: tuple[Artefact, ...] = ()  # from the chair and the room


# For showing hbci at work, which takes someone who is heard whatever the seed.
RESPONSIVE = Traits(snr=2.5, lateral_microvolts=3.0)


def drawn_traits(seed: int, stimulus: str = Traits.stimulus) -> Traits:
    """Someone from the real spread of people, who may be weak."""
    return Traits(snr=POPULATIONS[stimulus].snr_of(seed), stimulus=stimulus)


class Person:
    """Generates EEG in microvolts. The seed picks the alpha rhythm and scalp patterns; `traits` sets their strength."""

    def __init__(
        self,
        freqs: Sequence[float],
        *,
        seed: int = 0,
        fs: float = 256.0,
        channels: Sequence[str] = OCCIPITAL_MONTAGE,
        traits: Traits | None = None,
        phases: Sequence[float] = (),
    ) -> None:
        self.fs, self.channels, self.freqs, self.targets = fs, tuple(channels), tuple(freqs), len(freqs)
        scalp = [name for name in channels if name.upper() not in SIDE_CHANNELS]
        places, traits = positions(scalp), traits or Traits()
        rngs = np.random.default_rng(seed).spawn(7)
        self._lateral = LateralAlpha(places, fs, traits.lateral_microvolts, traits.lasting_microvolts, rngs[4])
        self._eyes = Eyes(traits.eye_distraction, rngs[5]) if len(scalp) < len(channels) else None
        self._order = [[*scalp, *SIDE_CHANNELS].index(name if name in scalp else name.upper()) for name in channels]
        self._background = _Background(places, fs, rngs[0])
        self._rhythms = _Rhythms(places, fs, traits, rngs[1])
        self._response = _Response(freqs, places, self._background, fs, traits, rngs[2])
        self._response.phases = np.array(phases or [0.0] * len(freqs))[:, None] / 360
        self._artefacts = _Artefacts(places, fs, traits, rngs[3])
        self._surroundings = Artefacts(traits.artefacts, len(places), fs, rngs[6])
        self._position = 0

    @property
    def seconds(self) -> float:
        return self._position / self.fs

    def show_flicker(self, onset: float | None) -> None:
        """Restart every target at its phase at `onset` seconds; None stops them."""
        self._response.lit = onset is not None
        self._response.onset = self._response.onset if onset is None else onset

    def take(self, samples: int, mind: Mind = IDLE) -> Floats:
        """The next (channels, samples)."""
        if not samples:
            return np.empty((len(self.channels), 0))
        times = (self._position + np.arange(samples)) / self.fs
        self._position += samples
        brain = self._background.take(samples) + self._rhythms.take(samples, mind) + self._response.take(times, mind)
        eeg = brain + self._lateral.take(times, mind.side) + self._artefacts.take(times, mind)
        eeg += self._surroundings.take(samples)
        if self._eyes is None:
            return eeg
        eyes = self._eyes.take(times, distracted=mind.distracted, manner="fixed" if mind.side else mind.eyes)
        return np.vstack([eeg, eyes])[self._order]


class _Background:
    """1/f activity from sources under each electrode and from the shared reference, and amplifier noise."""

    def __init__(self, places: Floats, fs: float, rng: Generator) -> None:
        near = spread(places, places + rng.normal(0, 0.08, places.shape), 0.3)
        near /= np.linalg.norm(near, axis=1, keepdims=True)
        self._mixing = _BACKGROUND_MICROVOLTS * np.hstack([0.7 * near, np.full((len(places), 1), 0.7)])
        self._pink = Noise.pink(len(places) + 1, fs, rng.spawn(1)[0])
        self._own = Noise.pink(len(places), fs, rng.spawn(1)[0])
        self._white, self._white_size = rng.spawn(1)[0], np.sqrt(_SENSOR_DENSITY * fs / 2)

    def take(self, samples: int) -> Floats:
        white = self._white_size * self._white.standard_normal((samples, len(self._mixing))).T
        own = 0.14 * _BACKGROUND_MICROVOLTS * self._own.take(samples)
        return np.asarray(self._mixing @ self._pink.take(samples) + own + white)

    def density(self, freqs: Floats) -> Floats:
        return _BACKGROUND_MICROVOLTS**2 * self._pink.density(freqs) + _SENSOR_DENSITY


class _Rhythms:
    """Alpha that waxes and wanes, theta and beta. Alpha and theta dip as a gaze begins, then mostly recover."""

    def __init__(self, places: Floats, fs: float, traits: Traits, rng: Generator) -> None:
        peak, width = rng.uniform(9.0, 11.0), rng.uniform(0.5, 0.9)
        sites = np.array([[-0.4, -0.75], [0.4, -0.75], [0.0, -0.55]]) + rng.normal(0, 0.05, (3, 2))
        self._alpha_gain = 3.0 * traits.alpha * rng.lognormal(0, 0.4) * spread(places, sites, 0.4)
        self._theta_gain = 2.0 * spread(places, [[-0.3, -0.3], [0.3, -0.3], [0.0, -0.9]], 0.45)
        self._beta_gain = 0.9 * spread(places, [[-0.4, -0.5], [0.4, -0.5]], 0.5)
        streams = rng.spawn(4)
        self._alpha = Noise.band(peak - width, peak + width, 3, fs, streams[0], order=1)
        self._waxing = Noise.slow(0.15, 1, fs, streams[1])
        self._theta = Noise.band(4, 8, 3, fs, streams[2])
        self._beta = Noise.band(14, 28, 2, fs, streams[3])
        self._state = Follower([1, 1, 1], fs, lag=0.5, delay=0.3)
        self._distraction = np.array([1.3, 1.7, 0.8]) ** traits.distraction
        self._fs, self._gaze, self._gazed_for = fs, IDLE.gaze, 0

    def take(self, samples: int, mind: Mind) -> Floats:
        if mind.gaze != self._gaze:
            self._gaze, self._gazed_for = mind.gaze, 0
        age = (self._gazed_for + np.arange(samples)) / self._fs / 1.8
        self._gazed_for += samples
        dip = 1 - 0.45 * (mind.gaze is not None and not mind.vacant) * age**2 * np.exp(2 * (1 - age))
        goal = np.ones(3) if mind.gaze is None else np.array([0.8, 0.95, 1.1])
        if mind.vacant:
            goal = np.array([1.2, 1.1, 0.95])
        if mind.eyes_closed:
            goal[0] = 3.5
        if mind.distracted:
            goal *= self._distraction
        if mind.drowsy:
            goal *= [0.9, 4.0, 0.6]
        alpha, theta, beta = self._state.take(goal, samples)
        alpha = alpha * dip * np.exp(0.4 * self._waxing.take(samples)[0] - 0.16)
        return np.asarray(
            self._alpha_gain @ self._alpha.take(samples) * alpha
            + self._theta_gain @ self._theta.take(samples) * theta * dip
            + self._beta_gain @ self._beta.take(samples) * beta
        )


class _Response:
    """The SSVEP, with six harmonics. Every target in view leaks a little, attended or not."""

    def __init__(
        self, freqs: Sequence[float], places: Floats, background: _Background, fs: float, traits: Traits, rng: Generator
    ) -> None:
        self.lit, self.onset, self.phases = True, 0.0, np.zeros((len(freqs), 1))
        self._lines = np.outer(freqs, np.arange(1, HARMONICS + 1))  # (targets, harmonics)
        self._attended = np.sqrt(traits.snr)
        # A keyboard's many keys are each smaller and further out than a few lights.
        self._leakage = traits.leakage * self._attended * min(1.0, np.sqrt(4 / len(freqs)))
        # Saved profiles fit a seed's first three harmonics, so those keep their place in its random sequence.
        rng.normal()
        lower, upper = (_draw_harmonics(3, len(freqs), rng) for _ in range(2))
        offsets, slopes, gains, delays = map(np.hstack, zip(lower, upper, strict=True))
        sites = np.array([0.0, -0.95]) + offsets.T
        self._patterns = spread(places, sites, 0.3) * np.exp(1j * places @ (slopes * _TRAVEL))  # (channels, harmonics)
        resonance = 1 + np.exp(-0.5 * ((self._lines - 10) / 2) ** 2)
        # A sinusoid of amplitude A stands A² T / 2 above the density in a window of T = 2 s.
        snr = POPULATIONS[traits.stimulus].harmonic_snr(freqs)
        size = np.sqrt(snr * background.density(np.minimum(self._lines, fs / 2))) * resonance
        size *= gains * (self._lines < 0.48 * fs) * ~np.isin(self._lines[:, :1], traits.no_response_at)
        self._phasors = size * np.exp(2j * np.pi * (delays - self._lines * LATENCY))
        self._envelope = Follower(np.full(len(freqs), self._leakage), fs, lag=0.15, delay=LATENCY)
        self._wander = Noise.slow(0.2, 2, fs, rng.spawn(1)[0])
        near = traits.near_leakage * self._attended
        self._near = _NearLeakage(near, len(freqs), fs, rng.spawn(1)[0]) if near else None

    def take(self, times: Floats, mind: Mind) -> Floats:
        goal = np.full(len(self._lines), self._leakage)
        if mind.gaze is not None:
            goal[mind.gaze] = self._attended * (0.55 if mind.vacant else 1.0)
            if mind.eccentricity is not None:
                goal[mind.gaze] = self._leakage + 0.6 * self._attended * np.exp(-mind.eccentricity / 7)
        goal *= 0.3 if mind.eyes_closed else 1.0  # some light passes the lids
        goal *= self.lit
        swell, jitter = self._wander.take(len(times))
        envelope = self._envelope.take(goal, len(times)) * np.exp(0.2 * swell - 0.04)
        turn = np.exp(2j * np.pi * (self._lines[:, :1] * (times - self.onset) + self.phases) + 0.12j * jitter)
        harmonic, waves = envelope, []
        for phasors in self._phasors.T:
            harmonic = harmonic * turn
            waves.append(phasors @ harmonic)
        if self._near:
            near = self._near.take(len(times), is_shown=self.lit and mind.gaze is None and not mind.eyes_closed)
            for index, phasors in enumerate((self._phasors * _NEAR_HARMONICS).T):
                near = near * turn
                waves[index] += phasors @ near
        return np.asarray((self._patterns @ np.array(waves)).real)


class _NearLeakage:
    """The amplitude that each light evokes at rest. It differs by target, and waxes and wanes, partly in step."""

    def __init__(self, size: float, targets: int, fs: float, rng: Generator) -> None:
        self._sizes = size * np.sqrt(rng.permutation(np.linspace(0, 2, targets + 2)[1:-1]))[:, None]
        self._wander = Noise.slow(0.1, targets + 1, fs, rng.spawn(1)[0])
        self._shown = Follower([1.0], fs, lag=0.15, delay=LATENCY)

    def take(self, samples: int, *, is_shown: bool) -> Floats:
        """The next (targets, samples)."""
        wander = self._wander.take(samples)
        swell = np.exp(0.3 * (wander[0] + wander[1:]) - 0.18)  # its mean square is 1
        return np.asarray(self._sizes * swell * self._shown.take([is_shown], samples))


def _draw_harmonics(count: int, targets: int, rng: Generator) -> tuple[Floats, Floats, Floats, Floats]:
    """A column for each harmonic: its source's offset, phase gradient, gain by target, and phase in turns."""
    offsets = rng.normal(0, 0.08, (count, 2)).T
    slopes = rng.choice([-1, 1], (2, count)) * rng.uniform(0.5, 1.5, (2, count))
    return offsets, slopes, rng.lognormal(0, 0.2, (targets, count)), rng.random(count)


class _Artefacts:
    """Blinks, which reach the back of the head through the reference; bursts of neck muscle; and mains."""

    def __init__(self, places: Floats, fs: float, traits: Traits, rng: Generator) -> None:
        self._blink_gain = 150 * spread(places, [[0.0, 1.0]], 0.45) - 30 + 4 * places[:, 1:]
        self._muscle_gain = rng.uniform(8, 20, (len(places), 1))
        self._mains_gain = traits.mains_microvolts * rng.uniform(0.5, 1.5, (len(places), 1))
        self._mains = traits.mains + rng.normal(0, 0.02)
        streams = rng.spawn(3)
        self._blinks = Bursts(traits.blinks_per_minute, 0.35, fs, streams[0])
        self._tension = Bursts(traits.muscle_per_minute, 1.0, fs, streams[1])
        self._muscle = Noise.band(20, 100, len(places), fs, streams[2])

    def take(self, times: Floats, mind: Mind) -> Floats:
        count = len(times)
        return np.asarray(
            self._blink_gain * self._blinks.take(count) * (not mind.eyes_closed)
            + self._muscle_gain * self._tension.take(count) * self._muscle.take(count)
            + self._mains_gain * np.sin(2 * np.pi * self._mains * times)
        )
