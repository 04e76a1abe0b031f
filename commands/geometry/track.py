"""A travel through time."""

from bisect import bisect

import numpy as np

from hbci.commands.geometry.outline import Numbers, Points
from hbci.commands.geometry.reckoning import Travel


class Track:
    """The last `seconds` of a travel. Before and after them it stands still."""

    def __init__(self, seconds: float) -> None:
        self._seconds, self._times, self._travels = seconds, list[float](), list[Travel]()

    def add(self, t: float, travel: Travel) -> None:
        kept = slice(max(0, bisect(self._times, t - self._seconds) - 1), bisect(self._times, t - 1e-9))
        self._times, self._travels = [*self._times[kept], t], [*self._travels[kept], travel]

    def at(self, t: float) -> Travel:
        if not 0 < (index := bisect(self._times, t)) < len(self._times):
            return self._travels[index and -1] if self._travels else 0j
        (start, end), (first, last) = self._times[index - 1 : index + 1], self._travels[index - 1 : index + 1]
        return first + (last - first) * (t - start) / (end - start)

    def over(self, times: Numbers) -> Points:
        return np.asarray(np.interp(times, self._times or [0], self._travels or [0]), complex)
