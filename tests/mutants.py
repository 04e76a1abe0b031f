"""Ends `make mutants`: fails unless every mutant that survived is explained in harmless_mutants.toml."""

import subprocess
import sys
import tomllib
from collections import Counter
from pathlib import Path


def mutmut(*words):
    return subprocess.check_output([sys.executable, "-m", "mutmut", *words], text=True).splitlines()


def change(name):
    """The function and what became of it, since a mutant's number changes with any edit."""
    diff = [line for line in mutmut("show", name) if line.startswith(("+", "-")) and line[1] not in "+-"]
    added = [line[1:].strip() for line in diff if line[0] == "+"] or ["without", *(line[1:].strip() for line in diff)]
    return f"{name.split('__mutmut')[0].replace('ǁ', '.').split('.')[-1]}: {' '.join(added)}"


if __name__ == "__main__":
    results = dict(line.strip().split(": ") for line in mutmut("results", "--all=true") if ": " in line)
    if "not checked" in results.values():
        sys.exit("the run did not finish")
    groups = tomllib.loads(Path(__file__).with_name("harmless_mutants.toml").read_text("utf-8"))["harmless"]
    survivors = [change(name) for name, outcome in results.items() if outcome not in ("killed", "timeout")]
    unexplained = [survivor for survivor in survivors if not any(survivor in group["mutants"] for group in groups)]
    print(dict(Counter(results.values())), f"{len(unexplained)} unexplained", *unexplained, sep="\n")
    sys.exit(bool(unexplained) or not results)
