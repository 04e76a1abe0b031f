"""Reads a text table of samples, a block at a time."""

import math
import re
from collections.abc import Generator, Iterator, Sequence
from contextlib import closing
from dataclasses import replace
from datetime import datetime
from itertools import chain, compress, groupby, islice
from pathlib import Path
from typing import TextIO

import numpy as np

from hbci.core.arrays import Floats
from hbci.core.channels import volts_per_unit
from hbci.core.errors import HbciError
from hbci.core.settings import MIN_RATE, InputSettings
from hbci.core.textfiles import open_text
from hbci.inputs.counters import CounterRule, LossCounter, with_gaps
from hbci.inputs.files import clocks
from hbci.inputs.files.layout import MIND_MONITOR, Layout, find_layout, split
from hbci.inputs.files.recording import Marker, Recording
from hbci.inputs.files.rows import MISSING, is_comment, number_in
from hbci.inputs.files.signals import marker_events
from hbci.inputs.files.spool import Spool
from hbci.inputs.roles import Roles, as_stated, assign_roles, is_doubtful, is_held, more_telling, names_time, plain

_LONGEST_LINE, _BLOCK_CELLS = 1_000_000, 300_000
_SPARE_SECONDS = 3600  # by which filled gaps may outweigh the samples
_MOST_LABELS, _LATE_ROWS = 50, 20  # words in a column; and rows that must end with a late column, to show it is one
_LARGEST = 1e30  # of a time or a count; beyond it, sums could overflow
Block = list[tuple[int, list[str]]]  # line numbers and cells


def read_table(path: Path, stated: InputSettings) -> Recording:
    with open_text(path) as file:
        layout = find_layout(path, list(islice(_lines(path, file), 200)))
    try:
        return _read(path, layout, stated)
    except _ExtraCellError:
        if not _has_late_column(path, layout):
            raise
    recording = _read(path, replace(layout, names=[*layout.names, "Marker"]), stated)
    return replace(
        recording, guesses=[*recording.guesses, "the unnamed last column holds markers; --markers overrules"]
    )


class _ExtraCellError(HbciError):
    pass


def _has_late_column(path: Path, layout: Layout) -> bool:
    """Whether every row from some line on has one cell more than the header names, as muse-lsl can write."""
    with open_text(path) as file:
        lines = (
            line for line in islice(_lines(path, file), layout.first_line, None) if line.strip() and line[-1] == "\n"
        )
        widths = groupby(len(split(line, layout.delimiter)) for line in lines)
        runs = [(width, sum(1 for _ in run)) for width, run in islice(widths, 3)]
    return [width - len(layout.names) for width, _ in runs] == [0, 1] and runs[1][1] >= _LATE_ROWS


def _read(path: Path, layout: Layout, stated: InputSettings) -> Recording:
    with closing(_blocks(path, layout)) as blocks:
        if not (first := next(blocks, None)):
            raise HbciError(f"{path} is truncated: it has no whole row of samples")
        table = _Table(path, layout, first, stated)
        for block in chain([first], blocks):
            table.add(block)
    return table.recording()


def _lines(path: Path, file: TextIO) -> Iterator[str]:
    while line := file.readline(_LONGEST_LINE):
        if len(line) == _LONGEST_LINE:
            raise HbciError(f"{path} has a line over the limit of 1 MB; put samples in rows, not columns")
        yield line


