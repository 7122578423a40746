"""The Markdown tables, and the CSV of work against precision."""

import csv
from pathlib import Path
from typing import Optional, Sequence

from common.tables import markdown

from .measure import Curve, Timing
from .workloads import Workload


def name_of(timing: Timing) -> str:
    method = timing.answer.method
    return f"{timing.program.name} ({method})" if method else timing.program.name


def cost_columns(timing: Timing) -> dict[str, str]:
    return {"steps": str(timing.answer.steps), "runs": str(len(timing.runs)),
            "in-process s": f"{timing.inner_seconds:#.3g}",
            "whole s": f"{timing.whole_seconds:#.3g}", "peak MB": f"{timing.megabytes:.0f}"}


def clock_of(workload: Workload) -> str:
    return "whole" if workload.whole_process else "in-process"


def workload_table(workload: Workload, timings: Sequence[Timing], tarry: Optional[Timing]) -> str:
    rows = []
    for timing in timings:
        row = {"program": name_of(timing), "setting": timing.program.setting(timing.tolerance),
               "error": f"{timing.error(workload):.1e}", **cost_columns(timing)}
        if tarry:
            ratio = timing.seconds(workload) / tarry.seconds(workload)
            row[f"{clock_of(workload)} / tarry's"] = f"{ratio:.2f}"
        rows.append(row)
    return markdown(rows)


def write_curves(path: Path, curves: Sequence[tuple[Workload, Curve]]) -> None:
    """`seconds` is by the clock of the workload's targets."""
    with path.open("w", newline="") as file:
        writer = csv.writer(file)
        writer.writerow(["workload", "summary", "most_error", "clock", "program", "setting",
                         "chosen", "error", "steps", "runs", "seconds", "in_process_seconds",
                         "whole_seconds", "megabytes"])
        writer.writerows(
            [workload.label, workload.summary, workload.most_error, clock_of(workload),
             point.program.name, point.program.setting(point.tolerance), int(point is curve.chosen),
             point.error(workload), point.answer.steps, len(point.runs), point.seconds(workload),
             point.inner_seconds, point.whole_seconds, point.megabytes]
            for workload, curve in curves for point in curve.points)
