"""Times tarry beside hand-tuned peers at equal error, and draws work against precision.

With no options it runs every workload and study. Exits with 1 if a target is missed or a peer
that it needs is missing. CVODE is the SUNDIALS at SUNDIALS_DIR, or else conda-forge's, which
micromamba, mamba or conda installs under build/.
"""

import argparse
import os
import subprocess
import sys
from pathlib import Path
from typing import Mapping, Optional, Sequence

from common.commands import BUILD, output_of
from common.errors import Missing
from measuring.measure import (MOST_REPEATS, SECONDS_OF_REPEATS, Curve, hardware,
                               repeat_in_turns, trace)
from measuring.options import positive
from measuring.programs import PEERS, Program, Tarry
from measuring.studies import STUDIES, Studies
from measuring.tables import workload_table, write_curves
from measuring.targets import Outcome, Verdict, judge, report
from measuring.workloads import FOLDER, WORKLOADS, Workload

PEER_BUILD = BUILD / "benchmark"
PREFACE = """\
Times are by the wall clock, and the best of the runs. "Whole" is from a process's start to its
exit. "In-process" is set-up and solution, without loading libraries, MPI or R. Each program has the
loosest setting, in quarter decades, that meets the error along with the next two."""


def add_options(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    parts = dict.fromkeys([*(word for w in WORKLOADS for word in (w.name, w.label)), *STUDIES])
    add("--only", nargs="+", choices=parts, default=list(parts), metavar="PART",
        help=f"workloads and studies, from {', '.join(parts)}")
    programs = ["tarry", *PEERS]
    add("--programs", nargs="+", choices=programs, metavar="NAME",
        default=programs, help=f"from {', '.join(programs)} (default: all). Targets that need "
        "another are left out")
    add("--repeats", type=positive, help="the least number of timed runs (default: as many as take "
        f"{SECONDS_OF_REPEATS} s, from 2 to {MOST_REPEATS})")
    add("--tarry", type=Path, default=BUILD / "tarry", help="the program to time")
    add("--library", type=Path, default=BUILD / "src/libtarry.a",
        help="the library from the same build, for the study model-file")
    add("--output", type=Path, default=PEER_BUILD,
        help="the folder for work-precision.csv and .png (default: build/benchmark)")


def prepare(keys: Sequence[str], workloads: Sequence[Workload],
            tarry: Path) -> dict[str, Optional[Program]]:
    """The programs that have work to do, with None for one that is not installed."""
    programs: dict[str, Optional[Program]] = {"tarry": Tarry(tarry)} if "tarry" in keys else {}
    for key, peer in PEERS.items():
        if key in keys and any(map(peer.solves, workloads)):
            try:
                programs[key] = peer(PEER_BUILD)
            except Missing as reason:
                programs[key] = None
                print(f"Skipped {key}: {reason}\n")
    return programs


def compare(workload: Workload, programs: Mapping[str, Optional[Program]],
            repeats: Optional[int]) -> tuple[list[Curve], list[Verdict]]:
    curves = {key: trace(program, workload) for key, program in programs.items()
              if program and program.solves(workload)}
    chosen = {key: curves[key].chosen if key in curves else None for key in programs}
    timings = [timing for timing in chosen.values() if timing]
    repeat_in_turns(timings, repeats)
    print(f"## {workload.label}: {workload.summary}, to error {workload.most_error:g}\n")
    if timings:
        print(workload_table(workload, timings, chosen.get("tarry")), end="\n\n", flush=True)
    for key, curve in curves.items():
        if curve.chosen is None:
            print(f"{key} reaches the error at no tolerance tried.\n")
    return list(curves.values()), judge(workload, chosen)


def study(name: str, studies: Studies) -> Sequence[Verdict]:
    try:
        finding = STUDIES[name](studies)
    except Missing as reason:
        return [Verdict(Outcome.UNMEASURED, f"the study {name}", str(reason))]
    print(f"## {name}\n\n{finding.text}\n", flush=True)
    return finding.verdicts


def draw(source: Path) -> str:
    """A distribution's matplotlib serves only its own Python, which may not be this one."""
    picture = source.with_suffix(".png")
    picture.unlink(missing_ok=True)
    for python in (sys.executable, *(f"{folder}/python3" for folder in os.get_exec_path())):
        if os.access(python, os.X_OK) and subprocess.run(
                [python, "-c", "import matplotlib"], capture_output=True).returncode == 0:
            output_of([python, str(FOLDER / "measuring/plot.py"), str(source)])
            return f"Work against precision: {picture}, from {source.name} beside it."
    return (f"Work against precision: {source}. A picture needs matplotlib, which "
            "scripts/install-deps.sh installs.")


def run(arguments: argparse.Namespace) -> int:
    workloads = [w for w in WORKLOADS if {w.name, w.label} & set(arguments.only)]
    arguments.output.mkdir(parents=True, exist_ok=True)
    programs = prepare(arguments.programs, workloads, arguments.tarry)
    print(f"{hardware()}\n{PREFACE}\n", flush=True)
    curves: list[tuple[Workload, Curve]] = []
    verdicts: list[Verdict] = []
    for workload in workloads:
        traced, found = compare(workload, programs, arguments.repeats)
        curves += [(workload, curve) for curve in traced if curve.points]
        verdicts += found
    if curves:
        source = arguments.output / "work-precision.csv"
        write_curves(source, curves)
        print(draw(source), end="\n\n", flush=True)
    studies = Studies(arguments.tarry, arguments.library, PEER_BUILD, arguments.repeats)
    for name in STUDIES:
        if name in arguments.only and "tarry" in programs:
            verdicts += study(name, studies)
    return report(verdicts)
