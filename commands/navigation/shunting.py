"""Short moves to and fro that turn a vehicle which is hemmed in. Each also shows its lidar more of the floor."""

from collections.abc import Callable

import numpy as np

from hbci.commands.geometry.footprint import Pose
from hbci.commands.geometry.outline import arc
from hbci.commands.safety.collision_checker import CollisionChecker
from hbci.commands.types.command import Motion

_MOVES = [Motion(0.0, 0.4), *(Motion(way * 0.2, turn) for way in (1, -1) for turn in (0.4, 0.2, 0.08, 0.0))]
_LONGEST, _SHORTEST = 2.0, 0.2  # s
_FROM_UNSEEN = 0.012, 0.0  # m that are kept, as the collision checker counts them
_METRE = 0.35  # rad that a metre is worth, for what it may reveal


def shunt(
    checker: CollisionChecker, side: int, last: Motion, is_allowed: Callable[[Pose], bool]
) -> tuple[Motion, float] | None:
    """The move that turns furthest to that side, where 1 is left, and its seconds. It prefers to reverse the last."""
    around, found = checker.around, []
    for move in (Motion(each.linear, side * each.angular) for each in _MOVES):
        unknown = np.concatenate([around.unseen, around.stale]) if move.linear < 0 else around.unseen
        seconds = checker.seconds_free(move, unknown, _LONGEST, _FROM_UNSEEN)
        seconds = seconds and checker.seconds_free(move, around.things, seconds)
        turn = move.angular * seconds
        if seconds > _SHORTEST and is_allowed(
            Pose(complex(arc(np.array(move.linear * seconds), np.array(turn))), turn)
        ):
            is_repeat = last.linear * move.linear > 0
            found.append(((abs(turn) + _METRE * abs(move.linear) * seconds) / (1 + is_repeat), move, seconds))
    return max(found, key=lambda each: each[0])[1:] if found else None
