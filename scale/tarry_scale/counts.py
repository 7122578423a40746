"""Counts what the ranks compute and send in a step."""

import os
import re
from pathlib import Path

from .errors import Failure
from .job import Job, Row
from .request import Request

LONGEST_STEP = "-ts_adapt_dt_max"
# With fewer, the ways in which the two runs end would outweigh the steps between.
FEWEST_STEPS = 5


def same_steps(request: Request, description: str) -> list[str]:
    """The words by which a run that ends early takes the steps of the whole run. By default an
    adaptive step is at most a twentieth of the run, however short that is."""
    times = re.search(r"^ +time +from (\S+) to (\S+)", description, re.MULTILINE)
    given = [*request.words, Path(request.model).read_text(errors="replace"),
             os.environ.get("PETSC_OPTIONS", "")]
    if not times or "adaptive steps" not in description or LONGEST_STEP in " ".join(given):
        return []
    return [LONGEST_STEP, repr((max(float(times[2]), request.count[1]) - float(times[1])) / 20)]


def counted(job: Job) -> Row:
    """The most of any rank. The difference of two runs cancels the start of the method."""
    short, long = (job.solve(f"end-{end:g}", "--no-output", "-ts_max_time", repr(end))
                   for end in job.request.count)
    steps = long.attempts - short.attempts
    if steps < FEWEST_STEPS:
        raise Failure(f"--count needs at least {FEWEST_STEPS} steps between its times, and found "
                      f"{max(steps, 0)}; move them apart")

    def in_a_step(column: str, *event: str) -> float:
        before, after = (run.log.by_rank(column, "Steps", *event) for run in (short, long))
        return max(late - early for early, late in zip(before, after)) / steps

    row = long.identity() | {"steps": steps}
    row |= {column: in_a_step(column) for column in ("flops", "messages", "bytes", "reductions")}
    row |= {f"transform_{column}": in_a_step(column, "TarryTransform")
            for column in ("messages", "bytes")}
    return row | long.memory()
