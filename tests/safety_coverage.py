"""`make safety`: fails unless the safety code's own tests take every branch of it."""

import subprocess
import sys
import tomllib
from pathlib import Path

if __name__ == "__main__":
    listed = tomllib.loads(Path("pyproject.toml").read_text("utf-8"))["tool"]["mutmut"]
    code = ",".join(path.replace("hbci/commands/", "commands/") for path in listed["only_mutate"])
    run = ["run", "--branch", f"--include={code}", "-m", "pytest", "-q", *listed["pytest_add_cli_args_test_selection"]]
    for words in (run, ["report", "--show-missing", "--fail-under=100"]):
        if status := subprocess.call([sys.executable, "-m", "coverage", *words]):
            sys.exit(status)
