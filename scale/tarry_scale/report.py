"""The tables and the picture of a study."""

import csv
import importlib
import io
from pathlib import Path
from typing import Sequence

from .job import Row
from .timing import EVENTS


def replace(path: Path, text: str) -> None:
    """A kill leaves the old file or the new one."""
    draft = path.with_name(path.name + ".new")
    draft.write_bytes(text.encode(errors="replace"))
    draft.replace(path)


def markdown(rows: Sequence[Row]) -> str:
    def shown(value: object) -> str:
        if not isinstance(value, float):
            return str(value)
        return f"{value:.0f}" if value >= 100 else f"{value:.3g}"

    lines = [list(rows[0]), *(list(map(shown, row.values())) for row in rows)]
    widths = [max(map(len, column)) for column in zip(*lines)]
    lines.insert(1, [":".rjust(width, "-") for width in widths])
    return "".join(f"| {' | '.join(map(str.rjust, line, widths))} |\n" for line in lines)


def write_table(stem: Path, caption: str, rows: Sequence[Row]) -> None:
    text = io.StringIO()
    writer = csv.DictWriter(text, list(rows[0]), lineterminator="\n")
    writer.writeheader()
    writer.writerows(rows)
    replace(stem.with_suffix(".csv"), text.getvalue())
    replace(stem.with_suffix(".md"), f"{caption}\n\n{markdown(rows)}")


def draw(path: Path, title: str, steps: Sequence[Row], files: Sequence[Row]) -> bool:
    """False if this Python cannot."""
    panels = 4 if files else 3
    try:
        figure = importlib.import_module("matplotlib.figure").Figure((4 * panels, 4),
                                                                     tight_layout=True)
    except ImportError:
        return False
    ranks = [row["ranks"] for row in steps]
    every = times, gain, efficiency, *writing = figure.subplots(1, panels)
    for event in ("Step", *EVENTS):
        values = [row[f"{event.lower()}_ms"] for row in steps]
        if any(values):
            times.plot(ranks, values, "o-" if event == "Step" else ".:", label=event)
    gain.plot(ranks, [row["speedup"] for row in steps], "o-", label="measured")
    gain.plot(ranks, [count / ranks[0] for count in ranks], "k--", label="ideal")
    efficiency.plot(ranks, [row["efficiency"] for row in steps], "o-")
    efficiency.axhline(1, color="k", linestyle="--")
    efficiency.set_ylim(bottom=0)
    for axes in writing:
        for kind in ("output", "checkpoint"):
            axes.plot(ranks, [row[f"{kind}_mb_per_s"] for row in files], "o-", label=kind)
    for axes, label in zip(every, ("ms a step", "speed-up", "efficiency", "MB/s written")):
        axes.set(xscale="log", xlabel="ranks", ylabel=label)
        axes.set_xticks(ranks, map(str, ranks))
        axes.set_xticks([], minor=True)
    for axes in (times, gain, *writing):
        axes.set_yscale("log")
        axes.legend()
    figure.suptitle(title.replace("$", r"\$"))
    figure.savefig(path, dpi=120)
    return True
