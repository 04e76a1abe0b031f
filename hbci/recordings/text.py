"""The text files that muse-lsl and the OpenBCI GUI record."""

import re
from pathlib import Path

import numpy as np

from hbci.channels import is_eeg
from hbci.errors import HbciError
from hbci.recordings.recording import Recording


def read_muse(path: Path) -> Recording:
    try:
        header, *lines = path.read_text(encoding="utf-8-sig").splitlines()
        names = [name.strip() for name in header.split(",")]
        if names[0] != "timestamps" or len(lines) < 2:
            raise ValueError("it needs a `timestamps` column and some samples")
        table = np.loadtxt(lines, delimiter=",", ndmin=2).T
        rate = 1 / np.polyfit(np.arange(table.shape[1]), table[0], 1)[0]
    except (OSError, ValueError) as error:
        raise HbciError(f"cannot read {path} as muse-lsl CSV; is it truncated? ({error})") from None
    rows = [row for row, name in enumerate(names) if row and is_eeg(name)]
    return Recording.from_array(path.name, table[rows], float(round(rate)), [names[row] for row in rows])


def read_openbci(path: Path) -> Recording:
    try:
        text = path.read_text(encoding="utf-8-sig")
        count, rate = (re.search(rf"^%{key} = ([\d.]+)", text, re.M) for key in ("Number of channels", "Sample Rate"))
        if not (count and rate):
            raise ValueError("its header gives no channel count or rate")
        lines = [line for line in text.splitlines() if line[:1].isdigit()]
        table = np.loadtxt(lines, delimiter=",", usecols=range(1, int(count[1]) + 1), ndmin=2).T
    except (OSError, ValueError) as error:
        raise HbciError(f"cannot read {path} as OpenBCI text; is it truncated? ({error})") from None
    return Recording.from_array(path.name, table, float(rate[1]), [f"EXG Channel {row}" for row in range(len(table))])
