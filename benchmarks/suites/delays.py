"""Measures the cost of delays: hb beside dp5 on eleven problems, and links across ranks.

Exits with 1 if a target is missed.
"""

import argparse
import csv
import json
import re
import statistics
import tempfile
from dataclasses import dataclass
from pathlib import Path

from common.errors import ScriptError
from common.tables import table
from measuring.measure import execute, hardware
from measuring.options import add_build_option, positive
from measuring.programs import launcher
from measuring.targets import Verdict, judged, report
from measuring.workloads import FOLDER

MODELS = FOLDER / "models/delays"
TOLERANCE = 1e-10
MOST_EVALUATIONS = 330
MOST_ERROR = 10 * TOLERANCE

LINKS_PER_CELL = 100
# Longer than the longest delay, 2.5, so that the kept past has reached its full size.
END = 4
# Ten times the links may cost this much more, since they no longer fit in the caches.
MOST_GROWTH = 15
MOST_GROWTH_WITH_LENGTH = 1.05


@dataclass(frozen=True)
class Solve:
    evaluations: int
    error: float


@dataclass(frozen=True)
class Network:
    links: int
    end: float
    evaluations: int
    seconds: float
    megabytes: float


def exact_solution(model: Path) -> dict[str, str]:
    table = model.read_text().partition("[exact]")[2].partition("\n[")[0]
    return {name: " ".join(text.split())
            for name, text in re.findall(r'(\w+) = "+([^"]+)"+', table)}


def solve(tarry: Path, model: Path, method: str) -> Solve:
    """The error is the largest |error|/(1 + |y|) at the output times, which fall within steps."""
    exact = exact_solution(model)
    settings = [f"solver.method={method}", f"solver.rtol={TOLERANCE}", f"solver.atol={TOLERANCE}",
                "output.every=0.01",
                *(f"observe.error_{name}=abs({name} - ({value}))/(1 + abs({value}))"
                  for name, value in exact.items())]
    with tempfile.TemporaryDirectory() as scratch:
        folder = Path(scratch) / "run"
        done = execute([str(tarry), "run", str(model), "--json", "--output", str(folder),
                        *(word for setting in settings for word in ("--set", setting))])
        with (folder / "observations.csv").open() as rows:
            error = max(float(row[f"error_{name}"]) for row in csv.DictReader(rows)
                        for name in exact)
    return Solve(json.loads(done.output)["rhs_evaluations"], error)


def measure_methods(build: Path) -> list[Verdict]:
    models = sorted(MODELS.glob("*.toml"))
    hb, dp5 = ([solve(build / "tarry", model, method) for model in models]
               for method in ("hb", "dp5"))
    hb_all, dp5_all = (Solve(round(statistics.geometric_mean(s.evaluations for s in solves)),
                             max(s.error for s in solves)) for solves in (hb, dp5))
    names = [*(model.stem for model in models), "geometric mean, worst"]
    print(f"Evaluations, and the largest |error|/(1 + |y|), at rtol = atol = {TOLERANCE:g}\n")
    print(table(["problem", "hb", "error", "dp5", "error"],
                ([name, first.evaluations, f"{first.error:.1e}", second.evaluations,
                  f"{second.error:.1e}"]
                 for name, first, second in zip(names, [*hb, hb_all], [*dp5, dp5_all]))),
          end="\n\n", flush=True)
    return [judged(hb_all.evaluations <= MOST_EVALUATIONS,
                   f"hb takes at most {MOST_EVALUATIONS} evaluations in the geometric mean",
                   str(hb_all.evaluations)),
            judged(hb_all.error <= MOST_ERROR, f"hb errs by at most {MOST_ERROR:g}",
                   f"{hb_all.error:.1e}")]


def run_network(build: Path, links: int, end: float, repeats: int) -> Network:
    command = [*launcher(2), str(build / "examples" / "network"),
               "-cells", str(links // LINKS_PER_CELL), "-links", str(LINKS_PER_CELL),
               "-end", str(end)]
    runs = [execute(command) for _ in range(repeats)]
    count = re.search(r"after (\d+) evaluations", runs[0].output)
    if count is None:
        raise ScriptError(f"{' '.join(command)} printed no count of evaluations")
    return Network(links, end, int(count[1]), min(run.seconds for run in runs),
                   max(run.megabytes for run in runs))


def measure_links(build: Path, repeats: int) -> list[Verdict]:
    baseline = run_network(build, 2 * LINKS_PER_CELL, END, repeats)
    runs = [run_network(build, links, end, repeats)
            for links, end in ((10**5, END), (10**6, END), (10**6, 10 * END))]
    costs = [(run.seconds - baseline.seconds) / run.evaluations for run in runs]
    sizes = [run.megabytes - baseline.megabytes for run in runs]
    if min(costs) <= 0 or min(sizes) <= 0:
        raise ScriptError("a run took less than the baseline; repeat on a quiet machine")
    print(f"The network on 2 ranks, best of {repeats}, above a baseline of {baseline.links} links "
          f"({baseline.seconds:.2f} s, {baseline.megabytes:.1f} MB)\n{hardware()}\n")
    print(table(["links", "end", "evaluations", "ms for each", "peak MB of a rank"],
                ([run.links, run.end, run.evaluations, f"{1e3 * cost:.2f}", f"{size:.1f}"]
                 for run, cost, size in zip(runs, costs, sizes)), text_columns=0), end="\n\n")

    growths = (("ten times the links", "time", costs[1] / costs[0], MOST_GROWTH),
               ("ten times the links", "memory", sizes[1] / sizes[0], MOST_GROWTH),
               ("ten times the length", "memory", sizes[2] / sizes[1], MOST_GROWTH_WITH_LENGTH))
    return [judged(growth <= most, f"at {change}, at most {most:g} times the {what}",
                   f"{growth:.2f}") for change, what, growth, most in growths]


def add_options(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("--only", choices=("methods", "links"), help="run one of the two parts")
    parser.add_argument("--repeats", type=positive, default=3, help="timed runs (default: 3)")
    add_build_option(parser)


def run(arguments: argparse.Namespace) -> int:
    verdicts = []
    if arguments.only != "links":
        verdicts += measure_methods(arguments.build)
    if arguments.only != "methods":
        verdicts += measure_links(arguments.build, arguments.repeats)
    return report(verdicts)
