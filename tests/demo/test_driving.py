"""A simulated person who drives."""

import pytest
from support import running


@pytest.mark.realtime
def test_demo_drives_says_what_it_intends_and_sums_up():
    with running("demo", "--headless", "--duration", 12) as process:
        out, err = process.communicate()
    assert process.returncode == 0, err
    assert "command forward" in out and "going forward" in out
    summary = out.split("Summary")[1]
    assert "assisted " in summary and "distance          0.0 m" not in summary
