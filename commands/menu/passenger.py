"""Watches the EEG of a rider whose chair drives itself, for any reason to stop."""

from hbci.commands.menu.entries import Destination
from hbci.commands.types.events import Reading
from hbci.commands.types.reasons import Cause, Reason

# Of a target's level, where 1 is a command's. At rest a weak responder passes the first several times a minute.
SLOWING_LEVEL, STOP_LEVEL = 0.6, 0.9
_SLOWEST = 0.3  # share of the speed that is left at STOP_LEVEL
_LOOKED_AWAY, _LONGEST_YES = 0.5, 10.0  # s with no gaze before it sets off; and for which it waits for that


class Passenger:
    """The chair sets off once the gaze that said Yes has ended. After that any gaze stops it, whatever a gate says."""

    def __init__(self, destination: Destination, t: float) -> None:
        self.destination, self.has_set_off = destination, False
        self.share = 0.0  # of its speed at which the chair may go
        self.gazed_at: int | None = None  # the target that stopped it
        self._began_at = self._gazing_at = t
        self._faded: set[int] = set()  # targets whose level owes nothing more to the choosing

    def objection(self, reading: Reading) -> Reason | None:
        """Why the journey must end now."""
        evidence = reading.evidence
        if reading.verdict.unfit:
            return Cause.GATE(objection=reading.verdict.unfit)
        self._faded |= {index for index, level in enumerate(evidence.levels) if level < STOP_LEVEL}
        looked_at = evidence.candidate if evidence.fresh else None
        if not self.has_set_off:
            if looked_at is not None or (evidence.candidate is None and max(evidence.levels) >= STOP_LEVEL):
                self._gazing_at = reading.t
            self.has_set_off = reading.t - self._gazing_at >= _LOOKED_AWAY
            if not self.has_set_off:
                return Cause.STILL_LOOKING() if reading.t - self._began_at > _LONGEST_YES else None
        level, target = max(((evidence.levels[index], index) for index in self._faded), default=(0.0, 0))
        doubt = max(0.0, level - SLOWING_LEVEL) / (STOP_LEVEL - SLOWING_LEVEL)
        self.share, self.gazed_at = 1 - (1 - _SLOWEST) * doubt, target if doubt >= 1 else looked_at
        return None if self.gazed_at is None else Cause.RIDER_STOPPED()
