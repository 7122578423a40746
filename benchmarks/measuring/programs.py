"""How to run tarry and each of its peers on a problem."""

import json
import math
import os
import shutil
from abc import ABC, abstractmethod
from dataclasses import dataclass
from pathlib import Path
from typing import Sequence, Union

from common.commands import output_of
from common.errors import Missing, RunFailed, ScriptError

from .compiling import (INCLUDE, NATIVE, compile_native, optimised_sundials, package_config,
                        package_flags, sundials_flags)
from .workloads import Problem, Solution


@dataclass(frozen=True)
class Answer:
    """What a program says of its own run."""

    solution: Solution
    steps: int
    seconds: float  # wall clock of set-up and solution, without the start of the process
    evaluations: int = 0
    method: str = ""


class Program(ABC):
    """Construction compiles what is needed, and raises Missing if software is not installed."""

    name: str
    guide = ""  # the key of its likely tolerances

    @classmethod
    def solves(cls, problem: Problem) -> bool:
        return True

    @abstractmethod
    def command(self, problem: Problem, tolerance: float) -> list[str]:
        """The command that solves the problem."""

    def setting(self, tolerance: float) -> str:
        return f"rtol {tolerance:.1e}"

    def read(self, problem: Problem, output: str) -> Answer:
        """From the line that native/report.hpp prints."""
        result = json.loads(output.splitlines()[-1])
        return Answer(Solution(result["centre"], result["rms"]), result["steps"], result["seconds"])


class Tarry(Program):
    guide = "tarry"

    def __init__(self, executable: Path, name: str = "tarry", options: Sequence[str] = (),
                 launcher: Sequence[str] = ()) -> None:
        if not executable.is_file():
            raise ScriptError(f"{executable} does not exist; scripts/build.sh builds it")
        self.name = name
        self.start = [*launcher, str(executable.resolve())]
        self.options = options

    def command(self, problem: Problem, tolerance: float) -> list[str]:
        grid = ["--set", f"domain.cells={problem.cells}"] if problem.dimension else []
        return [*self.start, "run", str(problem.model), "--no-output", "--json", *grid,
                "--set", f"solver.rtol={tolerance!r}", *self.options]

    def read(self, problem: Problem, output: str) -> Answer:
        result = json.loads(output)
        mean_square = result["observe"]["mean_square"]
        if problem.dimension:
            # The sides are zero, so the trapezoid rule is the interior sum over the cell count.
            mean_square *= (problem.cells / (problem.cells - 1)) ** problem.dimension
        method = ", ".join(word for word in (result["method"], result["engine"]) if word != "none")
        return Answer(Solution(result["observe"]["centre"], math.sqrt(mean_square)),
                      result["steps"], result["seconds"], result["rhs_evaluations"], method)


class TarryLibrary(Program):
    name = "C++"

    def __init__(self, build: Path, archive: Path, options: Sequence[str]) -> None:
        if not archive.is_file():
            raise Missing(f"{archive} does not exist; scripts/build.sh builds it")
        self.options = options
        self.executable = compile_native(
            build / "library", f"-I{INCLUDE}", str(archive),
            *package_flags("slepc", "petsc", "fftw3", "fmt", "icu-uc", "lapack", "blas"), "-ldl",
            mpi=True)

    def command(self, problem: Problem, tolerance: float) -> list[str]:
        return [str(self.executable), *_request(problem, tolerance), *self.options]


class Cvode(Program):
    guide = "cvode"

    def __init__(self, build: Path) -> None:
        prefix = optimised_sundials(build / "sundials")
        configuration = (prefix / "include/sundials/sundials_config.h").read_text()
        version = configuration.partition('SUNDIALS_VERSION "')[2].partition('"')[0]
        self.name = f"CVODE {version}"
        self.executable = compile_native(build / "cvode", *sundials_flags(prefix))

    def command(self, problem: Problem, tolerance: float) -> list[str]:
        return [str(self.executable), *_request(problem, tolerance)]


class CustomCvode(Cvode):
    """With a tridiagonal solver and vector operations of its own, in place of SUNDIALS's."""

    def __init__(self, build: Path) -> None:
        super().__init__(build)
        self.name += ", custom kernels"

    def command(self, problem: Problem, tolerance: float) -> list[str]:
        return [*super().command(problem, tolerance), "custom"]


class PetscTs(Program):
    """Its steps are fixed. A tolerance stands for the step whose fourth power it is."""

    guide = "petsc"

    def __init__(self, build: Path) -> None:
        self.name = f"PETSc TS {package_config('--modversion', 'petsc')[0]}"
        self.executable = compile_native(build / "petsc_ts", *package_flags("petsc"), mpi=True)

    @classmethod
    def solves(cls, problem: Problem) -> bool:
        return problem.name == "W3"

    @staticmethod
    def steps_per_delay(tolerance: float) -> int:
        return round(math.pow(tolerance, -1 / 4))

    def setting(self, tolerance: float) -> str:
        return f"step 1/{self.steps_per_delay(tolerance)}"

    def command(self, problem: Problem, tolerance: float) -> list[str]:
        # The same quick start of a lone Open MPI process that tarry gives itself.
        return ["env", "OMPI_MCA_pml=ob1", "OMPI_MCA_ess_singleton_isolated=1",
                str(self.executable), *_request(problem, 1 / self.steps_per_delay(tolerance))]


class Desolve(Program):
    guide = "desolve"

    def __init__(self, build: Path) -> None:
        try:
            version = output_of(["Rscript", "-e", 'cat(format(packageVersion("deSolve")))'])
        except (RunFailed, FileNotFoundError) as error:
            raise Missing("it needs R and its package deSolve, which "
                          "scripts/install-deps.sh --benchmark installs") from error
        self.name = f"deSolve {version}"
        self.library = compile_native(build / "desolve.so", "-shared", "-fPIC")

    @classmethod
    def solves(cls, problem: Problem) -> bool:
        return problem.name in ("W1", "W2", "W4")

    def command(self, problem: Problem, tolerance: float) -> list[str]:
        return ["Rscript", "--vanilla", str(NATIVE / "desolve.R"), str(self.library),
                *_request(problem, tolerance)]


PEERS: dict[str, type[Union[Cvode, PetscTs, Desolve]]] = {
    "cvode": Cvode, "cvode-custom": CustomCvode, "petsc": PetscTs, "desolve": Desolve}


# For versions 4 and 5 of Open MPI.
OVERSUBSCRIPTION = ("OMPI_MCA_rmaps_base_oversubscribe=1",
                    "PRTE_MCA_rmaps_default_mapping_policy=:oversubscribe")


def launcher(ranks: int, may_share_processors: bool = False) -> list[str]:
    mpiexec = os.environ.get("MPIEXEC", "mpirun")
    if shutil.which(mpiexec) is None:
        raise Missing(f"there is no {mpiexec}; scripts/install-deps.sh installs it")
    if (os.cpu_count() or 1) < ranks and not may_share_processors:
        raise Missing(f"this machine has fewer than {ranks} processors")
    # In a container the only user is often root, whom Open MPI asks to confirm.
    return ["env", "OMPI_ALLOW_RUN_AS_ROOT=1", "OMPI_ALLOW_RUN_AS_ROOT_CONFIRM=1",
            *(OVERSUBSCRIPTION if may_share_processors else ()), mpiexec, "-n", str(ranks)]


def _request(problem: Problem, accuracy: float) -> list[str]:
    return [problem.name, str(problem.cells), repr(accuracy)]
