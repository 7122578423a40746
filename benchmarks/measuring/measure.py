"""Runs programs, and times them by the wall clock."""

import math
import os
import platform
import signal
import subprocess
import sys
import tempfile
import time
from dataclasses import dataclass, field
from pathlib import Path
from typing import Optional, Sequence

from common.commands import failure
from common.errors import RunFailed

from .programs import Answer, Program
from .search import find_tolerance
from .workloads import Problem, Workload

ONE_THREAD = {"OMP_NUM_THREADS": "1", "OPENBLAS_NUM_THREADS": "1"}
# Unless told otherwise, a program repeats until its runs have taken this long.
SECONDS_OF_REPEATS = 6
MOST_REPEATS = 25
# A search times a process this short three times, or noise would shape its curve.
BRIEF_SECONDS = 0.3


def hardware() -> str:
    processor = platform.machine()
    cpuinfo = Path("/proc/cpuinfo")
    for line in cpuinfo.read_text().splitlines() if cpuinfo.exists() else []:
        if line.startswith("model name"):
            processor = line.partition(":")[2].strip()
    return f"{processor}, {os.cpu_count()} processors, load {os.getloadavg()[0]:.1f}"


@dataclass(frozen=True)
class Process:
    output: str
    seconds: float
    # The peak of the largest process that it started. Linux counts from the fork, so this is never
    # below the size of this Python.
    megabytes: float
    processor_seconds: float = 0  # which other work on the machine hardly changes


class CutOff(RunFailed):
    """A program has used up the time that it was given."""


def execute(command: Sequence[str], most_processor_seconds: Optional[float] = None) -> Process:
    """Measures the times and the peak resident memory from start to exit."""
    def set_timer() -> None:  # It outlives the exec, and its signal ends the program.
        signal.setitimer(signal.ITIMER_PROF, most_processor_seconds or 0)

    with tempfile.TemporaryFile("w+") as output, tempfile.TemporaryFile("w+") as messages:
        start = time.perf_counter()
        process = subprocess.Popen(command, stdin=subprocess.DEVNULL, stdout=output,
                                   stderr=messages, env=os.environ | ONE_THREAD,
                                   preexec_fn=set_timer if most_processor_seconds else None)
        _, status, usage = os.wait4(process.pid, 0)
        seconds = time.perf_counter() - start
        process.returncode = os.waitstatus_to_exitcode(status)
        if process.returncode == -signal.SIGPROF:
            raise CutOff(f"{command[0]} was cut off after {seconds:.3g} s")
        if process.returncode != 0:
            messages.seek(0)
            raise failure(command, process.returncode, messages.read())
        output.seek(0)
        return Process(output.read(), seconds, usage.ru_maxrss * 1024 / 1e6,
                       usage.ru_utime + usage.ru_stime)


@dataclass
class Timing:
    """The runs of one command: their best times, and their worst memory."""

    program: Program
    problem: Problem
    tolerance: float
    runs: list[tuple[Answer, Process]] = field(default_factory=list)

    def run(self) -> None:
        process = execute(self.program.command(self.problem, self.tolerance))
        self.runs.append((self.program.read(self.problem, process.output), process))

    @property
    def answer(self) -> Answer:
        return self.runs[0][0]

    @property
    def inner_seconds(self) -> float:
        return min(answer.seconds for answer, _ in self.runs)

    @property
    def whole_seconds(self) -> float:
        return min(process.seconds for _, process in self.runs)

    @property
    def megabytes(self) -> float:
        return max(process.megabytes for _, process in self.runs)

    def seconds(self, workload: Workload) -> float:
        """By the clock that the workload's targets name."""
        return self.whole_seconds if workload.whole_process else self.inner_seconds

    def error(self, workload: Workload) -> float:
        return self.answer.solution.error_against(workload.reference)


@dataclass(frozen=True)
class Curve:
    """One program's search on one workload."""

    points: Sequence[Timing]
    chosen: Optional[Timing]  # None if no tolerance meets the error


def trace(program: Program, workload: Workload) -> Curve:
    points: dict[float, Timing] = {}

    def error_at(tolerance: float) -> float:
        timing = Timing(program, workload, tolerance)
        heading = f"{workload.label}, {program.name}, {program.setting(tolerance)}"
        try:
            timing.run()
        except RunFailed as failure:  # A loose tolerance may let the solution blow up.
            print(f"{heading}: {failure}", file=sys.stderr)
            return math.inf
        if timing.whole_seconds < BRIEF_SECONDS:
            timing.run()
            timing.run()
        print(f"{heading}: error {timing.error(workload):.1e} in {timing.answer.steps} steps, "
              f"{timing.seconds(workload):.3g} s", file=sys.stderr)
        points[tolerance] = timing
        return timing.error(workload)

    likely = workload.likely_tolerances.get(program.guide, workload.most_error)
    found = find_tolerance(error_at, workload.most_error, likely)
    return Curve([points[key] for key in sorted(points, reverse=True)],
                 None if found is None else points[found])


def repeat_in_turns(timings: Sequence[Timing], repeats: Optional[int]) -> None:
    """Taking turns lets a passing load strike all alike."""
    def wants_more(timing: Timing) -> bool:
        if repeats is not None:
            return len(timing.runs) < repeats
        spent = sum(process.seconds for _, process in timing.runs)
        return len(timing.runs) < 2 or (
            len(timing.runs) < MOST_REPEATS and spent < SECONDS_OF_REPEATS)

    while waiting := list(filter(wants_more, timings)):
        for timing in waiting:
            timing.run()
