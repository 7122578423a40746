"""Solves Hutchinson's equation on a million vertices and on a tenth of that, on two ranks.

Exits with 1 if the larger run takes more than 3 GB, or if set-up time or memory grows much faster
than the mesh.
"""

import argparse
import json
import tempfile
from dataclasses import dataclass
from pathlib import Path

from common.commands import add_tarry_option
from common.tables import markdown
from measuring.measure import execute
from measuring.programs import launcher
from measuring.targets import judged, report

RANKS = 2
MOST_MEGABYTES = 3000
MOST_GROWTH_FOR_A_VERTEX = 1.5
MODEL = """
[domain]
mesh = "square.msh"
refine = 3
[equations]
u = "1e-4*lap(u) + 2*u*(1 - u(t - 1))"
[boundary.u]
all = { dirichlet = 0 }
[history]
u = "0.5*sin(pi*x)*sin(pi*y)"
[time]
end = 3
[observe]
centre = "u(x = 0.5, y = 0.5)"
"""


@dataclass(frozen=True)
class Run:
    vertices: int
    set_up_seconds: float
    seconds: float
    steps: int
    megabytes: float


def square(cells: int) -> str:
    """The unit square as a Gmsh file."""
    row = cells + 1
    nodes = [f"{k + 1} {k % row / cells} {k // row / cells} 0" for k in range(row * row)]
    corners = [j * row + i + 1 for j in range(cells) for i in range(cells)]
    triangles = [f"{k} {k + side} {k + row + 1}" for k in corners for side in (1, row)]
    return "\n".join([
        "$MeshFormat\n2.2 0 8\n$EndMeshFormat", f"$Nodes\n{len(nodes)}", *nodes, "$EndNodes",
        f"$Elements\n{len(triangles)}",
        *(f"{tag} 2 0 {triangle}" for tag, triangle in enumerate(triangles, 1)), "$EndElements\n"])


def measure(tarry: Path, folder: Path, cells: int) -> Run:
    (folder / "square.msh").write_text(square(cells))
    (folder / "model.toml").write_text(MODEL)
    command = [*launcher(RANKS), str(tarry), "run", str(folder / "model.toml"), "--json",
               "--no-output"]
    # A run of one short step is all set-up, the matrix included.
    set_up = min(json.loads(execute([*command, "--set", "time.end=1e-9", "-ts_dt", "1e-9",
                                     "-ts_order", "1"]).output)["seconds"] for _ in range(2))
    process = execute(command)
    result = json.loads(process.output)
    return Run(result["unknowns"], set_up, result["seconds"], result["steps"],
               RANKS * process.megabytes)


def add_options(parser: argparse.ArgumentParser) -> None:
    add_tarry_option(parser)


def run(arguments: argparse.Namespace) -> int:
    tarry = arguments.tarry
    with tempfile.TemporaryDirectory() as folder:
        small, large = runs = [measure(tarry, Path(folder), cells) for cells in (40, 125)]

    print(markdown([{"vertices": str(each.vertices), "set-up s": f"{each.set_up_seconds:.2f}",
                     "whole run s": f"{each.seconds:.1f}", "steps": str(each.steps),
                     "MB": f"{each.megabytes:.0f}"} for each in runs]))
    print(f"\nThe memory is {RANKS} times the peak of the larger rank.\n")
    growth = large.vertices / small.vertices
    verdicts = [judged(large.megabytes <= MOST_MEGABYTES, f"within {MOST_MEGABYTES} MB",
                       f"{large.megabytes:.0f} MB")]
    for what, ratio in (("set-up time", large.set_up_seconds / small.set_up_seconds),
                        ("memory", large.megabytes / small.megabytes)):
        verdicts.append(judged(ratio <= MOST_GROWTH_FOR_A_VERTEX * growth, f"{what} grows linearly",
                               f"{ratio:.1f} times, for {growth:.1f} times the vertices"))
    return report(verdicts)
