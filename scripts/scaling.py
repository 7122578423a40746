#!/usr/bin/env python3
"""Measures the strong or weak scaling of a model over a list of rank counts.

Writes scaling.md, scaling.csv and, if matplotlib is installed, scaling.png. With --count it counts
messages instead of timing, and writes counts.md and counts.csv. Arguments after -- go to tarry.
Exits with 2 if the study cannot be run, and keeps the rows that were finished.
"""

import argparse
import math
import shlex
import sys
from pathlib import Path
from typing import Sequence

from common.commands import add_tarry_option
from common.errors import ScriptError, exit_with
from scalability.job import Job, Row, refined
from scalability.messages import Network, counted, projected
from scalability.report import draw, write_table
from scalability.timing import speedup, timed

PROJECTED_RANKS = (64, 256, 1024, 4096)
NODES = "{nodes}"


def study(arguments: argparse.Namespace, words: Sequence[str]) -> None:
    def job(ranks: int, *more: str) -> Job:
        launcher = arguments.launcher
        if arguments.ranks_per_node:
            nodes = math.ceil(ranks / arguments.ranks_per_node)
            launcher = [word.replace(NODES, str(nodes)) for word in launcher]
        return Job(launcher, ranks, arguments.tarry, arguments.model, [*words, *more])

    fewest = arguments.ranks[0]
    cells = job(fewest).cells()
    if not cells and (arguments.weak or arguments.project):
        raise ScriptError("--weak and --project need a model with a grid of cells")
    folder: Path = arguments.output
    logs = folder / "logs"
    logs.mkdir(parents=True, exist_ok=True)
    title = f"{'Weak' if arguments.weak else 'Strong'} scaling of {arguments.model.name}"
    command = f"`{shlex.join([Path(sys.argv[0]).name, *sys.argv[1:]])}`"

    rows: list[Row] = []
    for ranks in arguments.ranks:
        grid = refined(cells, ranks // fewest) if arguments.weak else cells
        run = job(ranks, "--set", f"domain.cells={grid}") if arguments.weak else job(ranks)
        row: Row = {"ranks": ranks, "cells": "x".join(map(str, grid))}
        rows.append(row)
        if arguments.count:
            row |= counted(run, arguments.count, logs)
            name, content = "counts", "the most that a rank sends in a step"
        else:
            row |= timed(run, arguments.repeats, logs)
            row |= speedup(row, rows[0])
            name, content = "scaling", f"times for each step, best of {arguments.repeats}"
        # A batch job may run out of time before the last count of ranks.
        table = write_table(folder / name, f"{title}: {content}.\n{command}", rows)
    print(table)

    if not arguments.count:
        draw(folder / "scaling.png", title, rows)
    if arguments.project:
        network = Network(arguments.latency, arguments.bandwidth)
        print(write_table(
            folder / "projection",
            f"A projection, not a measurement: one step of {arguments.project} unknowns, from the "
            f"counts on {rows[-1]['ranks']} ranks, at {arguments.latency:g} microseconds a message "
            f"and {arguments.bandwidth:g} GB/s a rank.\n{command}",
            [projected(rows[-1], len(cells), ranks, arguments.project, network)
             for ranks in PROJECTED_RANKS]))


def parse(words: Sequence[str]) -> argparse.Namespace:
    parser = argparse.ArgumentParser(
        description=__doc__,
        usage="%(prog)s MODEL --ranks N [N ...] [options] [-- tarry's options]")
    add = parser.add_argument
    add("model", type=Path, metavar="MODEL")
    add("--ranks", type=int, nargs="+", required=True, metavar="N", help="the counts of ranks")
    add("--weak", action="store_true", help="multiply the cells as the ranks grow")
    add("--launcher", type=shlex.split, default="mpirun -n",
        help="the words before the count of ranks (default: %(default)s)")
    add("--ranks-per-node", type=int, metavar="N",
        help=f"puts the count of nodes that a run fills in place of {NODES} in the launcher")
    add("--repeats", type=int, default=3, help="timed runs of each (default: %(default)s)")
    add("--output", type=Path, default="scaling.out", help="the folder (default: %(default)s)")
    add_tarry_option(parser)
    add("--count", type=float, nargs=2, metavar=("T1", "T2"),
        help="count the messages between these two times of the model; needs Open MPI's mpirun")
    add("--project", type=int, metavar="UNKNOWNS",
        help=f"project the counts to this size, on up to {PROJECTED_RANKS[-1]} ranks")
    add("--latency", type=float, default=2, help="microseconds a message (default: %(default)s)")
    add("--bandwidth", type=float, default=1, help="GB/s for each rank (default: %(default)s)")
    arguments = parser.parse_args(words)

    arguments.ranks = sorted(set(arguments.ranks))
    fewest = arguments.ranks[0]
    if fewest < 1 or arguments.repeats < 1:
        parser.error("--ranks and --repeats must be at least 1")
    if any(NODES in word for word in arguments.launcher) != (arguments.ranks_per_node is not None):
        parser.error(f"--ranks-per-node and {NODES} in the launcher need each other")
    if arguments.ranks_per_node is not None and arguments.ranks_per_node < 1:
        parser.error("--ranks-per-node must be at least 1")
    if arguments.weak and any(ranks % fewest for ranks in arguments.ranks):
        parser.error(f"with --weak, every count of ranks must be a multiple of {fewest}")
    if arguments.count and (fewest < 2 or not arguments.count[0] < arguments.count[1]):
        parser.error("--count needs at least 2 ranks, and T1 below T2")
    if arguments.project is not None and (not arguments.count or arguments.project < 1):
        parser.error("--project needs --count, and at least 1 unknown")
    if not (arguments.latency >= 0 and arguments.bandwidth > 0):
        parser.error("--latency must not be negative, and --bandwidth must be positive")
    if ":" in str(arguments.output):
        parser.error("PETSc cannot write its log to an --output with a colon in it")
    return arguments


def main() -> int:
    words = sys.argv[1:]
    split = words.index("--") if "--" in words else len(words)
    study(parse(words[:split]), words[split + 1:])
    return 0


if __name__ == "__main__":
    exit_with(main)
