"""What a Cyton writes to its own SD card: a counter and 24-bit counts in hexadecimal, and sometimes its motion."""

import re
from itertools import islice
from pathlib import Path

import numpy as np

from hbci.core.errors import HbciError
from hbci.core.settings import InputSettings
from hbci.core.textfiles import open_text
from hbci.inputs.counters import RULES, LossCounter
from hbci.inputs.files.recording import Recording
from hbci.inputs.files.spool import Spool

START = rb"(?:[%\0 \r\n][^\n]*\n|[0-9A-F]{8}\r?\n){0,8}[0-9A-F]{2}(?:,[0-9A-F]{6}){8}"
_ROW = re.compile(r"([0-9A-F]{2})((?:,[0-9A-F]{6}){8}|(?:,[0-9A-F]{6}){16})(?:,[0-9A-F]{4})*,?")
_ASIDE = re.compile(r"%.*|[0-9A-F]{8}|(?:[0-9A-F]{8},?)+|")  # the firmware's notes of times and overruns
_MICROVOLTS = 4.5e6 / 24 / (2**23 - 1)  # for each count, at the default gain
_USUAL_RATE, _BLOCK, _LONGEST_LINE = 250.0, 20_000, 4096


def read_sd_card(path: Path, stated: InputSettings) -> Recording:
    fs, channels, spool = stated.fs or _USUAL_RATE, 0, Spool(0)
    loss = LossCounter(RULES["cyton"], fs)
    with open_text(path) as file:
        lines = enumerate(iter(lambda: file.readline(_LONGEST_LINE), ""), start=1)
        while block := list(islice(lines, _BLOCK)):
            rows = []
            for number, line in block:
                row = _ROW.fullmatch(text := line.strip("\0\ufffdÿ \r\n"))
                if row and not channels:
                    spool = Spool(channels := row[2].count(","))
                if row and row[2].count(",") == channels:
                    rows.append([int(cell, 16) for cell in (row[1] + row[2]).split(",")])
                elif line.endswith("\n") and not _ASIDE.fullmatch(text):
                    raise HbciError(f"{path} line {number} is not a row of {channels} channels; mend or remove it")
            if rows:
                table = np.array(rows).T
                counts = (table[1:] + 2**23) % 2**24 - 2**23
                spool.append(loss.fill(counts * _MICROVOLTS, table[0].astype(float)).samples)
    guesses = [f"the rate of {fs:g} Hz, which is a Cyton's usual one; --fs overrules"] * (not stated.fs)
    names = tuple(f"EXG Channel {index}" for index in range(channels))
    return Recording(path.name, fs, names, spool.length, spool.read, format="OpenBCI SD card", guesses=guesses)
