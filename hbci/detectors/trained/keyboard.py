"""A trained decoder with dynamic stopping, for trials whose onset is known."""

import math
from collections.abc import Sequence
from statistics import NormalDist

import numpy as np

from hbci.commands.types.events import Evidence
from hbci.core.arrays import Floats
from hbci.core.channels import Stream
from hbci.core.errors import HbciError
from hbci.core.profile import Profile, unpack, unpack_examples
from hbci.core.settings import Settings
from hbci.detectors.adaptive.detector import AdaptiveDetector
from hbci.detectors.trained.decoder import SHORTEST
from hbci.detectors.trained.epochs import BLOCKS, LEAST_SPREAD, Epochs
from hbci.dsp.window import Window

# The probability that the leading key is the one looked at: to choose it, since an error costs two more keys; and for
# the choice to stay fresh, which needs only that it be likelier than not.
CONFIDENCE, _STILL_LIKELY = 0.97, 0.5
LONGEST, _LATEST_ONSET = 3.0, 1.5  # s of a trial that are used; s more that are kept, as word of an onset can be late
_PRIOR_FLOOR = 0.1  # of the prior that is spread evenly, so that the EEG can always overrule the language model
# Roughly how many independent looks a minute holds, and the most chance that idling may have of passing one, so that a
# key must stand above idling whatever the false rate.
_LOOKS_PER_MINUTE, _MOST_CHANCE = 60, 0.1


class KeyboardDetector:
    """Chooses a key as soon as it is both likelier than the others and clearly above what idling gives."""

    def __init__(self, settings: Settings, stream: Stream, profile: Profile | None) -> None:
        if not profile or not (part := profile.parts.get("decoder")):
            raise HbciError("the keyboard detector needs a trained --profile; make one with `hbci calibrate --keys N`")
        if profile.fs != stream.fs:
            rates = f"{profile.fs:g} Hz, not {stream.fs:g}"
            raise HbciError(f"the profile was made at {rates}; calibrate on this amplifier")
        keys = list(zip(profile.freqs, part["phases"], strict=True))
        wanted = [(target.freq, target.phase) for target in settings.targets]
        if not set(wanted) <= set(keys):
            raise HbciError("the profile was made with other phases; give its --keys or --phases, or calibrate again")
        self._order = [keys.index(key) for key in wanted]
        trials = unpack_examples(part["trials"], part["labels"], len(profile.channels), -1)
        trials = trials[:, profile.places_of(stream.channels)]
        self._lengths = unpack(part["lengths"], -1)
        # Fitting takes memory by the square of a trial's length.
        if trials.shape[2] > round(LONGEST * stream.fs) or self._lengths.min() < round(SHORTEST * stream.fs):
            raise ValueError("its trials are too long or too short")
        method, labels = str(part["method"]), np.array(part["labels"])
        epochs = Epochs(stream.fs, keys, trials, labels, np.arange(len(trials)) * BLOCKS // len(trials))
        self._decoder = epochs.decoder(method).fit(trials, labels)
        # At each length, the mean and spread of a key's score when it is not looked at; and when it is, in that spread.
        self._null = unpack(part["null"], 2, len(self._lengths), len(keys))
        self._hit = unpack(part["hit"], 2, len(self._lengths))
        if len(stream.channels) < len(profile.channels):  # fewer channels give other scores
            self._null, self._hit = epochs.score_statistics(method, self._lengths.astype(int).tolist())
        if self._null[1].min() < LEAST_SPREAD:
            raise ValueError("its scores have no spread")
        self._fs, self._longest = stream.fs, trials.shape[2]
        self.longest = self._longest / stream.fs  # s
        self._enough = -NormalDist().inv_cdf(min(_MOST_CHANCE, settings.false_rate / _LOOKS_PER_MINUTE / len(wanted)))
        self._samples: Floats = np.zeros((len(stream.channels), round(_LATEST_ONSET * stream.fs) + self._longest))
        self._nothing = Evidence((0.0,) * len(wanted))
        self._log_prior: Floats = np.zeros(len(wanted))
        self._onset: float | None = None
        self._bad_at = -math.inf
        self._chosen: int | None = None
        unique = len(set(settings.freqs)) == len(wanted)
        self._fallback = (lambda: AdaptiveDetector(settings, stream)) if unique else None
        self._by_frequency: AdaptiveDetector | None = None

    def begin(self, onset: float) -> None:
        self._onset, self._chosen = onset, None

    def use_phase(self, usable: bool) -> None:
        """Decode by phase, or else by frequency alone. Then nothing is typed if any keys share a frequency."""
        self._by_frequency = self._fallback() if self._fallback and not usable else None
        self.forget(self._bad_at)

    def expect(self, prior: Sequence[float]) -> None:
        shares = np.array(prior) if len(prior) == len(self._order) else np.zeros(len(self._order))
        self._log_prior = np.log((1 - _PRIOR_FLOOR) * shares + _PRIOR_FLOOR / len(shares))

    def update(self, window: Window) -> Evidence:
        if self._by_frequency:
            return self._by_frequency.update(window)
        self._samples = np.hstack([self._samples, window.samples[:, -window.new :]])[:, -self._samples.shape[1] :]
        if window.trouble or not window.good.all():
            self._bad_at = window.t
        onset = self._onset
        age = 0 if onset is None or self._bad_at > onset else round((window.t - onset) * self._fs) + 1
        if not self._lengths[0] <= age <= min(self._longest + window.new, self._samples.shape[1]):
            self._chosen = None
            return self._nothing
        return self._weigh(self._samples[:, -age:][:, : self._longest])

    def forget(self, t: float) -> None:
        self._onset = self._chosen = None
        self._bad_at = max(self._bad_at, t)  # word of an earlier onset may still be on its way
        if self._by_frequency:
            self._by_frequency.forget(t)

    def _weigh(self, trial: Floats) -> Evidence:
        """Judge the trial so far, (channels, samples), by the scores that calibration saw at that length."""
        at = float(np.interp(trial.shape[1], self._lengths, np.arange(len(self._lengths))))
        blend = np.maximum(0, 1 - np.abs(np.arange(len(self._lengths)) - at))
        (mean, spread), (hit, hit_spread) = blend @ self._null, self._hit @ blend
        standard = ((self._decoder.decision_function(trial[None])[0] - mean) / spread)[self._order]
        odds = standard * max(hit, 0.0) / max(hit_spread, 1.0) + self._log_prior
        belief = np.exp(odds - odds.max())
        belief /= belief.sum()
        levels = np.clip(np.minimum(belief / CONFIDENCE, standard / self._enough), 0, 1)
        if self._chosen is None and levels.max() >= 1:
            self._chosen = int(levels.argmax())
        is_fresh = self._chosen is not None and belief[self._chosen] > _STILL_LIKELY
        return Evidence(tuple(levels.tolist()), self._chosen, is_fresh)
