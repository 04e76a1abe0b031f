"""The adaptive detector, which runs the parts of the model in order at each step."""

import math
from functools import partial

import numpy as np

from hbci.commands.types.events import Evidence
from hbci.core.arrays import Bools, Complexes, Floats
from hbci.core.channels import Stream
from hbci.core.profile import Part, Profile
from hbci.core.settings import Settings
from hbci.detectors.adaptive.background import Background, NarrowPeaks
from hbci.detectors.adaptive.baseband import HISTORY, RATE, SPECTRUM, Baseband
from hbci.detectors.adaptive.gaze import GazeTracker
from hbci.detectors.adaptive.likelihood import PREDICTED_FROM, Likelihood, Strengths
from hbci.detectors.adaptive.lines import Lines
from hbci.detectors.adaptive.response import Lesson, LessonQueue, Response
from hbci.detectors.adaptive.stored import LESSONS, PATTERNS, StoredPatterns, background_of, pack_memory, stored_memory
from hbci.detectors.adaptive.tuning import AGE_2S, AGE_4S, LENGTHS, Tuning
from hbci.dsp.window import Window

_UPDATE_EVERY = 0.5  # s between the background's spectra, so that they overlap well
# s of those before the first command, which makes it 3 s into a run; or, if that is longer, s for each channel.
_WARM_UP, _WARM_UP_EACH = 1.5, 0.1875
_REFRESH_EVERY, _SETTLED = 4, 16  # updates between the costly rebuildings of the filters, once this many have passed
_EARLY = 1e-2  # s by which an update may be early, since steps fall on whole samples
_SPILL_REACH, _SPILL_LASTS = 1.3, 2.0  # Hz from its lines that a gaze's edges spill, and s that they go on doing so
_SPILLING_HARMONICS = 3  # the higher ones are too weak to
_LONGEST_LESSON = 15.0  # s that one gaze may teach, so that interference cannot take over what is learnt
_CONFIRMS_FOR = 12.0  # s after a plain gaze, by when its own lessons have left the queue
_LEAST_SURE, _MOST_SURE = -4.5, 30  # nats beyond which a lesson's weight is as good as none, or as good as full


