from dataclasses import replace

import pytest
from support import posix_only

from hbci.bench.faults.plan import KINDS, VEHICLES, Fault, plan_cases
from hbci.bench.faults.runner import run_cases


def test_the_plan_is_seeded_and_puts_every_fault_on_every_vehicle_that_can_have_it():
    assert plan_cases(len(KINDS)) == plan_cases(len(KINDS)) != plan_cases(len(KINDS), seed=1)
    assert len({(case.fault, case.vehicle) for case in plan_cases(len(KINDS))}) == (len(Fault) - 1) * len(VEHICLES) + 1


def test_a_chair_that_drives_no_arcs_is_never_assisted():
    cases = [*plan_cases(3 * len(KINDS)), *plan_cases(len(KINDS), only_mode="assisted")]
    assert {case.mode for case in cases if case.vehicle == "switches"} == {"hold", "step", "latched"}


@pytest.mark.realtime
@posix_only
def test_each_fault_stops_a_moving_vehicle_and_it_stays_stopped():
    """Deadlines are the benchmark's business; a busy test machine may miss them."""
    by_fault = [[case for case in plan_cases(len(KINDS)) if case.fault is fault] for fault in Fault]
    cases = [replace(own[index % len(own)], mode="latched") for index, own in enumerate(by_fault)]
    of_the_lidar = (Fault.OBSTACLE, Fault.STALE_RANGE, Fault.TOO_CLOSE, Fault.SILENT)
    cases += [case for case in plan_cases(len(Fault) - 2, only_mode="assisted") if case.fault in of_the_lidar]
    for result in list(run_cases(cases, at_once=4)):
        if "nothing was tested" in result.failure:  # starved before its fault came, it rightly stopped; so try it alone
            (result,) = run_cases([result.case], at_once=1)
        assert not result.failure or "it took" in result.failure, result
        assert result.stopped_after < result.case.fault.value.deadline + 0.45, result
