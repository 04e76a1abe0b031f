"""Seeded floor plans: a grid of rooms and passages, with doors and furniture, and a route through some of them."""

import cmath
import itertools
import math
import random
from dataclasses import replace

from hbci.sim.journey.floor_plan import FloorPlan, Walker

_GRID, _VISITED = 3, 3  # rooms along each side, and on the route
_ROOM, _PASSAGE, _DOOR = (3.0, 5.0), (1.5, 2.0), (0.85, 1.1)  # m across
_PASSAGE_SHARE, _OTHER_DOOR_SHARE = 0.6, 0.4  # of middle rows and columns, and of walls off the route
_JAMB = 0.3  # m from a door to a corner, at least
_DOORSTEP = 0.9  # m from a door at which the route is in line with it
_FURNITURE, _THING, _POST = 24, (0.3, 1.3), 0.05  # tries at placing one; and their sizes in m
_OFF_ROUTE, _OFF_TURN = 0.45, 1.0  # m that furniture leaves round the route, and round its corners
_BOX, _ROUND_A_BOX = 0.3, 1.4  # m across, and m that must be free round one on the route
_STEP_IN, _WARNING = (0.9, 1.4), (1.3, 3.0)  # m from which a walker comes, and at which they set off
_UNDER_WAY, _WAITING, _ELBOW_ROOM = 1.0, 0.8, 0.25  # m from the route's ends, from all of it, and from any wall

Cell = tuple[int, int]
Wall = tuple[complex, ...]


def random_plan(seed: int, *, walker: bool = False) -> FloorPlan:
    rng = random.Random(seed)
    xs, ys = _grid_lines(rng, _GRID), _grid_lines(rng, _GRID)
    cells = [(rng.randrange(_GRID), rng.randrange(_GRID))]
    while len(cells) < _VISITED:
        cells.append(rng.choice([cell for cell in _neighbours(cells[-1], _GRID) if cell not in cells]))
    plan = _furnished(f"random-{seed}", rng, xs, ys, cells)
    return replace(plan, walkers=_walkers(rng, plan)) if walker else plan


def large_plan(grid: int) -> FloorPlan:
    """So many rooms along each side, with a route through them all."""
    rng = random.Random(0)
    cells = [(x, y) for x in range(grid) for y in range(grid)[:: -1 if x % 2 else 1]]
    return _furnished("large", rng, _grid_lines(rng, grid), _grid_lines(rng, grid), cells)


def _furnished(name: str, rng: random.Random, xs: list[float], ys: list[float], cells: list[Cell]) -> FloorPlan:
    grid = len(xs) - 1

    def corner(x: int, y: int) -> complex:
        return complex(xs[x], ys[y])

    def middle(cell: Cell) -> complex:
        return (corner(*cell) + corner(cell[0] + 1, cell[1] + 1)) / 2

    walls: list[Wall] = [(corner(0, 0), corner(grid, 0), corner(grid, grid), corner(0, grid), corner(0, 0))]
    doors: dict[frozenset[Cell], complex] = {}
    crossed = [frozenset(pair) for pair in itertools.pairwise(cells)]
    for low in itertools.product(range(grid), repeat=2):
        for high in (cell for cell in _neighbours((low[0], low[1]), grid) if cell > low):
            start, end, pair = corner(*high), corner(low[0] + 1, low[1] + 1), frozenset({(low[0], low[1]), high})
            if pair not in crossed and rng.random() > _OTHER_DOOR_SHARE:
                walls.append((start, end))
                continue
            length, half = abs(end - start), rng.uniform(*_DOOR) / 2
            margin, along = min(length / 2, half + _JAMB), (end - start) / length
            doors[pair] = door = start + along * rng.uniform(margin, length - margin)
            walls += [(start, door - along * half), (door + along * half, end)]

    route = [middle(cells[0])]
    for before, after in itertools.pairwise(cells):
        door, way = doors[frozenset({before, after})], complex(after[0] - before[0], after[1] - before[1])
        depths = (min(_DOORSTEP, abs(((middle(cell) - door) / way).real)) for cell in (before, after))
        route += [door + way * sign * depth for sign, depth in zip((-1, 1), depths, strict=True)]
    route = _without_repeats([*route, middle(cells[-1])])
    walls += _furniture(rng, corner(grid, grid), route)
    heading = cmath.phase(route[1] - route[0]) + rng.uniform(-0.4, 0.4)
    return FloorPlan(name, tuple(walls), tuple(route), heading)


