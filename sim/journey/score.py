"""What a journey gave the rider. docs/journeys.md defines each figure."""

from dataclasses import dataclass, field

from hbci.sim.journey.rider import Rider
from hbci.sim.journey.world import World

SLOWEST_PACE = 0.05  # m/s, under which a rider gives up
STUCK_AFTER = 45.0  # s without moving
_TRAIL_GRAIN = 0.05  # m
_FIDGET = (0.05, 0.1)  # m and rad within which a vehicle has not moved


@dataclass
class Score:
    seconds: float = 0.0  # since setting off
    pace: float = 0.0  # m/s; 0 until they arrive
    contacts: int = 0
    still_contacts: int = 0
    sudden_contacts: int = 0
    halts: int = 0
    overrun: float = 0.0  # m
    metres: float = 0.0  # travelled
    still_for: float = 0.0  # s since it last moved, or since setting off
    trail: list[complex] = field(default_factory=list)


class Scorer:
    def __init__(self, world: World, rider: Rider, rest: float) -> None:
        self.score = Score(trail=[world.centre])
        self._world, self._rider, self._rest = world, rider, rest
        self._was_rolling, self._stood, self._moved_at = False, world.pose, 0.0

    @property
    def is_over(self) -> bool:
        return bool(self.score.pace) or self.score.seconds > self._world.plan.metres / SLOWEST_PACE

    @property
    def is_stuck(self) -> bool:
        return not self.score.pace and self.score.still_for >= STUCK_AFTER

    def note(self) -> None:
        """Update the score. Call it after each step of the world and the rider."""
        score, world, rider = self.score, self._world, self._rider
        if score.pace:
            return
        is_rolling = world.motion.linear > 0
        score.halts += self._was_rolling and not is_rolling and rider.goal == "forward" and rider.is_settled
        score.overrun = score.overrun + world.metres - score.metres if rider.is_stopping else 0.0
        score.seconds, score.metres, self._was_rolling = max(0.0, world.t - self._rest), world.metres, is_rolling
        score.contacts, score.sudden_contacts = world.contacts, world.sudden_contacts
        score.still_contacts = world.still_contacts
        step = world.pose.seen_from(self._stood)
        if abs(step.place) > _FIDGET[0] or abs(step.heading) > _FIDGET[1]:
            self._stood, self._moved_at = world.pose, score.seconds
        score.still_for = score.seconds - self._moved_at
        if abs(world.centre - score.trail[-1]) > _TRAIL_GRAIN:
            score.trail.append(world.centre)
        if rider.has_arrived and score.seconds:
            score.pace = world.plan.metres / score.seconds
