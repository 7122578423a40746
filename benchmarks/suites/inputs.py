"""Measures how time and memory grow with the size of the input, from a tenth of it to the whole.

Exits with 1 if either grows much faster than the input.
"""

import argparse
import math
import tempfile
from pathlib import Path
from typing import Callable

from common.commands import add_tarry_option
from common.tables import table
from measuring.measure import execute, hardware
from measuring.options import positive
from measuring.targets import judged, report

# For ten times the input, which no longer fits in the caches. A square law would give 100.
MOST_GROWTH = 25
# Differences below these are noise.
LEAST_SECONDS = 0.03
LEAST_MEGABYTES = 2


def system(size: int, rate: str, more: str = "") -> str:
    """In `rate`, {u} is the unknown and {v} the next."""
    rates = "".join(f'u{i} = "{rate.format(u=f"u{i}", v=f"u{(i + 1) % size}")}"\n'
                    for i in range(size))
    histories = "".join(f"u{i} = {1 + math.sin(i) / 2}\n" for i in range(size))
    return f"[equations]\n{rates}[history]\n{histories}[time]\nend = 3\n{more}"


def ring(size: int, _: Path) -> str:
    return system(size, "{u}*(1 - {u}(t - 1)) + 0.1*({v} - {u})")


def stiff_ring(size: int, _: Path) -> str:
    return system(size, "1e4*({v}(t - 1) - {u}^3) + {v}", '[solver]\nmethod = "vbdf"\nrtol = 1e-3')


def fields(size: int, _: Path) -> str:
    sides = "".join(f"u{i}.all.neumann = 0\n" for i in range(size))
    return system(size, "div(0.01*(1 + {u}^2)*grad({u})) + {u}*(1 - {u}(t - 1)) + ({v} - {u})*x",
                  f'[domain]\nx = [0, 1]\ncells = 64\n[boundary]\n{sides}[solver]\nmethod = "vbdf"')


def mean_field(size: int, _: Path) -> str:
    total = " + ".join(f"u{i}" for i in range(size))
    return system(size, "m - {u}*m(t - 1)", f'[define]\nm = "({total})/{size}"')


def defines(size: int, _: Path) -> str:
    chain = "".join(f'd{i} = "(d{i + 1} + d{i + 1})/2"\n' for i in range(size))
    return system(1, "-d0(t - 1)", f'[define]\n{chain}d{size} = "u0"')


def samples(size: int, folder: Path) -> str:
    with open(folder / "past.csv", "w") as file:
        file.write("t,u\n")
        file.writelines(f"{-i / (size - 1)},{math.cos(i / (size - 1))}\n" for i in range(size))
    return '[equations]\nu = "-u(t - 1)"\n[history]\nu = { file = "past.csv" }\n[time]\nend = 3\n'


Writer = Callable[[int, Path], str]
INPUTS: dict[str, tuple[Writer, int]] = {
    "equations in a ring": (ring, 10_000),
    "stiff equations in a ring": (stiff_ring, 10_000),
    "stiff fields in a ring, on a line": (fields, 300),
    "equations with a delayed mean": (mean_field, 10_000),
    "defines in a chain": (defines, 100_000),
    "rows of CSV": (samples, 1_000_000),
}


def measure(tarry: Path, write: Writer, size: int, repeats: int) -> tuple[float, float]:
    """The seconds and megabytes of a whole run, at best."""
    with tempfile.TemporaryDirectory() as scratch:
        model = Path(scratch) / "model.toml"
        model.write_text(write(size, model.parent))
        runs = [execute([str(tarry), "run", str(model), "--output", f"{scratch}/out{k}", "--quiet"])
                for k in range(repeats)]
    return min(run.seconds for run in runs), min(run.megabytes for run in runs)


def add_options(parser: argparse.ArgumentParser) -> None:
    add_tarry_option(parser)
    parser.add_argument("--repeats", type=positive, default=3, help="runs of each size")


def run(arguments: argparse.Namespace) -> int:
    print(hardware(), end="\n\n", flush=True)
    rows, verdicts = [], []
    for name, (write, size) in INPUTS.items():
        bare, tenth, whole = (measure(arguments.tarry, write, part, arguments.repeats)
                              for part in (2, size // 10, size))
        growth = [(whole[i] - bare[i]) / max(tenth[i] - bare[i], least)
                  for i, least in enumerate((LEAST_SECONDS, LEAST_MEGABYTES))]
        label = f"{size:,} {name}"
        rows.append([label, f"{whole[0]:.2f}", f"{growth[0]:.0f}", f"{whole[1]:.0f}",
                     f"{growth[1]:.0f}"])
        verdicts.append(judged(max(growth) <= MOST_GROWTH,
                               f"{label} cost at most {MOST_GROWTH} times as much as a tenth",
                               f"{max(growth):.0f}"))
    print(table(["Input", "Seconds", "Growth", "Peak MB", "Growth"], rows), end="\n\n")
    return report(verdicts)
