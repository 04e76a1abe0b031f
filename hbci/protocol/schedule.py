"""Expands a protocol into one participant's trials, in the order that their seed gives."""

from collections.abc import Collection, Iterator, Sequence
from dataclasses import dataclass, replace
from itertools import count
from random import Random
from typing import Any

from hbci.core.errors import HbciError, unknown
from hbci.core.options import Parser, one_of, switch, text, whole
from hbci.protocol.draws import drawn
from hbci.protocol.file import Protocol
from hbci.protocol.model import Block, Step, Stimulus, Trial
from hbci.protocol.stimuli import SECONDS, Supplies, labels, stimuli_of
from hbci.protocol.tables import Table, Variables, array, checked, filled, inside, name, table, words

MAX_TRIALS, _MAX_STIMULI = 20_000, 300_000
_COMMON: dict[str, Parser[Any]] = {"vary": array(table), "draw": table, "when": name, "repeat": whole(0, 1000)}
_BLOCK: dict[str, Parser[Any]] = {
    "trials": array(name),
    "rounds": whole(1, MAX_TRIALS),
    "order": one_of("shuffled", "by round", "fixed"),
    "instructions": words,
    "rest": SECONDS,
    "practice": switch,
    "feedback": one_of("gaze", "answers", "none"),
}
_TRIAL: dict[str, Parser[Any]] = {"steps": array(table), "each_target": switch, "waits_for_flicker": switch}
_STEP: dict[str, Parser[Any]] = {
    "seconds": SECONDS,
    "show": array(table),
    "say": words,
    "keys": lambda keys: checked(keys, dict.fromkeys(table(keys), text)),
    "presses": whole(0, 100),
    "ask": one_of("number", "rating", "text"),
    "correct": words,
    "event": name,
    "labels": labels,
}

Run = tuple[str, Table, Variables]  # a block or a trial, once: its name, its table and its variables


@dataclass(frozen=True)
class Schedule:
    always: tuple[Stimulus, ...]  # shown behind every trial, and between them
    trials: tuple[Trial, ...]

    @property
    def stimuli(self) -> list[Stimulus]:
        return [*self.always, *(stimulus for trial in self.trials for stimulus in trial.stimuli)]

    @property
    def freqs(self) -> list[float]:
        """Those that flicker, or that a label names."""
        parts: list[Stimulus | Step] = [*self.stimuli, *(step for trial in self.trials for step in trial.steps)]
        named = {float(part.labels.get("frequency", 0)) for part in parts}
        return sorted((named | {stimulus.freq for stimulus in self.stimuli}) - {0})


def schedule(
    protocol: Protocol,
    seed: int,
    *,
    values: Variables | None = None,
    targets: Sequence[Variables] = (),
    wanted: Collection[str] = (),
) -> Schedule:
    """Every trial, checked. A calibration also gives `values`, each target's variables, and the `when`s it wants."""
    with inside(f"{protocol.name}.toml"):
        return _Planner(protocol, seed, targets, wanted).plan({**protocol.values, **(values or {})})


def _chosen(tables: Sequence[Table]) -> list[Table]:
    """Those with no `if`, or with one that is not false, 0 or empty."""
    return [{key: value for key, value in own.items() if key != "if"} for own in tables if own.get("if", True)]


