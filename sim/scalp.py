"""How a source in the brain spreads to the electrodes."""

import numpy as np
import numpy.typing as npt

from hbci.core.arrays import Floats


def spread(places: Floats, centres: npt.ArrayLike, width: float) -> Floats:
    """(channels, sources): each source's gain, falling off as a Gaussian of distance."""
    distance = np.linalg.norm(places[:, None, :] - np.atleast_2d(centres)[None, :, :], axis=2)
    return np.asarray(np.exp(-0.5 * (distance / width) ** 2))
