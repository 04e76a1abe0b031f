"""The detector that reads covert attention from lateral alpha."""

import numpy as np
import pytest
from ride import ride
from scenes import reloaded, scene

from hbci import Commanded, Settings
from hbci.bench.cases import ProtocolCase
from hbci.calibration.lateral import lateral_trials
from hbci.control.replay import replay
from hbci.core.profile import Profile
from hbci.core.settings import LATERAL_TARGETS
from hbci.detectors.lateral import approaches
from hbci.detectors.lateral.features import BANDS, WINDOW, by_window, fisher_scores
from hbci.inputs.files.recording import Recording
from hbci.sim.lateral import PLANTED
from hbci.sim.person import IDLE, PARIETAL_MONTAGE, Mind, Person, Traits
from hbci.sim.script import Cue, Performance

COVERT = Settings(**LATERAL_TARGETS, detector="covert", gate="a")


def covert_data(lateral):
    return lateral_trials(
        [ProtocolCase("covert", COVERT, 0, lateral).load()], Profile(COVERT.freqs, PARIETAL_MONTAGE, 256)
    )


@pytest.mark.slow
def test_covert_alpha_finds_what_was_planted_and_a3_beats_a0(monkeypatch):
    monkeypatch.setattr(
        "hbci.bench.cases.drawn_traits", lambda seed: Traits(lateral_microvolts=3, lasting_microvolts=0)
    )
    points, right, rejected = covert_data(lateral=4)
    scores = fisher_scores(by_window(points), right).reshape(-1, *points.shape[1:3])
    for left, other, hertz, start, end in PLANTED:
        half = np.flatnonzero((np.arange(len(scores)) < 10) == (start < 1.5))
        window, channel, band = np.unravel_index(scores[half].argmax(), scores[half].shape)
        assert PARIETAL_MONTAGE[channel] in (left, other)
        assert abs(BANDS[band] - hertz) <= 1
        assert start <= (half[window] + 0.5) * WINDOW <= end
    assert approaches.evaluate("A3", points, right).auc > approaches.evaluate("A0", points, right).auc
    assert approaches.consistency(points, right, 100)[1].any()
    assert 0 < rejected < 60  # for eye movements


@pytest.mark.slow
def test_with_no_effect_every_approach_is_at_chance():
    points, right, _ = covert_data(lateral=0)
    assert [approaches.evaluate(name, points, right).auc for name in approaches.APPROACHES] == pytest.approx(
        [0.5] * 4, abs=0.12
    )


def test_the_covert_controller_answers_or_abstains_and_runs_live(tmp_path):
    profile = scene("covert")[2]
    person = Person(COVERT.freqs, channels=PARIETAL_MONTAGE, traits=Traits(lateral_microvolts=7, lasting_microvolts=3))
    sides = ["right"] * 5 + ["left"] * 5 + [""] * 10
    cues = [cue for side in sides for cue in (Cue(IDLE, 2), Cue(Mind(side=side), 3), Cue(IDLE, 1))]
    fresh = Recording.from_array("fresh", Performance(person, cues).take(120 * 256), 256, PARIETAL_MONTAGE)
    said = {
        int(event.t // 6): event.command for event in replay(fresh, COVERT, profile) if isinstance(event, Commanded)
    }
    assert sum(said.get(trial) == side for trial, side in enumerate(sides)) >= 7
    assert sum(trial >= 10 for trial in said) <= 4
    rig = {"channels": PARIETAL_MONTAGE, "profile": reloaded(profile, tmp_path), **LATERAL_TARGETS}
    assert ride(fresh.read(0, 36 * 256), detector="covert", **rig).first_motion.angular < 0
