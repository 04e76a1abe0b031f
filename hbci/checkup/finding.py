"""The outcome of one test."""

from dataclasses import dataclass
from enum import StrEnum


class Grade(StrEnum):
    OK = "ok"
    WARN = "WARN"
    FAIL = "FAIL"


@dataclass(frozen=True)
class Finding:
    grade: Grade
    topic: str
    saw: str
    remedy: str = ""

    def __str__(self) -> str:
        remedy = f"\n{'':18}-> {self.remedy}" if self.grade is not Grade.OK and self.remedy else ""
        saw = self.saw.replace("\n", f"\n{'':18}")
        return f"{self.grade:<5} {self.topic:<11} {saw}{remedy}"


def graded(value: float, warn_above: float, fail_above: float) -> Grade:
    return Grade.FAIL if value > fail_above else Grade.WARN if value > warn_above else Grade.OK
