"""The causal filters, against scipy's."""

import numpy as np
import pytest
from scipy import signal

from hbci.dsp.filters import RecursiveFilter, high_pass, notch


@pytest.mark.parametrize("fs", [125, 256, 2048])
def test_the_designs_are_scipys(fs):
    np.testing.assert_allclose(high_pass(2, fs), signal.butter(2, 2, "highpass", fs=fs), rtol=1e-12)
    np.testing.assert_allclose(notch(50, 3, fs), signal.iirnotch(50, 50 / 3, fs), rtol=1e-12)


@pytest.mark.parametrize("fs", [125, 256, 2048, 16384])
def test_filtering_in_pieces_is_the_plain_recursion(fs):
    sections = [high_pass(2, fs), notch(50, 3, fs)]
    samples = np.random.default_rng(0).normal(size=(3, 20_000)).cumsum(axis=1)
    running = RecursiveFilter(sections, channels=3)
    filtered = np.hstack([running.apply(piece) for piece in np.split(samples, [1, 3, 65, 128, 257, 1000], axis=1)])
    expected = signal.sosfilt([np.concatenate(section) for section in sections], samples)
    np.testing.assert_allclose(filtered, expected, atol=1e-6 * expected.std())
