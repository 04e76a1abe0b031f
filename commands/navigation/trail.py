"""The poses that a vehicle has just passed through, along which it can always back out."""

from hbci.commands.geometry.footprint import Pose
from hbci.commands.navigation.manoeuvres import Manoeuvre

_APART = Pose(0.08, 0.12)  # m and rad between two poses
_KEPT = 10


class Trail:
    def __init__(self) -> None:
        self._poses: list[Pose] = []

    def note(self, pose: Pose) -> None:
        """Coming back to a pose drops those since, so that shunting does not fill the trail."""
        for index, earlier in enumerate(self._poses):
            step = pose.seen_from(earlier)
            if abs(step.place) < _APART.place.real and abs(step.heading) < _APART.heading:
                del self._poses[index + 1 :]
                return
        self._poses = [*self._poses[1 - _KEPT :], pose]

    def way_back(self, pose: Pose) -> Manoeuvre | None:
        earlier = [each.seen_from(pose) for each in reversed(self._poses[:-1])]
        return Manoeuvre((Pose(), *earlier)) if earlier else None
