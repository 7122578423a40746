"""Times ordinary models that once missed the fast paths, beside an older tarry.

Both programs have their defaults, and the times are those of whole processes. Exits with 1 if a
result is wrong, or a ratio falls short of its bound. The bounds are for commit db1f0db.
"""

import argparse
import json
import math
import tempfile
from dataclasses import dataclass
from pathlib import Path
from typing import Mapping, Union

from common.commands import Result, add_tarry_option
from common.tables import markdown
from measuring.measure import execute, hardware
from measuring.targets import Verdict, judged, report
from measuring.workloads import FOLDER

# The default tolerance of 1e-6 bounds the error of each step, and these add up.
MOST_ERROR = 2e-5
MOST_RUNS = 5
SECONDS_OF_REPEATS = 2


@dataclass(frozen=True)
class Cliff:
    """A run. Its values at the end are from the same grid, at an rtol of 1e-9 or less."""

    name: str
    least_speedup: float
    centre: float
    mean_square: float
    writes_files: bool = False

    def arguments(self, scratch: Path) -> list[str]:
        output = ["--output", str(scratch / "out")] if self.writes_files else ["--no-output"]
        return ["run", str(FOLDER / f"models/cliffs/{self.name}.toml"), *output]

    def error(self, result: Result) -> float:
        found = result["observe"]
        return float(max(abs(found["centre"] / self.centre - 1),
                         abs(math.sqrt(found["mean_square"] / self.mean_square) - 1)))


@dataclass(frozen=True)
class RootsCliff:
    """A search for the rightmost roots, of which `first` are checked."""

    name: str
    least_speedup: float
    first: tuple[complex, ...]

    def arguments(self, scratch: Path) -> list[str]:
        return ["roots", str(FOLDER / f"models/cliffs/{self.name}.toml"), "--no-output"]

    def error(self, result: Result) -> float:
        found = [complex(root["re"], root["im"]) for root in result["roots"]]
        if len(found) < len(self.first):
            return math.inf
        return max(abs(root / known - 1) for root, known in zip(found, self.first))


Case = Union[Cliff, RootsCliff]
CLIFFS: tuple[Case, ...] = (
    Cliff("plain", 0, 1.86340513, 1.94175553),
    Cliff("cross-diffusion", 20, 1.95908773, 1.84902021),
    Cliff("ginzburg-landau", 10, -0.94710567, 0.937011254),
    Cliff("drift", 8, 0.375384239, 0.150726132),
    Cliff("wave", 5, 0.00975683427, 6.71952772e-05),
    Cliff("schroedinger", 5, 0.39539685, 0.40270023),
    Cliff("snapshots", 5, 0.173590148, 0.0262721868, writes_files=True),
    Cliff("ten-delays", 4, 1.88107892, 1.67368411),
    RootsCliff("roots-3d", 3, (0.00123200843 + 1.65339134j, -0.103701519 + 1.70052414j)),
    Cliff("robin", 2.5, 2.3788402, 4.34738817),
    Cliff("gamma-kernel", 2, 1.01583589, 0.544327972),
    Cliff("prime-cells", 2, 1.86331187, 1.94160295),
    Cliff("box-kernel", 1.5, 1.52651991, 1.22873407),
    Cliff("pointwise-delay", 1.5, 0.67453117, 0.53817823),
    Cliff("long-delay", 0, 1.65066, 2.034622),
)


@dataclass(frozen=True)
class Run:
    seconds: float
    error: float
    megabytes: float


def measure(cliff: Case, program: Path) -> Run:
    with tempfile.TemporaryDirectory() as scratch:
        process = execute([str(program), *cliff.arguments(Path(scratch)), "--json"])
    return Run(process.seconds, cliff.error(json.loads(process.output)), process.megabytes)


def best_in_turns(cliff: Case, programs: Mapping[str, Path]) -> dict[str, Run]:
    runs: dict[str, list[Run]] = {name: [] for name in programs}
    for _ in range(MOST_RUNS):
        for name, program in programs.items():
            if sum(each.seconds for each in runs[name]) < SECONDS_OF_REPEATS:
                runs[name].append(measure(cliff, program))
    return {name: min(each, key=lambda run: run.seconds) for name, each in runs.items()}


def verdicts_on(cliff: Case, runs: Mapping[str, Run]) -> list[Verdict]:
    own = runs["tarry"]
    verdicts = [judged(own.error <= MOST_ERROR, f"{cliff.name} to error {MOST_ERROR:g}",
                       f"{own.error:.1e}")]
    if "older" in runs and cliff.least_speedup:
        ratio = runs["older"].seconds / own.seconds
        verdicts.append(judged(ratio >= cliff.least_speedup,
                               f"{cliff.name} {cliff.least_speedup:g} times as fast",
                               f"{ratio:.3g}"))
    return verdicts


def row_of(cliff: Case, runs: Mapping[str, Run]) -> dict[str, object]:
    own = runs["tarry"]
    row: dict[str, object] = {"model": cliff.name, "seconds": f"{own.seconds:#.3g}",
                              "error": f"{own.error:.1e}", "MB": f"{own.megabytes:.0f}"}
    if older := runs.get("older"):
        row |= {"older: seconds": f"{older.seconds:#.3g}", "older: error": f"{older.error:.1e}",
                "times as fast": f"{older.seconds / own.seconds:.3g}",
                "bound": f"{cliff.least_speedup:g}" if cliff.least_speedup else ""}
    return row


def add_options(parser: argparse.ArgumentParser) -> None:
    add_tarry_option(parser)
    parser.add_argument("--older", type=Path, metavar="FILE",
                        help="the tarry to compare with; without it only the results are judged")
    parser.add_argument("--only", nargs="+", choices=[each.name for each in CLIFFS],
                        metavar="MODEL", help="names from benchmarks/models/cliffs")


def run(arguments: argparse.Namespace) -> int:
    programs = {"tarry": arguments.tarry}
    if arguments.older:
        programs["older"] = arguments.older.resolve()
    rows = []
    verdicts = []
    for cliff in CLIFFS:
        if arguments.only and cliff.name not in arguments.only:
            continue
        runs = best_in_turns(cliff, programs)
        rows.append(row_of(cliff, runs))
        verdicts += verdicts_on(cliff, runs)
    print(f"{hardware()}\n\n{markdown(rows)}\n")
    return report(verdicts)
