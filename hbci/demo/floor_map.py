"""The demo's floor plan in characters."""

import math
from collections.abc import Sequence

from hbci.sim.journey.world import World

COLUMNS, ROWS = 44, 15
_GRAIN = 0.1  # m between the points at which a wall is drawn


def floor_map(world: World, trail: Sequence[complex]) -> list[str]:
    plan, pose = world.plan, world.pose
    low, high = plan.corners
    marks = []
    for start, end in plan.segments:
        way, steps = end - start, math.ceil(abs(end - start) / _GRAIN)
        marks += [(start + way * step / steps, "─" if abs(way.real) > abs(way.imag) else "│") for step in range(steps)]
    marks += [(place, "·") for place in trail]
    marks += [(plan.route[-1], "X"), (world.centre, "→↗↑↖←↙↓↘"[round(pose.heading / math.tau * 8) % 8])]
    grid = [[" "] * COLUMNS for _ in range(ROWS)]
    for place, mark in marks:
        down, across = (high - place).imag / (high - low).imag, (place - low).real / (high - low).real
        grid[round(down * (ROWS - 1))][round(across * (COLUMNS - 1))] = mark
    return ["".join(row) for row in grid]