class _Planner:
    def __init__(self, protocol: Protocol, seed: int, targets: Sequence[Variables], wanted: Collection[str]) -> None:
        self._protocol, self._targets, self._wanted = protocol, targets, wanted
        self._rng = Random(seed)
        self._supplies = Supplies(self._rng, protocol.folder)
        self._numbers, self._stimuli = count(1), 0

    def plan(self, values: Variables) -> Schedule:
        with inside("always"):
            always = self._show(filled(list(self._protocol.always), values))
        trials: list[Trial] = []
        for number, (block_name, block, variables) in enumerate(self._blocks(values), start=1):
            with inside(f"blocks.{block_name}"):
                trials += self._block(block_name, number, block, variables)
        if not trials:
            raise HbciError("it has no trials; add [blocks.NAME] and [trials.NAME]")
        return Schedule(always, tuple(trials))

    def _blocks(self, values: Variables) -> list[Run]:
        """In the file's order, but that those of one group change places at random."""
        runs = []
        for block_name, block in self._protocol.blocks.items():
            with inside(f"blocks.{block_name}"):
                runs += self._runs(name(block_name), table(block), values)
        for group in dict.fromkeys(str(block["group"]) for _, block, _ in runs if "group" in block):
            places = [place for place, (_, block, _) in enumerate(runs) if str(block.get("group")) == group]
            for place, run in zip(places, self._rng.sample([runs[p] for p in places], len(places)), strict=True):
                runs[place] = run
        return runs

    def _runs(self, own_name: str, own: Table, outer: Variables) -> list[Run]:
        """Once for each row of `vary`, and all that `repeat` times."""
        common = checked(filled({key: own[key] for key in own if key in _COMMON and key != "draw"}, outer), _COMMON)
        if "when" in common and common["when"] not in self._wanted:
            return []
        targets = self._targets if own.get("each_target") else [{}]
        if not targets:
            raise HbciError("each_target is for `hbci calibrate`, which knows the targets; list them in vary")
        rest = {key: value for key, value in own.items() if key == "draw" or key not in _COMMON}
        rows = [{**outer, **target, **row} for target in targets for row in common.get("vary", [{}])]
        return [(own_name, rest, row) for _ in range(common.get("repeat", 1)) for row in rows]

    def _with_draws(self, own: Table, variables: Variables) -> tuple[dict[str, Any], Variables]:
        with inside("draw"):
            draws = table(filled(own.get("draw", {}), variables))
        variables = {**variables, **drawn(draws, self._rng)}
        kept = {key: value for key, value in own.items() if key not in ("draw", "group")}
        # Steps are filled in one by one, since each may have variables of its own.
        return {key: value if key == "steps" else filled(value, variables) for key, value in kept.items()}, variables

    def _block(self, block_name: str, number: int, own: Table, variables: Variables) -> Iterator[Trial]:
        given, variables = self._with_draws(own, {"block": block_name, **variables})
        values, protocol = checked(given, _BLOCK), self._protocol
        kinds, rounds, order = values.pop("trials", ()), values.pop("rounds", 1), values.pop("order", "shuffled")
        if not kinds:
            raise HbciError('it needs trials = ["NAME"]')
        one: list[Run] = []
        for kind in kinds:
            if kind not in protocol.trials:
                raise unknown("trial", kind, protocol.trials)
            with inside(f"trials.{kind}"):
                one += self._runs(kind, table(protocol.trials[kind]), variables)
        if len(one) * rounds > MAX_TRIALS:
            raise HbciError(f"it has over {MAX_TRIALS} trials")
        runs = [run for _ in range(rounds) for run in (self._rng.sample(one, len(one)) if order == "by round" else one)]
        if order == "shuffled":
            self._rng.shuffle(runs)
        block = Block(block_name, number, **values)
        if protocol.long_break_every and number > 1 and (number - 1) % protocol.long_break_every == 0:
            block = replace(block, rest=max(block.rest, protocol.long_break))
        for kind, trial, row in runs:
            with inside(f"trials.{kind}"):
                yield self._trial(kind, block if number > 1 else replace(block, rest=0.0), trial, row)

    def _trial(self, kind: str, block: Block, own: Table, variables: Variables) -> Trial:
        if (number := next(self._numbers)) > MAX_TRIALS or self._stimuli > _MAX_STIMULI:
            raise HbciError(f"the study has over {MAX_TRIALS} trials or {_MAX_STIMULI} stimuli")
        given, variables = self._with_draws(own, {"number": number, **variables})
        values, steps = checked(given, _TRIAL), list[Step]()
        for index, step in enumerate(values.get("steps", ()), start=1):
            with inside(f"step {index}"):
                rows = checked(filled({"vary": step.get("vary", [{}])}, variables), _COMMON)["vary"]
                once = [filled({key: step[key] for key in step if key != "vary"}, {**variables, **row}) for row in rows]
                steps += map(self._step, _chosen(once))
        if not steps:
            raise HbciError("it needs steps")
        return Trial(number, kind, block, tuple(steps), values.get("waits_for_flicker", False))

    def _step(self, own: Table) -> Step:
        values = checked(own, _STEP)
        with inside("show"):
            step = Step(show=self._show(values.pop("show", ())), **values)
        if not (step.seconds or step.ask or (step.presses and step.keys)):
            raise HbciError("it would never end; give seconds, or keys and presses, or ask")
        if step.labels and not step.event:
            raise HbciError("its labels need an event to belong to; give event a name")
        if late := [stimulus for stimulus in step.show if step.seconds and stimulus.at >= step.seconds]:
            raise HbciError(f"its {late[0].kind} at {late[0].at:g} s would never be shown in {step.seconds:g} s")
        return step

    def _show(self, entries: Sequence[Table]) -> tuple[Stimulus, ...]:
        shown = tuple(stimulus for entry in _chosen(entries) for stimulus in stimuli_of(entry, self._supplies))
        self._stimuli += len(shown)
        return shown
