"""The fixation detector against people's labels, in the files of Andersson et al. 2017."""

from collections.abc import Sequence
from pathlib import Path

import numpy as np
from scipy.io import loadmat
from sklearn.metrics import cohen_kappa_score

from hbci.core.errors import HbciError
from hbci.dsp.fixations import find_movements

_FIXATION, _SACCADE = 1, 2


def kappa(paths: Sequence[Path]) -> tuple[float, float]:
    """Cohen's kappa over the samples labelled saccade or fixation, and the same with the labels shuffled."""
    labelled, found = [], []
    for path in paths:
        try:
            times, _, _, x, y, labels = loadmat(path, simplify_cells=True)["ETdata"]["pos"].T
        except (OSError, ValueError, KeyError, TypeError):
            columns = "time, two pupil sizes, x, y and label"
            raise HbciError(f"{path} needs ETdata.pos, with the columns {columns}") from None
        position = np.where((x == 0) & (y == 0), np.nan, [x, y])
        in_saccade = find_movements(position, 1e6 / np.median(np.diff(times))).in_saccade  # the rate field can be wrong
        counted = np.isin(labels, [_FIXATION, _SACCADE])
        labelled += [*(labels[counted] == _SACCADE)]
        found += [*in_saccade[counted]]
    return cohen_kappa_score(labelled, found), cohen_kappa_score(np.random.default_rng(0).permutation(labelled), found)
