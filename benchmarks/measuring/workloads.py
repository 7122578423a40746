"""The problems, their reference solutions, and the targets that tarry must meet on them."""

import math
from dataclasses import dataclass, field
from pathlib import Path
from typing import Mapping

FOLDER = Path(__file__).resolve().parents[1]


@dataclass(frozen=True)
class Solution:
    """The value at the centre, and the root mean square over interior points, at the end."""

    centre: float
    rms: float

    def error_against(self, reference: "Solution") -> float:
        """The larger of the two relative errors."""
        errors = (abs(self.centre / reference.centre - 1), abs(self.rms / reference.rms - 1))
        return max(errors) if all(map(math.isfinite, errors)) else math.inf


@dataclass(frozen=True)
class Problem:
    """One model on one grid. The model observes `centre` and `mean_square`."""

    name: str
    cells: int
    dimension: int

    @property
    def model(self) -> Path:
        return FOLDER / f"models/{self.name.lower()}.toml"

    @property
    def label(self) -> str:
        return f"{self.name}/{self.cells}" if self.dimension else self.name

    @property
    def points(self) -> int:
        """With the sides."""
        return int((self.cells + 1) ** self.dimension)


@dataclass(frozen=True)
class Workload(Problem):
    summary: str
    reference: Solution
    most_error: float
    least_speedups: Mapping[str, float]  # by peer
    # By program. A search starts there, so a poor guess costs time.
    likely_tolerances: Mapping[str, float] = field(default_factory=dict)
    whole_process: bool = False  # whether the targets count start-up
    below_megabytes: float = math.inf
    no_larger_than: str = ""  # the peer whose memory tarry must not exceed


def over_cvode(least: float) -> dict[str, float]:
    return {"cvode": least, "cvode-custom": 1.2}


# The references solve the equations discretised in space, so only the error in time is measured.
# W1's is exact. Those of W2 to W4 come from exponential Gauss collocation, and CVODE at its
# tightest tolerances agrees to 11 digits. The rest are CVODE's at a tolerance of 1e-15, and tarry
# at 1e-11 or 1e-12 agrees to 11 digits.
WORKLOADS = (
    Workload("W1", 1000, 1, "a forced equation with a short delay",
             Solution(5506.61644870168, 4023.47630064501), 1e-8, over_cvode(2),
             {"tarry": 3.2e-5, "cvode": 3.2e-9, "desolve": 5.6e-9}),
    Workload("W2", 1000, 1, "Hutchinson's equation on a line",
             Solution(0.173595569048, 0.162163641128), 1e-8, over_cvode(5),
             {"tarry": 1e-8, "cvode": 1e-11, "desolve": 1e-11}),
    Workload("W3", 256, 2, "Hutchinson's equation on a square",
             Solution(1.86330517886, 1.39887864579), 1e-6, over_cvode(7),
             {"tarry": 3.2e-6, "cvode": 1e-8, "petsc": 5.6e-5},
             whole_process=True, below_megabytes=150),
    Workload("W3", 512, 2, "Hutchinson's equation on a square",
             Solution(1.86328026108, 1.39612745827), 1e-6, over_cvode(10),
             {"tarry": 3.2e-6, "cvode": 5.6e-9, "petsc": 5.6e-5},
             whole_process=True, below_megabytes=190, no_larger_than="cvode"),
    Workload("W4", 1, 0, "the Mackey-Glass equation",
             Solution(1.15251509999, 1.15251509999), 1e-10, over_cvode(2.5) | {"desolve": 1},
             {"tarry": 1.8e-9, "cvode": 5.6e-14, "desolve": 3.2e-13}),
    Workload("W5", 256, 2, "diffusion that varies in space",
             Solution(1.882865083556, 1.418870054868), 1e-6, over_cvode(3.5),
             {"tarry": 5.6e-6, "cvode": 1e-8}),
    Workload("W6", 256, 2, "nonlinear diffusion",
             Solution(1.503906973973, 1.228864871328), 1e-6, over_cvode(2),
             {"tarry": 1e-5, "cvode": 1e-8}),
    Workload("W7", 1000, 1, "drift that varies along a line",
             Solution(0.0732257946611, 0.0710864054040), 1e-8, over_cvode(1.5),
             {"tarry": 3.2e-8, "cvode": 5.6e-11}),
    Workload("W8", 64, 3, "Hutchinson's equation on a cube",
             Solution(1.595032355530, 1.014778597626), 1e-6, over_cvode(6),
             {"tarry": 5.6e-6, "cvode": 1e-8}),
)
