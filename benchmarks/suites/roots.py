"""Times the six rightmost roots of heat with feedback, beside one sparse factorisation.

Exits with 1 if a root is wrong, or if each costs ten factorisations.
"""

import argparse
import subprocess

from measuring.options import add_build_option, compiled, positive
from measuring.programs import launcher


def add_options(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("--cells", type=positive, default=256, help="on each side (default: 256)")
    parser.add_argument("--ranks", type=positive, default=1)
    add_build_option(parser)


def run(arguments: argparse.Namespace) -> int:
    return subprocess.call([*(launcher(arguments.ranks) if arguments.ranks > 1 else []),
                            compiled(arguments.build, "roots"), "-cells", str(arguments.cells)])
