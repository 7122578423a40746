"""Times the default method beside each choice by hand, on the examples and the cliffs.

A time is that of the processor, less the program's start. A choice is cut off once it has taken
longer than the best so far. Exits with 1 if the default takes over 1.5 times as long as the best.
"""

import argparse
import json
import math
import sys
from dataclasses import dataclass
from pathlib import Path
from typing import Optional, Sequence

from common.commands import ROOT, Result, add_tarry_option
from common.errors import RunFailed
from common.tables import markdown
from measuring.measure import execute, hardware
from measuring.targets import judged, report
from measuring.workloads import FOLDER

MOST_RATIO = 1.5
# The start of a process varies by a good part of this, so shorter times count as equal.
LEAST_SECONDS = 0.02
# A run that ends repeats until it has taken this long, or this often.
SECONDS_OF_REPEATS = 1
MOST_RUNS = 3

METHODS = ("expadams", "vbdf", "hb", "dp5", "exprosenbrock")
ENGINES = ("transform", "contour", "chebyshev", "krylov", "shiftinvert")


@dataclass(frozen=True)
class Case:
    name: str
    model: Path
    settings: Sequence[str] = ()


def cases() -> list[Case]:
    models = [*sorted((ROOT / "examples").rglob("*.toml")),
              *sorted((FOLDER / "models/cliffs").glob("*.toml"))]
    space = FOLDER / "models/space"
    return [*(Case(f"{model.parent.name}/{model.stem}", model) for model in models),
            Case("space/t3", space / "t3.toml", ("--set", "domain.cells=216")),
            Case("space/t6", space / "t6.toml", ("--set", "domain.cells=1120"))]


def choices(has_domain: bool) -> dict[str, list[str]]:
    found = {method: ["-ts_type", method] for method in METHODS}
    for engine in ENGINES if has_domain else ():
        found[f"expadams, {engine}"] = ["-ts_type", "expadams", "-phi_type", engine]
    return found


@dataclass(frozen=True)
class Run:
    seconds: float
    result: Result


class Timer:
    def __init__(self, tarry: Path) -> None:
        self.tarry = str(tarry)
        self.start = min(execute([self.tarry, "--version"]).processor_seconds for _ in range(7))

    def time(self, case: Case, options: Sequence[str] = (), limit: Optional[float] = None) -> Run:
        command = [self.tarry, "run", str(case.model), "--no-output", "--json", *case.settings,
                   *options]
        processes = [execute(command, limit and self.start + limit)]
        seconds = processes[0].processor_seconds
        for _ in range(min(MOST_RUNS - 1, int(SECONDS_OF_REPEATS / seconds))):
            seconds = min(seconds, execute(command).processor_seconds)
        return Run(max(seconds - self.start, LEAST_SECONDS), json.loads(processes[0].output))


def best_by_hand(timer: Timer, case: Case, default: Run) -> tuple[str, float]:
    """Its name and its seconds, which are infinite if none is quicker than the default."""
    best = ("", math.inf)
    for name, options in choices("space" in default.result).items():
        limit = min(best[1], default.seconds)
        if limit <= LEAST_SECONDS:
            break
        try:
            seconds = timer.time(case, options, limit).seconds
        except RunFailed:  # It was cut off, or cannot serve this model.
            continue
        if seconds < limit:
            best = (name, seconds)
    return best


def add_options(parser: argparse.ArgumentParser) -> None:
    add_tarry_option(parser)
    parser.add_argument("--only", nargs="+", choices=[each.name for each in cases()],
                        metavar="MODEL", help="such as gallery/laser or cliffs/wave")


def run(arguments: argparse.Namespace) -> int:
    timer = Timer(arguments.tarry)
    rows = []
    verdicts = []
    for case in cases():
        if arguments.only and case.name not in arguments.only:
            continue
        default = timer.time(case)
        name, seconds = best_by_hand(timer, case, default)
        ratio = max(default.seconds / seconds, 1)
        rows.append({"model": case.name,
                     "auto ends with": "{method}, {engine}".format_map(default.result)
                     .removesuffix(", none"),
                     "quicker by hand": name, "auto: seconds": f"{default.seconds:#.3g}",
                     "over the best": f"{ratio:.2f}"})
        print(*rows[-1].values(), sep="; ", file=sys.stderr)
        verdicts.append(judged(ratio <= MOST_RATIO,
                               f"{case.name} within {MOST_RATIO:g} times the best", f"{ratio:.2f}"))
    print(f"{hardware()}\n\n{markdown(rows, text_columns=3)}\n")
    return report(verdicts)
