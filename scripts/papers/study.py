"""What the parts share: runs of the program, and Markdown tables."""

import csv
import math
import tempfile
from dataclasses import dataclass
from pathlib import Path
from typing import Iterable, Sequence

from common import tables
from common.commands import ROOT, Result, result_of

MODELS = ROOT / "examples" / "papers"
# Some published rows are those of unstable steps.
UNCHECKED = ("-ts_error_if_far_off", 0)


@dataclass(frozen=True)
class Study:
    program: Path
    folder: Path

    def run(self, model: str, *words: object) -> Result:
        """The JSON of `tarry run` on one of the papers' models."""
        return result_of([self.program, "run", MODELS / f"{model}.toml", "--no-output", *words])

    def fixed(self, model: str, method: str, order: int, dt: float, *words: object) -> Result:
        return self.run(model, "-ts_type", method, "-ts_order", order, "-ts_dt", dt, *UNCHECKED,
                        *words)

    def largest_at_steps(self, model: str, observation: str, dt: float, *words: object) -> float:
        """The papers measure errors at the steps alone, where the statistics look between them."""
        with tempfile.TemporaryDirectory() as folder:
            result_of([self.program, "run", MODELS / f"{model}.toml", "--output", folder,
                       "-ts_dt", dt, "--set", f"output.every={dt}", *UNCHECKED, *words])
            with open(Path(folder) / "observations.csv", newline="") as file:
                return max(float(row[observation]) for row in csv.DictReader(file))


def number(value: float, digits: int = 4) -> str:
    """As in 1.234e-5."""
    mantissa, exponent = f"{value:.{digits - 1}e}".split("e")
    return f"{mantissa}e{int(exponent)}"


def observed_order(coarse: float, fine: float, ratio: float = 2) -> str:
    return f"{math.log(coarse / fine, ratio):.2f}"


def table(title: str, header: Sequence[object], rows: Iterable[Sequence[object]]) -> str:
    return f"## {title}\n\n{tables.table(header, rows)}\n"
