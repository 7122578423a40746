"""Finds the peers' libraries, and compiles the programs in native/ for this processor."""

import os
import shlex
import shutil
from functools import cache
from pathlib import Path

from common.commands import ROOT, output_of
from common.errors import Missing, RunFailed, ScriptError

from .workloads import FOLDER

NATIVE = FOLDER / "native"
INCLUDE = ROOT / "include"
FLAGS = ("-std=c++20", "-O3", "-march=native", "-fopenmp-simd")


@cache
def compile_native(target: Path, *flags: str, mpi: bool = False) -> Path:
    """Builds `target` from the source of the same stem, once in each run of the benchmark."""
    compiler = os.environ.get("MPICXX", "mpicxx") if mpi else os.environ.get("CXX", "c++")
    if shutil.which(compiler) is None:
        raise Missing(f"there is no {compiler}; scripts/install-deps.sh installs it")
    target.parent.mkdir(parents=True, exist_ok=True)
    output_of([compiler, *FLAGS, str(NATIVE / f"{target.stem}.cpp"), "-o", str(target), *flags])
    return target


def package_config(*arguments: str) -> list[str]:
    """As in the build, PETSC_DIR and SLEPC_DIR win over the system's packages."""
    roots = [Path(os.environ[name]) for name in ("PETSC_DIR", "SLEPC_DIR") if os.environ.get(name)]
    folders = [str(root / arch / "lib/pkgconfig") for root in roots
               for arch in (os.environ.get("PETSC_ARCH", ""), "")]
    path = os.pathsep.join([*folders, os.environ.get("PKG_CONFIG_PATH", "")])
    try:
        return shlex.split(output_of(["env", f"PKG_CONFIG_PATH={path}", "pkg-config", *arguments]))
    except RunFailed as error:
        raise Missing(f"pkg-config {' '.join(arguments)} fails; scripts/install-deps.sh installs "
                      "these libraries") from error


def package_flags(*packages: str) -> list[str]:
    flags = package_config("--cflags", "--libs", *packages)
    return [*flags, *(f"-Wl,-rpath,{flag[2:]}" for flag in flags if flag.startswith("-L"))]


def conda_environment(prefix: Path, package: str, mark: str, what: str, other_way: str) -> Path:
    """Installs a package of conda-forge in `prefix`, unless the file `mark` is there."""
    if not (prefix / mark).is_file():
        installer = next(filter(shutil.which, ("micromamba", "mamba", "conda")), None)
        if installer is None:
            raise Missing(
                f"it needs {what}. Put micromamba, mamba or conda on PATH, or {other_way}")
        output_of([installer, "create", "--yes", "--quiet", "--prefix", str(prefix),
                   "--override-channels", "--channel", "conda-forge", package])
    return prefix


def optimised_sundials(own_prefix: Path) -> Path:
    """Debian 12's SUNDIALS is compiled without optimisation, and would flatter tarry fourfold."""
    header = "include/cvode/cvode.h"
    if named := os.environ.get("SUNDIALS_DIR"):
        if not (Path(named) / header).is_file():
            raise ScriptError(f"SUNDIALS_DIR is {named}, which has no {header}")
        return Path(named).resolve()
    return conda_environment(own_prefix, "sundials>=6,<8", header,
                             "an optimised SUNDIALS, which Debian's is not",
                             "set SUNDIALS_DIR to the prefix of a release build")


def sundials_flags(prefix: Path) -> list[str]:
    lib = prefix / ("lib64" if any(prefix.glob("lib64/libsundials_cvode*")) else "lib")
    core = ["-lsundials_core"] if any(lib.glob("libsundials_core*")) else []  # from version 7
    return [f"-I{prefix}/include", f"-L{lib}", "-Xlinker", f"-rpath={lib}",
            # Outranks LD_LIBRARY_PATH, which could bring in another SUNDIALS.
            "-Wl,--disable-new-dtags", "-lsundials_cvode", "-lsundials_nvecserial", *core]
