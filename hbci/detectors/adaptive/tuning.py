"""The constants that the parts of the model share, and those that can be varied to check the fit.

They are not settings; `hbci bench held-out` varies some. Numbers in brackets are equations of docs/adaptive-model.md.
The model is hbci's own. Its constants, unless a comment derives them, were chosen by trial on docs/results.md's data.
"""

from dataclasses import dataclass

LENGTHS = (1.0, 1.5, 2.0, 3.0, 4.0, 6.0)  # s: the windows, each of which is one age that a gaze may have
AGE_1S, AGE_1_5S, AGE_2S, AGE_3S, AGE_4S, AGE_6S = range(len(LENGTHS))  # their indices
SLACK = 1e-6  # s of rounding error allowed between two times
SNR_WINDOW = 2  # s: SNR grows with the window, so every SNR is stated for one of this length


@dataclass(frozen=True)
class Tuning:
    # The background
    memory: float = 30.0  # s of the wide covariance (4): enough windows to fit it, yet it follows the person's state
    borrowing: float = 5.0  # how fast a covariance from few windows is drawn towards that of the whole spectrum (6)
    peak_memory: float = 60.0  # s of the close covariance (7), which has fewer bins to learn from
    alpha_peak_boost: float = 6.0  # times over that a narrow peak's excess is counted, since alpha comes in bursts (7)
    beta_peak_boost: float = 2.0  # the same in the beta band

    # The response
    expected_snr: float = 6.0  # power ratio at a fundamental, before anything is learnt (9)
    harmonic_fall: float = 1.2  # the power of its number by which a harmonic is expected to be weaker (9)
    learn_above: float = 3.0  # nats at which a lesson has half its weight (8)
    most_lessons: float = 150.0  # windows that a target remembers, since electrodes and people change (8)
    unconfirmed_memory: float = 240.0  # s in which lessons fade if no gaze confirms them (8)
    confirm_above: float = 16.0  # nats in one window of a proven gaze that do; idling is proven now and then (8)
    labelled_worth: float = 3.0  # times a lesson's usual weight, if a calibration says that it was a gaze (8)
    kinship: float = 0.4  # natural logs of frequency within which lines have much the same scalp pattern (9)
    pattern_prior: float = 4.0  # windows of lessons before the learnt pattern counts for half (9)
    template_prior: float = 3.0  # times over that a template's noise is counted, since alignment overfits it (10)
    unsteady: float = 0.1  # share of the response's power that differs from gaze to gaze (10)

    # The likelihood
    level_prior: float = 10.0  # neighbours' worth of trust in the line's level, beside a direction's own (11)
    level_floor: float = 0.9  # of the usual noise, so that neighbours that are quiet by chance add little (11)
    impurity: float = 0.7  # extra noise, as a share, for each unit by which an alpha-band line spills (11)
    tail: float = 40.0  # the most nats that one direction can give, which limits what an outlier proves (11)
    knee: float = 6.0  # nats beyond which one line counts for less, since a rhythm can fill one line (12)
    beyond_knee: float = 0.6  # share that counts beyond the knee (12)
    stale: float = 0.1  # probability that what was learnt does not describe this gaze (14)

    # The decision. Three priors on idling come first, as (times the 1/f floor allowed, nats per e-fold beyond) (15).
    alpha_now: tuple[float, float] = (3.0, 5.0)  # the whole alpha band just now, which rises when the person idles
    alpha_at_target: tuple[float, float] = (3.3, 2.0)  # the rhythm beside an alpha-band target
    alpha_harmonic_at_target: tuple[float, float] = (1.3, 5.0)  # and beside its second harmonic
    most_penalty: float = 12.0  # nats; the start of a very strong response looks like alpha too (15)
    length_priors: tuple[float, ...] = (-3.0, -1.5, -1.0, -0.25, 0.0, 0.0)  # nats; bursts and glances are short (16)
    join_prior: float = -1.5  # nats for each further window that a longer gaze is made of (16)
    slack: float = 1.0  # nats by which the evidence may have fallen from its peak, and still make a candidate (19)
    threshold_at_one: float = 2.5  # nats, for one false command a minute (18)
    threshold_slope: float = 1.17  # nats for each e-fold fewer false commands (18)
    idle_level: float = -0.3  # nats that idle evidence passed a fifth of the time, where the threshold was fitted (18)
    strong_snr: float = 24.0  # summed over harmonics; a calibrated target weaker than this needs less evidence (18)
    most_eased: float = 1.0  # nats by which it may (18)

    # Holding (20 and 21)
    least_held_snr: float = 5.0  # a weaker wave is held to this one's standard, so that letting go of it is not slower
    doubt: float = 0.8  # standard errors of 1 s of EEG by which the wave may fall short before its hold lapses
    most_doubt: float = 1.7  # times that; enough that noise seldom pays it off, and that a gaze that returns soon does
    absent: float = -1.0  # nats under which a window shows no sign of the gaze
    resume: float = 2.5  # nats that some window needs to resume a lapsed hold, since noise too can pay off the doubt
    slipped: float = 1.5  # nats from wholly after a lapse that resume a proven gaze, whatever its phase
