"""Measures the peak memory of each rank, on a model whose points all read the past of one place.

Exits with 1 if the largest is over 1.3 times the mean, or if the result is not that of one rank.
The ranks may outnumber the processors. It needs GNU time.
"""

import argparse
import shutil
import statistics
import tempfile
from pathlib import Path

from common.commands import add_tarry_option, result_of
from common.errors import Missing
from common.tables import markdown
from measuring.measure import hardware
from measuring.options import positive
from measuring.programs import launcher
from measuring.targets import judged, report
from measuring.workloads import FOLDER

MODEL = FOLDER / "models/beacon.toml"
MOST_OVER_MEAN = 1.3
ROUNDING = 1e-12


def measure(tarry: Path, ranks: int) -> tuple[float, list[float]]:
    """The observation, and each rank's megabytes."""
    if (time := shutil.which("time")) is None:
        raise Missing("there is no GNU time")
    with tempfile.TemporaryDirectory() as scratch:
        peaks = Path(scratch) / "peaks"
        result = result_of([*launcher(ranks, may_share_processors=True),
                            time, "--append", "--output", peaks, "--format", "%M",
                            tarry, "run", MODEL, "--no-output"])
        megabytes = [int(line) * 1024 / 1e6 for line in peaks.read_text().split()]
    return result["observe"]["average"], megabytes


def add_options(parser: argparse.ArgumentParser) -> None:
    add_tarry_option(parser)
    parser.add_argument("--ranks", type=positive, default=8, help="(default: 8)")


def run(arguments: argparse.Namespace) -> int:
    alone, _ = measure(arguments.tarry, 1)
    together, megabytes = measure(arguments.tarry, arguments.ranks)
    largest, mean = max(megabytes), statistics.mean(megabytes)
    row = {"model": MODEL.stem, "ranks": arguments.ranks, "largest MB": f"{largest:.0f}",
           "mean MB": f"{mean:.0f}", "ratio": f"{largest / mean:.2f}"}
    print(f"{hardware()}\n\n{markdown([row])}\n")
    difference = abs(together / alone - 1)
    return report([
        judged(largest <= MOST_OVER_MEAN * mean,
               f"the largest rank within {MOST_OVER_MEAN:g} times the mean memory",
               f"{largest / mean:.2f}"),
        judged(difference <= ROUNDING, "the result of one rank", f"{difference:.1e}")])