class AdaptiveDetector:
    """Detects gazes by a likelihood ratio between gazing and idling, both learnt from the person as it runs."""

    def __init__(
        self, settings: Settings, stream: Stream, profile: Profile | None = None, tuning: Tuning | None = None
    ) -> None:
        self._tuning = tuning = tuning or Tuning()
        self._fs, self._freqs, self._extra = stream.fs, settings.freqs, len(stream.extra)
        self.lines = lines = Lines(settings.freqs, stream.fs)
        channels = len(stream.channels)
        self._every = settings.step * math.ceil(_UPDATE_EVERY / settings.step - _EARLY)
        self._warm_up = max(_WARM_UP, _WARM_UP_EACH * channels)
        self._baseband = Baseband(lines.freqs, stream.fs, channels, self._extra)
        self._background = Background(lines, stream.fs, channels, self._extra, self._every, tuning)
        self._peaks = NarrowPeaks(lines, channels, self._every, tuning)
        self._response, self._lessons = Response(lines, channels, tuning), LessonQueue()
        self._patterns = None
        if profile and profile.parts.get(LESSONS):
            self._response.memory = stored_memory(profile, lines, settings.freqs, stream.channels)
        if profile and profile.parts.get(PATTERNS):
            self._patterns = StoredPatterns(profile, lines, settings.freqs, stream.channels)
        self._tracker = GazeTracker(settings, lines, self._response.easing(), tuning, self._every)
        self._likelihood: Likelihood | None = None
        near = np.abs(lines.freqs[:, None] - lines.freqs) < _SPILL_REACH
        self._adjacent = (lines.members * (lines.harmonic <= _SPILLING_HARMONICS)) @ near > 0  # (targets, lines)
        self._gazed_until = np.full(len(lines), -math.inf)
        self._lesson_priors = np.array(tuning.length_priors[AGE_2S:])
        self._good = np.ones(self._extra + channels, bool)
        self._bad_at = np.full(len(self._good), -math.inf)
        self._update_at: float | None = None
        self._mains: float | None = None
        self._confirmed_at = self._rebuilt_at = -math.inf
        self.evidence = Evidence(())  # the newest step's, for the leakage gate

    @property
    def strengths(self) -> Strengths | None:
        """Measure the newest step's lines. None until it has warmed up."""
        return self._likelihood.strengths() if self._likelihood else None

    def update(self, window: Window) -> Evidence:
        self.evidence = self._detect(window)
        return self.evidence

    def _detect(self, window: Window) -> Evidence:
        new, t, trusted = window.new, window.t, not window.trouble
        if self._update_at is None:  # perhaps in the middle of a run
            new = window.samples.shape[1]
            self._update_at = t + max(0.0, SPECTRUM - new / self._fs)
            trusted |= not window.marred and bool(window.good.any())  # one blink must not cost a whole window
        samples, good = window.samples[:, -new:], window.good
        if window.extra:
            samples, good = np.vstack([window.extra.samples[:, -new:], samples]), np.hstack([window.extra.good, good])
        if window.mains != self._mains or good.tolist() != self._good.tolist():
            self._bad_at[~(good & self._good)] = t
            self._mains, self._good, self._likelihood = window.mains, good, None
        counted = self._baseband.count
        self._baseband.push(samples if all(good.tolist()) else samples * good[:, None], trusted=trusted)
        is_due = trusted and t >= self._update_at - _EARLY
        if not trusted and (window.marred or not window.good.any()):
            self._update_at = t + SPECTRUM  # the background must not be learnt from a stretch that is mostly blanked
        if is_due:
            self._adapt(t)
        self._likelihood = self._likelihood or self._rebuild(t)
        if self._likelihood is None:
            return self._tracker.pause()
        nats = self._likelihood.weigh(self._baseband)
        if is_due and self._baseband.count >= LENGTHS[AGE_4S] * RATE:
            self._peaks.update(self._likelihood.close_neighbours(), self._gazed_until > t)
        self._offer_lesson(self._likelihood, t, nats)
        shortfall, newest = 0.0, min(self._baseband.count - counted, HISTORY - PREDICTED_FROM)
        if self._tracker.candidate is not None:
            shortfall = self._likelihood.shortfall(self._tracker.candidate, newest)
        penalties, filtered = self._background.penalties, self._likelihood.filtered if is_due else None
        evidence = self._tracker.update(t, nats, penalties, shortfall, filtered, trusted=not window.trouble)
        if evidence.proven and max(nats[evidence.candidate].tolist()) > self._tuning.confirm_above:
            self._confirmed_at = t
        return evidence

    def forget(self, t: float) -> None:
        self._tracker.forget(t)

    def lesson(self, target: int, seconds: float) -> Lesson | None:
        """Make a lesson of the longest window in the newest `seconds`, which a calibration knows to be a gaze."""
        fitting = [index for index, length in enumerate(LENGTHS) if length <= seconds]
        if self._likelihood is None or not fitting:
            return None
        lesson = self._likelihood.lesson(target, fitting[-1], self._tuning.labelled_worth)
        return lesson if lesson.seconds > LENGTHS[0] / 2 else None

    def background(self) -> Complexes | None:
        """(lines, channels, channels): what lessons are now whitened against. None until it has warmed up."""
        if self._likelihood is None:
            return None
        use = self._background.known() | (np.arange(len(self._good)) >= self._extra)
        return background_of(self._background.whiteners(use)[0][:, self._extra :, self._extra :])

    def learnt(self, profile: Profile) -> dict[str, Part]:
        """What is known of the response by now, as the parts to replace in this profile."""
        return {LESSONS: pack_memory(self._response.memory, self.background(), self.lines, self._freqs, profile)}

    def _offer_lesson(self, likelihood: Likelihood, t: float, nats: Floats) -> None:
        """Equation 8's lesson: the likeliest target and window, weighted by the probability that it was a gaze."""
        odds = nats[:, AGE_2S:] + self._lesson_priors - self._background.penalties[:, None]
        target, length = divmod(int(odds.argmax()), odds.shape[1])
        sureness, length = float(odds[target, length]) - self._tuning.learn_above, length + AGE_2S
        if sureness > 0:
            self._gazed_until[self._adjacent[target]] = t + _SPILL_LASTS
        is_old = target == self._tracker.candidate and t - self._tracker.began_at > _LONGEST_LESSON
        if sureness > _LEAST_SURE and not is_old:
            probability = 1 / (1 + math.exp(-min(sureness, _MOST_SURE)))
            lesson = partial(likelihood.lesson, target, length, probability)
            self._lessons.offer(t - LENGTHS[length], t, sureness, lesson)

    def _adapt(self, t: float) -> None:
        self._update_at = t + _UPDATE_EVERY
        settled: Bools = self._good & (t - self._bad_at >= SPECTRUM - _EARLY)
        if settled[self._extra :].any():
            self._background.update(self._baseband.samples, settled)
            if self._background.updates < _SETTLED or self._background.updates % _REFRESH_EVERY == 0:
                self._likelihood = None

    def _rebuild(self, t: float) -> Likelihood | None:
        """Build the likelihood from all that has been learnt. None until the background has warmed up."""
        if self._background.updates * self._every < self._warm_up - _EARLY:
            return None
        use = self._good & self._background.known()
        if not (own := use[self._extra :]).any():
            return None
        if lesson := self._lessons.next_due(t):
            self._response.learn(lesson)
        if t - self._confirmed_at < _CONFIRMS_FOR or self._rebuilt_at < 0:
            self._response.confirm()
        else:
            self._response.fade(t - self._rebuilt_at)
        self._rebuilt_at = t
        whiteners, margins = self._background.whiteners(use)
        given = self._patterns.as_memory(whiteners) if self._patterns else None
        attenuators = self._peaks.attenuators(int(own.sum()))
        expectation = self._response.expect(*attenuators, own, self.lines.audible(self._mains), given)
        return Likelihood(self.lines, whiteners, expectation, margins, self._tuning)
