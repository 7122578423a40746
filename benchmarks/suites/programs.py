"""Times the C++ program examples/gray_scott.cpp beside the same equations as a model file, at 256².

Exits with 1 if the target is missed.
"""

import argparse
import json
import re
import statistics

from common.commands import ROOT
from common.errors import Missing, ScriptError
from common.tables import table
from measuring.measure import execute, hardware
from measuring.options import add_build_option, positive
from measuring.targets import judged, report

MOST_RATIO = 1.3
MOST_DIFFERENCE = 1e-6


def add_options(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("--repeats", type=positive, default=5, help="timed runs (default: 5)")
    add_build_option(parser)


def run(arguments: argparse.Namespace) -> int:
    example = arguments.build / "examples/gray_scott"
    if not example.is_file():
        raise Missing(f"{example} is missing; build with -DTARRY_BUILD_EXAMPLES=ON")
    commands = {
        "model file": [str(arguments.build / "tarry"), "run", "--json", "--no-output",
                       str(ROOT / "examples/gray-scott.toml"), "--set", "domain.cells=256"],
        "C++": [str(example), "-da_refine", "1"]}
    rounds = [list(map(execute, commands.values())) for _ in range(arguments.repeats)]

    model, program = rounds[0]
    observed = json.loads(model.output)["observe"]
    printed = dict(re.findall(r"(mean_\w) = (\S+)", program.output))
    if any(abs(float(printed[name]) - mean) > MOST_DIFFERENCE for name, mean in observed.items()):
        raise ScriptError(f"the program finds {printed}, and the model file {observed}")

    seconds = [statistics.median(each.processor_seconds for each in runs) for runs in zip(*rounds)]
    print(f"Processor time of a whole run, median of {arguments.repeats}\n{hardware()}\n")
    print(table(["Gray-Scott at 256²", "s", "peak MB"],
                ([name, f"{time:.2f}", f"{first.megabytes:.0f}"]
                 for name, time, first in zip(commands, seconds, rounds[0]))), end="\n\n")
    ratio = seconds[1] / seconds[0]
    return report([judged(ratio <= MOST_RATIO,
                          f"the program takes at most {MOST_RATIO} times as long as the model file",
                          f"{ratio:.2f}")])
