"""How a source in the brain spreads to the electrodes."""

import numpy as np
import numpy.typing as npt

Array = npt.NDArray[np.float64]


def spread(places: Array, centres: npt.ArrayLike, width: float) -> Array:
    """(channels, sources): each source's gain, falling off as a Gaussian of distance."""
    distance = np.linalg.norm(places[:, None, :] - np.atleast_2d(centres)[None, :, :], axis=2)
    return np.asarray(np.exp(-0.5 * (distance / width) ** 2))