def rearranged(plan: FloorPlan, seed: int) -> FloorPlan:
    """The same home on a later day. A third of its furniture has moved, and a box stands on the route if it can."""
    rng, legs = random.Random(f"later {seed}"), list(itertools.pairwise(plan.route))
    things = [wall for wall in plan.walls[1:] if len(wall) == 5 and wall[0] == wall[-1]]
    gone = rng.sample(things, len(things) // 3)
    added = _furniture(rng, plan.corners[1], list(plan.route))[: len(gone)]
    plan = replace(plan, walls=(*(wall for wall in plan.walls if wall not in gone), *added))
    for start, end in rng.choices(legs, k=_FURNITURE):
        centre = start + (end - start) * rng.random() + cmath.rect(rng.uniform(0, 0.3), rng.uniform(0, math.tau))
        from_ends = min(abs(centre - plan.route[end]) for end in (0, -1))
        if min(from_ends, _distance(centre, plan.segments)) > _ROUND_A_BOX:
            return replace(plan, walls=(*plan.walls, tuple(centre + _BOX / 2 * (1 + 1j) * 1j**at for at in range(5))))
    return plan


def _grid_lines(rng: random.Random, grid: int) -> list[float]:
    ranges = (_PASSAGE if index == 1 and rng.random() < _PASSAGE_SHARE else _ROOM for index in range(grid))
    return [0.0, *itertools.accumulate(rng.uniform(*limits) for limits in ranges)]


def _neighbours(cell: Cell, grid: int) -> list[Cell]:
    x, y = cell
    return [(a, b) for a, b in ((x + 1, y), (x, y + 1), (x - 1, y), (x, y - 1)) if 0 <= a < grid and 0 <= b < grid]


def _without_repeats(route: list[complex]) -> list[complex]:
    return [route[0], *(after for before, after in itertools.pairwise(route) if abs(after - before) > _JAMB)]


def _furniture(rng: random.Random, size: complex, route: list[complex]) -> list[Wall]:
    things: list[Wall] = []
    for index in range(_FURNITURE):
        centre = complex(rng.uniform(0, size.real), rng.uniform(0, size.imag))
        turn = cmath.rect(1, rng.uniform(0, math.pi))
        half = complex(rng.uniform(*_THING), rng.uniform(*_THING)) / 2 if index % 4 else complex(_POST, _POST) / 2
        is_clear = _distance(centre, list(itertools.pairwise(route))) > abs(half) + _OFF_ROUTE
        if is_clear and min(abs(centre - place) for place in route) > abs(half) + _OFF_TURN:
            things.append(tuple(centre + turn * at for at in (half, -half.conjugate(), -half, half.conjugate(), half)))
    return things


def _walkers(rng: random.Random, plan: FloorPlan) -> tuple[Walker, ...]:
    """Place one walker, wherever there is room for them to wait beside the route."""
    legs = list(itertools.pairwise(plan.route))
    for _ in range(200):
        start, end = rng.choice(legs)
        onto = start + (end - start) * rng.random()
        step = (end - start) / abs(end - start) * rng.choice([1j, -1j]) * rng.uniform(*_STEP_IN)
        has_room = all(_distance(onto + step * share / 5, plan.segments) > _ELBOW_ROOM for share in range(6))
        within = rng.uniform(*_WARNING)
        is_midway = abs(onto - plan.route[0]) > within + _UNDER_WAY and abs(onto - plan.route[-1]) > _UNDER_WAY
        if has_room and is_midway and _distance(onto + step, legs) > _WAITING:
            return (Walker(onto + step, onto, within),)
    return ()


def _distance(place: complex, segments: list[tuple[complex, complex]]) -> float:
    shares = ((start, end, ((place - start) / (end - start)).real) for start, end in segments)
    return min(abs(start + (end - start) * min(1.0, max(0.0, share)) - place) for start, end, share in shares)