def _blocks(path: Path, layout: Layout) -> Generator[Block, None, None]:
    with open_text(path) as file:
        lines = islice(enumerate(_lines(path, file), start=1), layout.first_line, None)
        while block := list(islice(lines, max(2500, _BLOCK_CELLS // layout.width))):
            if rows := list(_rows(path, layout, block)):
                yield rows


def _rows(path: Path, layout: Layout, lines: Sequence[tuple[int, str]]) -> Iterator[tuple[int, list[str]]]:
    for number, line in lines:
        cells = split(line, layout.delimiter)
        is_cut = not line.endswith("\n") and len(cells) < layout.width
        if is_cut or is_comment(line) or not line.strip(' \t\r\n,;|"\x1a') or cells == layout.names:
            continue
        if len(cells) > max(layout.width, len(layout.names)) and any(c.strip() for c in cells[layout.width :]):
            raise _ExtraCellError(f"{path} line {number} has more cells than the lines before it; mend or remove it")
        yield number, cells


def _cell(row: tuple[int, list[str]], column: int) -> str:
    return row[1][column] if column < len(row[1]) else ""


def _openbci_channels(layout: Layout, sample: Floats) -> int:
    """Guess the count that old headers omit: 4, 8 or 16, after the index and before up to 3 of motion and 2 of time."""
    if layout.width > 16:
        return 16 if layout.width > 19 or layout.rate == 125 or not any(map(is_held, sample[9:12])) else 8
    return 4 if layout.width < 9 or (layout.width <= 11 and layout.rate != 250) else 8


class _Table:
    def __init__(self, path: Path, layout: Layout, first: Block, stated: InputSettings) -> None:
        self._path, self._layout, self._decimal_marks, self._stated = path, layout, set[str](), stated
        width = max(layout.width, len(layout.names))
        self._names = layout.names + [f"column {column + 1}" for column in range(len(layout.names), width)]
        self._clocks = {c for c in range(width) if names_time(self._names[c]) and ":" in _cell(first[0], c)}
        sample = np.array([self._numbers(first[:4000], column) for column in range(width)])
        self._roles = as_stated(self._assign(sample), self._names, stated)
        if not self._roles.eeg:
            raise HbciError(f"{path} has no EEG column among {', '.join(self._names[:12])}; name them like O1 or EEG1")
        first = [row for row in first if not self._is_event(row)]
        self._started = next(filter(None, (self._date(first, column) for column in self._roles.times)), None)
        rates = ((column, self._measure(first, column)) for column in self._roles.times)
        self._time: int | None
        self._time, (measured, self._unit) = next(((c, found) for c, found in rates if found), (None, (0.0, 1.0)))
        rule, expected = self._counter_rule(sample), stated.fs or layout.rate
        if expected and self._roles.counter is not None:  # samples that the counter shows to be lost took time too
            lost = LossCounter(rule, expected).missing_before(self._numbers(first, self._roles.counter)).mean()
            measured = min(measured, measured * (1 + float(lost)), key=lambda rate: abs(rate - expected))
        self._fs, self._guesses, self._doubts = clocks.settled_rate(path, stated.fs, layout.rate, measured)
        if not expected and (by_mains := clocks.rate_by_mains(sample[self._roles.eeg], self._fs)):
            self._guesses = [f"the rate of {by_mains:g} Hz, from the mains line; --fs overrules"]
            self._doubts.append(
                f"its times say {self._fs:g} Hz, so {1 - self._fs / by_mains:.1%} of it seems to be lost"
            )
            self._fs = by_mains
        if not self._roles.markers:
            self._find_labels(first, sample)
        self._loss = LossCounter(rule, self._fs)
        self._spool, self._markers = Spool(len(self._roles.eeg)), list[Marker]()
        self._spare = min(_SPARE_SECONDS * self._fs, clocks.SPARE_VALUES / len(self._roles.eeg))  # samples
        self._last_time, self._last_codes = np.nan, dict.fromkeys(self._roles.markers, "")

    def add(self, rows: Block) -> None:
        is_sample = np.array([not self._is_event(row) for row in rows] if self._roles.markers else [True] * len(rows))
        block = list(compress(rows, is_sample))
        missing = self._missing_before(block) if block else np.zeros(0)
        # A row that holds only an event stands for the sample after it.
        places = self._spool.length + np.append(np.arange(len(block)) + missing.cumsum(), len(block) + missing.sum())
        places = places[is_sample.cumsum() - is_sample]
        for column, before in self._last_codes.items():
            codes = [_cell(row, column) for row in rows]
            for row, code in marker_events(codes, before, self._names[column]):
                parts = code.split(":") if re.fullmatch(r"[\d:]+", code) else [code]  # OpenViBE joins codes so
                self._markers += [Marker(places[row] / self._fs, 0.0, part) for part in parts]
            self._last_codes[column] = codes[-1]
        if block:
            samples = np.array([self._samples(block, column) for column in self._roles.eeg])
            self._spool.append(with_gaps(samples, missing).samples)

    def recording(self) -> Recording:
        eeg, spool = self._roles.eeg, self._spool
        unit = self._layout.unit or self._names[eeg[0]].replace("[", "(").partition("(")[2].strip(")] ")
        ignored = tuple(name for column, name in enumerate(self._names) if column not in eeg and name)
        names, guesses = tuple(self._names[column] for column in eeg), [*self._roles.guesses, *self._guesses]
        bare = Recording(self._path.name, self._fs, names, spool.length, spool.read, volts_per_unit(unit))
        marked = replace(bare, format=self._layout.program, ignored=ignored, markers=sorted(self._markers))
        return replace(marked, guesses=guesses, doubts=self._doubts, started=self._started)

    def _find_labels(self, block: Block, sample: Floats) -> None:
        """A column of a few lasting words holds the markers if each has a plain meaning, and otherwise may."""
        for column in set(np.flatnonzero(np.isnan(sample).any(axis=1)).tolist()) - {*self._roles.eeg}:
            runs = [word for word, _ in groupby(_cell(row, column).strip().lower() for row in block)]
            if not (1 < len(runs) < len(block) / 20 and any(word.isalpha() for word in runs)):
                continue
            if all(re.fullmatch(r"rest|idle|[\d.,]+ ?hz", word) for word in runs):
                self._roles.markers = [column]
                self._guesses.append(f"{self._names[column]} holds the markers; --markers names another")
                return
            if len(set(runs)) <= _MOST_LABELS and runs[0] not in MISSING:
                self._doubts.append(f"a column looks like labels; to use it, give --markers {self._names[column]!r}")

    def _is_event(self, row: tuple[int, list[str]]) -> bool:
        if _cell(row, self._roles.eeg[0]) or any(_cell(row, column) for column in self._roles.eeg):
            return False
        return any(math.isnan(number_in(code)) for c in self._roles.markers if (code := _cell(row, c).strip()))

    def _missing_before(self, block: Block) -> Floats:
        missing: Floats = np.zeros(len(block))
        if self._roles.counter is not None:
            missing = self._loss.missing_before(self._numbers(block, self._roles.counter))
        if self._time is not None:
            times = np.append(self._last_time, self._numbers(block, self._time) * self._unit)
            jumps, self._last_time = np.nan_to_num(np.diff(times)), times[-1]
            if self._time in self._clocks:  # which may have no date, or no hour either
                wraps = [jumps < -86400 + 60, (jumps > -3600) & (jumps < -3600 + 60)]
                jumps = np.select(wraps, [jumps + 86400, jumps + 3600], jumps)
            if jumps.min() < -clocks.LONG_GAP:
                self._note_backwards(block[jumps.argmin()][0], -jumps.min())
                self._time = None
            elif jumps.max() > clocks.LONGEST_JUMP:
                line = block[jumps.argmax()][0]
                raise HbciError(f"{self._path} jumps {jumps.max():.0f} s at line {line}; split it there")
            else:
                lost = clocks.lost_before(np.append(0, jumps.cumsum()), self._fs)[1:]
                missing = np.where(lost > 0, lost, missing)
        self._spare += len(block) - missing.sum()
        if self._spare < 0:
            raise HbciError(f"{self._path} has far more gaps than samples by line {block[-1][0]}; split it at the gaps")
        return missing

    def _note_backwards(self, line: int, seconds: float) -> None:
        fact = f"times go backwards by {seconds:.4g} s at line {line}"
        if not self._stated.fs:
            raise HbciError(f"{self._path}: its {fact}; sort or split it, or give --fs to join the rows as they stand")
        self._doubts.append(f"its {fact}, so from there on the rows are joined as they stand")

    def _assign(self, sample: Floats) -> Roles:
        layout = self._layout
        if layout.is_openbci and (count := min(layout.channels or _openbci_channels(layout, sample), len(sample) - 1)):
            self._names[1 : count + 1] = [f"EXG Channel {index}" for index in range(count)]
            markers = [column for column, name in enumerate(self._names) if plain(name) == "markerchannel"]
            guesses = [f"{count} channels, by the columns; --montage with a name for every column overrules"]
            times = [column for column, values in enumerate(sample) if values[0] > 1e9]
            return Roles([*range(1, count + 1)], times, 0, markers, guesses * (not layout.channels))
        if self._stated.board or (not (layout.names or layout.has_index) and len(sample) >= 7):
            from hbci.inputs.files.brainflow import brainflow_roles

            board, names_all = self._stated.board, len(self._stated.montage) == len(sample)
            if not names_all and (roles := brainflow_roles(self._path, layout, sample, self._names, board)):
                return roles
        roles, telling = assign_roles(layout.names, sample), list(sample)
        unsure = roles.eeg if layout.names and not roles.guesses else range(len(sample))
        if not (doubtful := [column for column in unsure if is_doubtful(self._names[column], sample[column])]):
            return roles
        for block in _blocks(self._path, layout):
            for column in doubtful:
                telling[column] = more_telling(telling[column], self._numbers(block, column))
        return assign_roles(layout.names, telling)

    def _date(self, block: Block, column: int) -> datetime | None:
        if block and column in self._clocks:
            return clocks.date_in(_cell(block[0], column))
        return clocks.unix_start(self._numbers(block, column))

    def _measure(self, block: Block, column: int) -> tuple[float, float] | None:
        times = self._numbers(block, column)
        known = times[np.isfinite(times)]
        unit = 1.0 if column in self._clocks else clocks.unix_unit(known)
        steps, in_seconds = np.diff(known) * (unit or 1), unit == 1
        if unit and len(known) > 2 and (step := np.median(steps)) > 2 / MIN_RATE and steps.min() >= 0:
            pace = "one row a second" if round(step, 1) == 1 else f"{1 / step:.3g} rows a second"
            is_muse = self._layout.program == MIND_MONITOR
            remedy = "in Mind Monitor, set the recording interval to Constant" if is_muse else "export every sample"
            raise HbciError(f"{self._path} has {pace}, too slow for EEG, which needs {MIN_RATE:g} or more; {remedy}")
        return clocks.measured_rate(times, self._names[column], in_seconds=in_seconds)

    def _counter_rule(self, sample: Floats) -> CounterRule | None:
        """Infer how the packet counter counts, with its range from where it wraps. None unless it plainly counts."""
        counter = np.zeros(2) if self._roles.counter is None else np.nan_to_num(sample[self._roles.counter])
        steps = np.diff(counter)
        if not steps.size or (step := int(np.median(steps))) < 1 or np.mean(steps == step) < 0.8:
            return None
        return CounterRule(int(counter.max() - counter.min()) + step if (steps < 0).any() else 2**62, step)

    def _numbers(self, block: Block, column: int) -> Floats:
        cells = [_cell(row, column) for row in block]
        if column in self._clocks:
            return np.array([clocks.clock_in(cell) for cell in cells])
        try:
            values = np.array(cells, float)
        except ValueError:
            values = np.array([number_in(cell) for cell in cells])
        return np.where(np.abs(values) < _LARGEST, values, np.nan)

    def _samples(self, block: Block, column: int) -> Floats:
        if short := [number for number, cells in block if len(cells) <= column]:
            raise HbciError(f"{self._path} line {short[0]} is cut short; mend or remove it")
        cells = [cells[column] for _, cells in block]
        text = "\n".join(cells)
        self._decimal_marks |= {mark for mark in ".," if mark in text}
        if len(self._decimal_marks) > 1:
            raise HbciError(f"{self._path} has both points and commas in its numbers; leave out thousands separators")
        try:
            return np.array(text.replace(",", ".").split("\n"), float)
        except ValueError:
            values = np.array([number_in(cell) for cell in cells])
        for row in np.flatnonzero(np.isnan(values)).tolist():
            if (cell := cells[row].strip()).lower() not in MISSING:
                raise HbciError(f"{self._path} line {block[row][0]}: {cell[:30]!r} is not a number; mend it")
        return values
