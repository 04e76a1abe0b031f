"""The benchmarks of attention and of fixations."""

import pytest
from scenes import first_part

from hbci import Settings
from hbci.bench.attention import evaluate
from hbci.bench.cases import ProtocolCase
from hbci.bench.fixations import kappa


@pytest.mark.slow
@pytest.mark.parametrize(("system", "words"), [("overt", "Inter-trial phase coherence"), ("focus", "Where: fixations")])
def test_reports_and_chance_levels(system, words, monkeypatch):
    monkeypatch.setattr("hbci.bench.attention.SHUFFLES", 1)
    monkeypatch.setattr("hbci.calibration.attention.FOLDS", 2)

    class Short(ProtocolCase):
        def load(self):
            return first_part(super().load(), 280)

    result = evaluate(system, [Short(system, Settings(freqs=[17]), 2)], Settings(freqs=[17]), None, True)
    value, chance = next(iter(result.figures.values()))
    assert value > chance + 0.1
    assert words in result.html


def test_fixations_agree_with_the_published_labels(shared):
    assert kappa(sorted((shared / "data/gaze").glob("*.mat")))[0] >= 0.7
