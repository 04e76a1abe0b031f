"""Looking back over a folder of logs, and its cap."""

import os
import shutil
from datetime import datetime

import numpy as np
from support import ROOT

from hbci.commands.menu.alarm import CALL
from hbci.core.channels import Stream
from hbci.inputs.files import log_records as records
from hbci.runtime.log_cap import prune
from hbci.runtime.usage import days_in

MINUTE = records.samples_record(np.zeros((1, 6000)))


def write_log(path, started, *lines, **settings):
    header = records.header(Stream(100, ("Oz",)), settings) | {"started": started.astimezone().isoformat()}
    path.write_bytes(b"".join(map(records.line, (header, *lines))))
    os.utime(path, (0, 0))
    return path


def moving(speed, held_back=""):
    return {"device": {"held_back": held_back, "by": "rider", "motion": [speed, 0]}, "t": 0}


def a_ride(path, started, **settings):
    command = [{"event": "Commanded", "command": "forward"}, {"waited": 1.5, "t": 0}]
    halts = [moving(0, "obstacle 0.48 m ahead"), moving(0.1), moving(0, "obstacle 0.5 m ahead"), moving(0.1)]
    fault = [{"control": "fault", "reason": "bad EEG for 10 s: a pop"}, moving(0, "bad EEG for 10 s: a pop")]
    lines = [{"control": "arm", "reason": ""}, *command, moving(-0.2), MINUTE, *halts, *fault, {"alarm": CALL.notice}]
    return write_log(path, started, *lines, MINUTE, MINUTE, **settings)


def test_each_day_gets_its_own_share_and_a_clip_is_not_counted_twice(cli, tmp_path):
    a_ride(tmp_path / "run-1.hbcilog", late := datetime(2027, 3, 1, 23, 58))
    a_ride(tmp_path / "run-2.hbcilog", late, clip=True)
    (tmp_path / "run-3.hbcilog").write_text("junk\n")
    result = cli("info", tmp_path)
    assert [line.split(maxsplit=6) for line in result.out.splitlines()[1:]] == [
        ["2027-03-01", "0.03", "12.0", "1", "1.5", "1", "obstacle ahead ×2, bad EEG ×1"],
        ["2027-03-02", "0.02", "0.0", "0", "-", "0", "none"],
    ]
    assert "run-3.hbcilog is damaged" in result.err
    assert len(list(tmp_path.iterdir())) == 3


def test_a_log_of_the_first_release_is_summed_up(tmp_path):
    shutil.copy(ROOT / "tests/stored/0.1.0/run.hbcilog", tmp_path)
    ((day,), notes) = (found := days_in(tmp_path))[0].values(), found[1]
    assert (round(day.seconds), day.commands > 0, day.metres > 0, notes) == (35, True, True, [])


def test_the_cap_deletes_only_the_oldest_of_hbcis_own_logs_and_keeps_their_days(tmp_path):
    names = ["run-20270301T120000-7-keep", *(f"run-2027030{day}T120000-7" for day in range(2, 6))]
    for number, name in enumerate(names, start=1):
        log = a_ride(
            tmp_path / f"{name}.hbcilog", datetime(2027, 3, number, 12), **{"clip": True} if number == 2 else {}
        )
    before = days_in(tmp_path)
    assert prune(tmp_path, 4.5 * log.stat().st_size) == ""
    assert sorted(path.stem for path in tmp_path.glob("*.hbcilog")) == names[:2] + names[3:]
    (tmp_path / f"{names[0]}.hbcilog").rename(tmp_path / "mine.hbcilog")  # which must not count twice
    log.touch()  # as another run's is
    assert "over --log-cap" in prune(tmp_path, 1)
    assert (log.exists(), days_in(tmp_path)) == (True, before)


def test_nothing_is_deleted_if_its_days_cannot_be_kept(tmp_path):
    log = a_ride(tmp_path / "run-20270301T000000-7.hbcilog", datetime(2027, 3, 1))
    (tmp_path / "usage.json").write_text('{"format": "hbci-usage", "version": 2}')
    assert ("newer hbci" in prune(tmp_path, 1), log.exists()) == (True, True)
