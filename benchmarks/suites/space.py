"""Times domain.accuracy = 1e-6 beside Dedalus and beside order 2, against the PDE's own solution.

tarry's time includes every trial run, and the others have their resolution picked by hand. Exits
with 1 if an error is above 1e-6, or a ratio falls short of its bound.
"""

import argparse
import json
import math
import re
import tempfile
from dataclasses import dataclass
from pathlib import Path
from typing import Optional, Sequence

from common.commands import BUILD, add_tarry_option
from common.tables import markdown
from measuring.compiling import NATIVE, conda_environment
from measuring.measure import SECONDS_OF_REPEATS, execute, hardware
from measuring.targets import Verdict, judged, report
from measuring.workloads import FOLDER

MOST_ERROR = 1e-6
MOST_RUNS = 7


@dataclass(frozen=True)
class Workload:
    """The values at the end agree to 1e-9 between two spectral grids at rtol 1e-12."""

    name: str
    centre: float
    mean_square: float
    dedalus: str = ""  # its quickest settings that meet the error
    over_dedalus: float = 0
    cells: int = 0  # of order 2. Those of T5 are all that is within reach, and miss the error.
    over_order_2: float = 0
    most_megabytes: float = math.inf


WORKLOADS = (
    Workload("t1", 0.17359594883, 0.026270648519, "22 SBDF4 40 2", 100, 1600, 1.5),
    Workload("t2", 1.86327196135, 1.94155270754, "20 SBDF4 16 2", 25, 1152, 300),
    Workload("t3", 0.89355498626, 5.3672535097, "48 SBDF3 18 0", 10),
    Workload("t4", 1.53446370434, 1.55413074702, cells=900, over_order_2=10),
    Workload("t5", 1.594545876, 0.9815576596, cells=64, over_order_2=1, most_megabytes=200),
)


@dataclass(frozen=True)
class Run:
    seconds: float  # of set-up and solution, without the start of the process
    error: float
    megabytes: float


def measure(workload: Workload, command: Sequence[str]) -> Run:
    process = execute(command)
    result = json.loads(process.output)
    found = result["observe"]
    error = max(abs(found["centre"] / workload.centre - 1),
                abs(math.sqrt(found["mean_square"] / workload.mean_square) - 1))
    return Run(result["seconds"], error, process.megabytes)


def best_in_turns(workload: Workload, commands: dict[str, list[str]]) -> dict[str, Run]:
    runs: dict[str, list[Run]] = {name: [] for name in commands}
    for _ in range(MOST_RUNS):
        for name, command in commands.items():
            if sum(each.seconds for each in runs[name]) < SECONDS_OF_REPEATS:
                runs[name].append(measure(workload, command))
    return {name: min(each, key=lambda run: run.seconds) for name, each in runs.items()}


def commands_for(workload: Workload, tarry: Path, order_2: Path, dedalus: Optional[Path],
                 scratch: Path) -> dict[str, list[str]]:
    model = FOLDER / f"models/space/{workload.name}.toml"
    commands = {"tarry": [str(tarry), "run", str(model), "--no-output", "--json"]}
    if dedalus:
        commands["Dedalus"] = [str(dedalus), str(NATIVE / "dedalus_peer.py"), workload.name,
                               *workload.dedalus.split()]
    if workload.cells:
        # A program from before domain.accuracy would refuse that key.
        even = scratch / model.name
        even.write_text(re.sub("accuracy = .*", f"cells = {workload.cells}", model.read_text()))
        commands["order 2"] = [str(order_2), "run", str(even), "--no-output", "--json",
                               "--set", f"solver.rtol={MOST_ERROR / 10}"]
    return commands


def verdicts_on(workload: Workload, runs: dict[str, Run]) -> list[Verdict]:
    label, own = workload.name.upper(), runs["tarry"]
    verdicts = [judged(own.error <= MOST_ERROR, f"{label} to error {MOST_ERROR:g}",
                       f"{own.error:.1e}")]
    for name, least in (("Dedalus", workload.over_dedalus), ("order 2", workload.over_order_2)):
        if name in runs:
            ratio = runs[name].seconds / own.seconds
            verdicts.append(judged(ratio >= least, f"{label} {least:g} times as fast as {name}",
                                   f"{ratio:.3g}"))
    if math.isfinite(workload.most_megabytes):
        verdicts.append(judged(own.megabytes < workload.most_megabytes,
                               f"{label} within {workload.most_megabytes:g} MB",
                               f"{own.megabytes:.0f} MB"))
    return verdicts


def add_options(parser: argparse.ArgumentParser) -> None:
    add_tarry_option(parser)
    parser.add_argument("--order-2", type=Path, metavar="FILE",
                        help="another tarry to run order 2, such as an earlier release")
    parser.add_argument("--dedalus", type=Path, metavar="PYTHON",
                        help="a Python that has Dedalus 3 (default: one from conda-forge)")
    parser.add_argument("--only", nargs="+", choices=[each.name for each in WORKLOADS])


def run(arguments: argparse.Namespace) -> int:
    rows = []
    verdicts = []
    for workload in WORKLOADS:
        if arguments.only and workload.name not in arguments.only:
            continue
        dedalus = workload.dedalus and (arguments.dedalus or conda_environment(
            BUILD / "benchmark/dedalus", "dedalus>=3,<4", "bin/python",
            "Dedalus", "name a Python that has it with --dedalus") / "bin/python")
        with tempfile.TemporaryDirectory() as scratch:
            runs = best_in_turns(workload, commands_for(
                workload, arguments.tarry, arguments.order_2 or arguments.tarry, dedalus or None,
                Path(scratch)))
        rows += [{"workload": workload.name.upper(), "program": name, "error": f"{each.error:.1e}",
                  "seconds": f"{each.seconds:#.3g}", "MB": f"{each.megabytes:.0f}",
                  "over tarry's": f"{each.seconds / runs['tarry'].seconds:.3g}"}
                 for name, each in runs.items()]
        verdicts += verdicts_on(workload, runs)
    print(f"{hardware()}\n\n{markdown(rows)}\n")
    return report(verdicts)
