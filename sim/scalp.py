"""Where electrodes sit on a flattened head, and how a source spreads to them."""

import re
from collections.abc import Sequence

import numpy as np
import numpy.typing as npt

Array = npt.NDArray[np.float64]

# Front to back, with the ring through Fpz, T7 and Oz at radius 1.
_ROWS = {"FP": 1.0, "AF": 0.75, "F": 0.5, "FC": 0.25, "C": 0.0, "T": 0.0, "CP": -0.25, "TP": -0.25, "P": -0.5}
_ROWS |= {"PO": -0.75, "O": -1.0, "I": -1.2}


def positions(channels: Sequence[str]) -> Array:
    """(channels, 2): right and front, from 10-10 names."""
    places = []
    for name in channels:
        match = re.fullmatch(r"([A-Z]+?)(Z|\d{1,2})", name.upper())
        if match is None or match[1] not in _ROWS:
            raise ValueError(f"the simulator needs 10-10 electrode names such as O1 or POz, not {name!r}")
        front, number = _ROWS[match[1]], 0 if match[2] == "Z" else int(match[2])
        spacing = 0.3 if abs(front) >= 1 else 0.25 * np.sqrt(1 - 0.8 * front**2)
        places.append(((-1) ** number * ((number + 1) // 2) * spacing, front))
    return np.array(places)


def spread(places: Array, centres: npt.ArrayLike, width: float) -> Array:
    """(channels, sources): each source's gain, falling off as a Gaussian of distance."""
    distance = np.linalg.norm(places[:, None, :] - np.atleast_2d(centres)[None, :, :], axis=2)
    return np.asarray(np.exp(-0.5 * (distance / width) ** 2))
