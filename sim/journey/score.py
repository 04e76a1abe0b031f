"""What a journey gave the rider. docs/driving.md defines each figure."""

from dataclasses import dataclass, field

from hbci.sim.journey.rider import Rider
from hbci.sim.journey.world import World

SLOWEST_PACE = 0.05  # m/s, under which a rider gives up
_TRAIL_GRAIN = 0.05  # m


@dataclass
class Score:
    seconds: float = 0.0  # since setting off
    pace: float = 0.0  # m/s; 0 until they arrive
    contacts: int = 0
    sudden_contacts: int = 0
    halts: int = 0
    overrun: float = 0.0  # m
    metres: float = 0.0  # travelled
    trail: list[complex] = field(default_factory=list)


class Scorer:
    def __init__(self, world: World, rider: Rider, rest: float) -> None:
        self.score = Score(trail=[world.pose.place])
        self._world, self._rider, self._rest = world, rider, rest
        self._was_rolling = False

    @property
    def is_over(self) -> bool:
        return bool(self.score.pace) or self.score.seconds > self._world.plan.metres / SLOWEST_PACE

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
        if abs(world.pose.place - score.trail[-1]) > _TRAIL_GRAIN:
            score.trail.append(world.pose.place)
        if rider.has_arrived and score.seconds:
            score.pace = world.plan.metres / score.seconds
