"""Options that several suites take."""

import argparse
from pathlib import Path

from common.commands import BUILD
from common.errors import Missing


def positive(text: str) -> int:
    if not text.isdecimal() or int(text) < 1:
        raise argparse.ArgumentTypeError(f"must be a whole number of at least 1, not {text}")
    return int(text)


def add_build_option(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("--build", type=Path, default=BUILD, help="the folder of the programs")


def compiled(build: Path, name: str) -> str:
    """The program made from library/NAME.cpp."""
    program = build.resolve() / "benchmarks/library" / f"benchmark_{name}"
    if not program.is_file():
        raise Missing(f"there is no {program}; scripts/build.sh -DTARRY_BUILD_TESTS=ON builds it")
    return str(program)
