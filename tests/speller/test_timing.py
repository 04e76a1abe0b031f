"""Relating the page's clock to ours."""

import numpy as np
import pytest

from hbci.speller.timing import ClockOffset


@pytest.mark.parametrize(("wander", "low", "high"), [(0, 0, 0.002), (0.03, 0.006, 0.1)])
def test_jitter_is_told_from_mere_delay(wander, low, high):
    clock, rng = ClockOffset(), np.random.default_rng(0)
    for second in range(10):
        shift = wander * rng.normal()
        for theirs in second + np.arange(20) / 20:
            clock.note(theirs + shift, 100 + theirs + rng.exponential(0.01))
    offset, jitter = clock.measure()
    assert low <= jitter <= high
    assert offset == pytest.approx(100, abs=0.002 + 3 * wander)
