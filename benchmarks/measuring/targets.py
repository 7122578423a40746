"""Judges measurements against their targets."""

import math
from dataclasses import dataclass
from enum import Enum
from typing import Mapping, Optional, Sequence

from .measure import Timing
from .workloads import Workload


class Outcome(Enum):
    MET = "met"
    MISSED = "MISSED"
    UNMEASURED = "NOT MEASURED"


@dataclass(frozen=True)
class Verdict:
    outcome: Outcome
    target: str
    finding: str

    def __str__(self) -> str:
        return f"{self.outcome.value}: {self.target} ({self.finding})"


def judged(success: bool, target: str, finding: str) -> Verdict:
    return Verdict(Outcome.MET if success else Outcome.MISSED, target, finding)


def report(verdicts: Sequence[Verdict]) -> int:
    """Prints them, and returns the benchmark's exit code."""
    if verdicts:
        print("## Targets\n", *(f"- {verdict}" for verdict in verdicts), sep="\n")
    return 0 if all(verdict.outcome is Outcome.MET for verdict in verdicts) else 1


def judge(workload: Workload, timings: Mapping[str, Optional[Timing]]) -> list[Verdict]:
    """`timings` has the programs that were asked for, with None for one that gave no result."""
    if "tarry" not in timings:
        return []
    tarry = timings["tarry"]
    if tarry is None:
        return [judged(False, f"{workload.label} to error {workload.most_error:g}",
                       "tarry reaches it at no tolerance tried")]
    verdicts = []
    for key, least in workload.least_speedups.items():
        target = f"{workload.label} at least {least:g} times as fast as {key}"
        if peer := timings.get(key):
            speedup = peer.seconds(workload) / tarry.seconds(workload)
            verdicts.append(judged(speedup >= least, target, f"{speedup:.2f}"))
        elif key in timings:
            verdicts.append(Verdict(Outcome.UNMEASURED, target, f"{key} gave no result"))
    if math.isfinite(workload.below_megabytes):
        verdicts.append(judged(tarry.megabytes < workload.below_megabytes,
                               f"{workload.label} below {workload.below_megabytes:g} MB",
                               f"{tarry.megabytes:.0f} MB"))
    if (key := workload.no_larger_than) in timings:
        target = f"{workload.label} in no more memory than {key}"
        if peer := timings[key]:
            verdicts.append(judged(tarry.megabytes <= peer.megabytes, target,
                                   f"{tarry.megabytes:.0f} MB against {peer.megabytes:.0f}"))
        else:
            verdicts.append(Verdict(Outcome.UNMEASURED, target, f"{key} gave no result"))
    return verdicts
