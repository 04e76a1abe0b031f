"""What the adaptive detector keeps in a profile."""

from collections.abc import Sequence

import numpy as np

from hbci.core.arrays import TINY, Complexes, Floats
from hbci.core.errors import HbciError
from hbci.core.profile import Part, Profile, pack, unpack
from hbci.detectors.adaptive.background import adjoint
from hbci.detectors.adaptive.lines import HARMONICS, Lines
from hbci.detectors.adaptive.response import Memory

LESSONS, PATTERNS = "lessons", "response"  # the parts' names in a profile of version 2, and of version 1
_PATTERN_HARMONICS = 3
_PATTERN_WORTH = 8.0  # windows of lessons that a version 1 pattern counts for
_LARGEST_ENTRY = 1.01  # of a pattern of unit size, allowing for rounding
_MOST_POWER = 1e12  # over the background's, which no recording comes near
_LOADING = 1e-12  # of a background of unit size; keeps it invertible at a line that has none


def background_of(whiteners: Complexes) -> Complexes:
    """(lines, channels, channels): the covariance that these whiten, at unit size, so that it has no unit."""
    colouring = np.linalg.inv(whiteners / np.abs(whiteners).max(axis=(1, 2), keepdims=True))
    covariance = colouring @ adjoint(colouring)
    return np.asarray(covariance / np.einsum("lcc->l", covariance).real[:, None, None])


def pack_memory(
    memory: Memory, background: Complexes | None, lines: Lines, freqs: Sequence[float], profile: Profile
) -> Part:
    """The profile's lessons, with those at `lines` replaced. `background` is what they were whitened against.

    Arrays are (the profile's targets, HARMONICS, ...), which no sampling rate or order of --freqs changes.
    """
    part, grid = dict(profile.parts.get(LESSONS, {})), (len(profile.freqs), HARMONICS)
    for name, values in {**vars(memory), "background": background}.items():
        if values is not None:
            is_complex = np.iscomplexobj(values)
            planes = np.stack([values.real, values.imag]) if is_complex else values[None]
            shape = (len(planes), *grid, *values.shape[1:])
            stored = shape if is_complex else shape[1:]
            whole = unpack(part[name], *stored).reshape(shape).copy() if name in part else np.zeros(shape)
            whole[:, _rows(lines, freqs, profile.freqs), lines.harmonic - 1] = planes
            part[name] = pack(whole.reshape(stored))
    return part


def stored_memory(profile: Profile, lines: Lines, freqs: Sequence[float], channels: Sequence[str]) -> Memory:
    """The profile's lessons for some or all of its targets and channels."""
    part, size, grid = profile.parts[LESSONS], len(profile.channels), (len(profile.freqs), HARMONICS)
    at = (_rows(lines, freqs, profile.freqs), lines.harmonic - 1)
    counts, sums = unpack(part["counts"], *grid)[at], _complex(unpack(part["sums"], 2, *grid, size))[at]
    scatter = _complex(unpack(part["scatter"], 2, *grid, size, size))[at]
    background = _complex(unpack(part["background"], 2, *grid, size, size))[at] if "background" in part else None
    if counts.min() < 0 or max(counts.max(), np.abs(sums).max(), np.abs(scatter).max()) > _MOST_POWER:
        raise ValueError("its lessons are out of range")
    places = profile.places_of(channels)
    if places == list(range(kept := len(places))):  # a whitened channel depends only on those before it
        return Memory(counts, sums[:, :kept].copy(), scatter[:, :kept, :kept].copy())
    if background is None or not background[counts > 0].any(axis=(1, 2)).all():
        raise HbciError(
            "this profile was saved without the EEG's background, so channels can be left out only from the end of "
            f"{', '.join(profile.channels)}; calibrate again to use any of them"
        )
    projection = _rewhitening(background, places)
    return Memory(counts, (projection @ sums[..., None])[..., 0], projection @ scatter @ adjoint(projection))


def _rewhitening(background: Complexes, places: Sequence[int]) -> Complexes:
    """(lines, kept, channels): undoes the whitening of all channels, and whitens those at `places` by themselves.

    The rows are orthonormal, so the noise stays white and the lessons' scatter stays free of it.
    """
    colouring = np.linalg.cholesky(background + _LOADING * np.eye(background.shape[1]))[:, list(places)]
    return np.asarray(np.linalg.solve(np.linalg.cholesky(colouring @ adjoint(colouring)), colouring))


class StoredPatterns:
    """A version 1 calibration: each line's scalp pattern in the channels' own unit, at unit size, and its SNR."""

    def __init__(self, profile: Profile, lines: Lines, freqs: Sequence[float], channels: Sequence[str]) -> None:
        part, size, grid = profile.parts[PATTERNS], len(profile.channels), (len(profile.freqs), _PATTERN_HARMONICS)
        parts, snr = unpack(part["patterns"], 2, *grid, size, size), unpack(part["snr"], *grid)
        if not np.allclose(np.einsum("thcc->th", parts[0])[snr != 0], 1) or np.abs(parts).max() > _LARGEST_ENTRY:
            raise ValueError("its patterns are not of unit size")
        at = (_rows(lines, freqs, profile.freqs), np.minimum(lines.harmonic, _PATTERN_HARMONICS) - 1)
        places = profile.places_of(channels)
        self._patterns = _complex(parts)[at][:, places][:, :, places]
        share = np.einsum("lcc->l", self._patterns).real if len(places) < size else 1  # of the response's power
        self._snr = np.clip(snr[at] * share, 0, _MOST_POWER) * (lines.harmonic <= _PATTERN_HARMONICS)

    def as_memory(self, whiteners: Complexes) -> Memory:
        """Scale the patterns to the present background. They have no phases, so they give no template."""
        whiteners = whiteners[:, -self._patterns.shape[1] :, -self._patterns.shape[1] :]
        known, counts = whiteners @ self._patterns @ adjoint(whiteners), _PATTERN_WORTH * (self._snr > 0)
        sizes = counts * self._snr / np.maximum(np.einsum("lcc->l", known).real, TINY)
        return Memory(counts, np.zeros(known.shape[:2], complex), known * sizes[:, None, None])


def _rows(lines: Lines, freqs: Sequence[float], order: Sequence[float]) -> list[int]:
    return [list(order).index(freqs[target]) for target in lines.target]


def _complex(parts: Floats) -> Complexes:
    return np.asarray(parts[0] + 1j * parts[1])
