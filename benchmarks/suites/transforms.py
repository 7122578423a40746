"""Times tarry's sine transforms beside batched, measured FFTW plans.

Exits with 1 if FFTW gives other coefficients on the grid of W2, W3 or W8, or is faster for a run of
2500 transforms, planning included.
"""

import argparse
import subprocess

from measuring.measure import hardware
from measuring.options import add_build_option, compiled


def add_options(parser: argparse.ArgumentParser) -> None:
    add_build_option(parser)


def run(arguments: argparse.Namespace) -> int:
    program = compiled(arguments.build, "transforms")
    print(hardware(), end="\n\n", flush=True)
    return subprocess.call([program])
