"""Times a step of the plug-in examples/etdrk4.cpp beside one of expadams, on W3.

Exits with 1 if the target is missed.
"""

import argparse
import json
import statistics
from pathlib import Path

from common.errors import ScriptError
from common.tables import table
from measuring.measure import execute, hardware
from measuring.options import add_build_option, positive
from measuring.targets import judged, report
from measuring.workloads import FOLDER

MOST_RATIO = 3
FIXED = ("-ts_dt", "0.02")
RUNS = {"etdrk4": ("-ts_type", "etdrk4", *FIXED),
        "expadams, fixed steps": ("-ts_type", "expadams", *FIXED),
        "expadams, adaptive": ("-ts_type", "expadams", "-ts_rtol", "1e-8")}
# The difference between two ends leaves out the start of the process.
ENDS = (2, 12)


def step_seconds(build: Path, plugin: Path, options: tuple[str, ...]) -> float:
    short, long = (execute([str(build / "tarry"), "run", str(FOLDER / "models/w3.toml"), "--json",
                            "--no-output", "--set", f"time.end={end}", "--plugin", str(plugin),
                            *options]) for end in ENDS)
    steps = int(json.loads(long.output)["steps"] - json.loads(short.output)["steps"])
    return (long.processor_seconds - short.processor_seconds) / steps


def add_options(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("--repeats", type=positive, default=5, help="timed runs (default: 5)")
    add_build_option(parser)


def run(arguments: argparse.Namespace) -> int:
    plugin = arguments.build / "examples/etdrk4.so"
    if not plugin.exists():
        raise ScriptError(f"{plugin} is missing; build with -DTARRY_BUILD_EXAMPLES=ON")
    rounds = [[step_seconds(arguments.build, plugin, options) for options in RUNS.values()]
              for _ in range(arguments.repeats)]
    seconds = [statistics.median(times) for times in zip(*rounds)]
    print(f"Processor time for each step at 256², median of {arguments.repeats}\n{hardware()}\n")
    print(table(["method", "ms", "etdrk4 over it"],
                ([name, f"{1e3 * each:.2f}", f"{seconds[0] / each:.2f}"]
                 for name, each in zip(RUNS, seconds))), end="\n\n")
    return report([judged(seconds[0] <= MOST_RATIO * each,
                          f"a step of etdrk4 takes at most {MOST_RATIO} times one of {name}",
                          f"{seconds[0] / each:.2f}")
                   for name, each in zip(list(RUNS)[1:], seconds[1:])])
