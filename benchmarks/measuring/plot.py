"""Draws work against precision from the benchmark's CSV, as a PNG beside it.

    python3 plot.py work-precision.csv

It stands alone, so that any Python with matplotlib can run it.
"""

import csv
import importlib
import math
import sys
from pathlib import Path
from typing import Any, Mapping, Sequence

Row = Mapping[str, str]
PANELS_ACROSS = 3
MARKERS = "osD^v"


def grouped(rows: Sequence[Row], column: str) -> dict[str, list[Row]]:
    groups: dict[str, list[Row]] = {}
    for row in rows:
        groups.setdefault(row[column], []).append(row)
    return groups


def coordinates(rows: Sequence[Row]) -> list[list[float]]:
    return [[float(row[column]) for row in rows] for column in ("seconds", "error")]


def draw_panel(panel: Any, rows: Sequence[Row], programs: Sequence[str]) -> None:
    ticker = importlib.import_module("matplotlib.ticker")
    for program, points in grouped(rows, "program").items():
        index = programs.index(program)
        style = {"color": f"C{index}", "marker": MARKERS[index % len(MARKERS)]}
        panel.loglog(*coordinates(points), label=program, markersize=4, linewidth=1.2, **style)
        chosen = [point for point in points if point["chosen"] == "1"]
        panel.loglog(*coordinates(chosen), markersize=10, fillstyle="none", **style)
    first = rows[0]
    panel.axhline(float(first["most_error"]), color="grey", linestyle="--", linewidth=1)
    panel.set_title(f"{first['workload']}: {first['summary']}", fontsize=11)
    panel.set(xlabel=f"seconds, {first['clock']}", ylabel="relative error")
    panel.xaxis.set_major_locator(ticker.LogLocator(subs=(1, 2, 5)))
    panel.xaxis.set_major_formatter(ticker.FormatStrFormatter("%g"))
    panel.xaxis.set_minor_formatter(ticker.NullFormatter())
    panel.grid(alpha=0.3)


def draw(source: Path) -> None:
    with source.open(newline="") as file:
        rows = list(csv.DictReader(file))
    workloads, programs = grouped(rows, "workload"), list(grouped(rows, "program"))
    across = min(len(workloads), PANELS_ACROSS)
    down = math.ceil(len(workloads) / across)
    figure = importlib.import_module("matplotlib.figure").Figure((4.6 * across, 3.5 * down + 0.9))
    lines: dict[str, Any] = {}
    for place, points in enumerate(workloads.values(), start=1):
        panel = figure.add_subplot(down, across, place)
        draw_panel(panel, points, programs)
        handles, labels = panel.get_legend_handles_labels()
        lines.update(zip(labels, handles))
    figure.legend(lines.values(), lines, loc="upper center", ncol=2 * across, frameon=False,
                  title="Outlined: the runs in the tables. Dashed: the error to reach.")
    figure.tight_layout(rect=(0, 0, 1, 1 - 0.8 / figure.get_figheight()))
    figure.savefig(source.with_suffix(".png"), dpi=110)


if __name__ == "__main__":
    if len(sys.argv) != 2:
        sys.exit(__doc__)
    draw(Path(sys.argv[1]))
