#!/usr/bin/env python3
"""Checks that every source compiles alone, since a unity build hides a missing include.

    check_includes.py BUILD_FOLDER
"""

import json
import re
import shlex
import subprocess
import sys
import tempfile
from collections import Counter
from collections.abc import Iterator
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path
from typing import NamedTuple, Optional

from common.commands import ROOT, output_of
from common.errors import ScriptError, exit_with

# Most of the time goes into these. A source gets precompiled only those that it includes anyway,
# so that they hide nothing.
SLOW_HEADERS = ("algorithm", "functional", "memory", "string", "vector", "fmt/format.h",
                "gtest/gtest.h", "petscmat.h")
# Fewer sources than this do not repay the time to precompile.
LEAST_SHARERS = 5


class Source(NamedTuple):
    path: str
    compiler: tuple[str, ...]


class Preamble(NamedTuple):
    headers: tuple[str, ...]
    compiler: tuple[str, ...]


def united_sources(build: Path) -> Iterator[Source]:
    """Leaves out the first source of each unit, which the build itself sees alone."""
    for unit in json.loads((build / "compile_commands.json").read_text()):
        file = Path(unit["file"])
        if file.parent.name == "Unity":
            words = shlex.split(unit["command"])
            compiler = (*words[:words.index("-o")], "-w", "-O0")
            for path in re.findall(r'#include "(.*)"', file.read_text())[1:]:
                yield Source(path, compiler)


def preamble_of(source: Source) -> Preamble:
    files = output_of([*source.compiler, "-M", source.path]).split()
    return Preamble(tuple(header for header in SLOW_HEADERS
                          if any(file.endswith(f"/{header}") for file in files)), source.compiler)


def precompile(preamble: Preamble, header: Path) -> None:
    header.write_text("".join(f"#include <{name}>\n" for name in preamble.headers))
    output_of([*preamble.compiler, "-x", "c++-header", header, "-o", f"{header}.gch"])


def errors_in(source: Source, header: Optional[Path]) -> str:
    done = subprocess.run([*source.compiler, *(["-include", str(header)] if header else []),
                           "-fsyntax-only", source.path], capture_output=True, text=True)
    return f"{source.path} does not compile alone:\n{done.stderr}" if done.returncode else ""


def main() -> int:
    if len(sys.argv) != 2:
        raise ScriptError("usage: check_includes.py BUILD_FOLDER")
    sources = list(united_sources(Path(sys.argv[1])))
    cores = int(output_of([ROOT / "scripts/cores.sh"]))
    with tempfile.TemporaryDirectory() as folder, ThreadPoolExecutor(cores) as pool:
        preambles = list(pool.map(preamble_of, sources))
        headers = {preamble: Path(folder) / f"{number}.hpp"
                   for number, (preamble, sharers) in enumerate(Counter(preambles).items())
                   if sharers >= LEAST_SHARERS}
        list(pool.map(precompile, headers, headers.values()))
        errors = list(filter(None, pool.map(errors_in, sources, map(headers.get, preambles))))
    sys.stderr.writelines(errors)
    print(f"{len(sources) - len(errors)} of {len(sources)} sources compile alone")
    return 1 if errors else 0


if __name__ == "__main__":
    exit_with(main)
