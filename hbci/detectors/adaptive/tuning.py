"""The adaptive detector's constants. They are not settings; `hbci bench held-out` varies them to check the fit."""

import math
from dataclasses import dataclass

HARMONICS = 3
LENGTHS = (1.0, 1.5, 2.0, 3.0, 4.0)  # s: the ages of a gaze that are considered


@dataclass(frozen=True)
class Tuning:
    # The background
    memory: float = 30.0  # s
    peak_memory: float = 60.0  # s
    alpha_peak_boost: float = 2.0  # how many times over a narrow peak's excess is counted, in the alpha band
    beta_peak_boost: float = 0.5  # and in beta
    gazed_weight: float = 0.4  # of close neighbours in the alpha band during a gaze
    alpha_boost: float = 1.0  # extra noise allowed for where alpha stands above the 1/f floor
    beta_boost: float = 1.0  # the same for beta, which holds alpha's harmonic
    impurity: float = 0.25  # extra noise allowed for when an alpha-band line spills into its neighbours
    level_prior: float = 6.0  # neighbours' worth of trust in a direction's usual level
    level_floor: float = 0.8
    tail: float = 50.0  # Student's degrees of freedom

    # The response
    expected_snr: tuple[float, ...] = (6.0, 6.0, 2.0)  # per harmonic, in 2 s, before anything is learnt
    learn_above: float = 5.5  # nats
    own_prior: float = 2.0  # windows of its own before a line's learnt pattern counts for half
    sharing: float = 0.7  # of the prior that may come from other lines' patterns
    calibrated_share: float = 0.4  # of a profile's pattern in the prior
    uncalibrated_share: float = 0.7
    typical_snr: float = 27.0  # over all harmonics; a calibrated target's threshold rises with its SNR over this
    response_memory: float = 600.0  # s

    # Leakage from unattended targets
    resting_after: float = 30.0  # s since any gaze
    leak_memory: float = 300.0  # s
    leak_prior: float = 120.0  # s of rest before the measured leakage counts for half
    leak_cap: float = 0.3  # of the attended response's power

    # The decision
    length_priors: tuple[float, ...] = (-4.0, -1.5, -1.0, -0.25, 0.0)  # nats; bursts and glances are short
    third_harmonic: float = 0.6  # weight
    knee: float = 5.5  # nats, beyond which one line counts for less
    beyond_knee: float = 0.6
    # Priors on idling: (times the 1/f floor allowed, nats per e-fold beyond that)
    alpha_now: tuple[float, float] = (3.0, 5.0)
    alpha_at_target: tuple[float, float] = (3.3, 2.0)
    alpha_harmonic_at_target: tuple[float, float] = (1.3, 5.0)
    most_penalty: float = 12.0  # nats; the start of a very strong response looks like alpha too
    rest_penalty: float = 4.5  # nats after a long rest
    rest_after: float = 100.0  # s over which activity fades
    rivalry: float = 0.6  # share of a rival's evidence that is subtracted
    recent: float = -0.7  # nats that the last second must give
    doubt: float = 3.0  # nats of evidence that a gaze has ended
    resume: float = 4.0  # nats that the last 1.5 s must give after such a lapse; leakage gives less
    threshold_at_one: float = 3.55  # nats, for one false command a minute with three targets
    threshold_slope: float = 1.25

    def threshold(self, false_rate: float, targets: int) -> float:
        return max(0.5, self.threshold_at_one + self.threshold_slope * math.log(targets / 3 / false_rate))
