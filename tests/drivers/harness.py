"""Runs the program in a scratch folder, on models given as dictionaries or as files."""

import json
import os
import re
import subprocess
import tempfile
import unittest
from pathlib import Path

ROOT = Path(__file__).resolve().parents[2]
BUILD = Path(os.environ.get("TARRY_BUILD", ROOT / "build"))
EXAMPLES = ROOT / "examples"
# Keeps Open MPI's remarks, on an exit code or the network, out of standard error.
QUIET_LAUNCHER = {"OMPI_MCA_orte_execute_quiet": "1", "OMPI_MCA_btl": "^tcp,openib,uct,ofi"}
# Version 5 makes this one regardless.
EXIT_REMARK = re.compile(r"^-{70,}\nprterun detected that .*?^-{70,}\n", re.MULTILINE | re.DOTALL)

# u' = -u(t - 1), for which u(2.5) = -19/48.
DECAY = {"equations": {"u": "-u(t - 1)"}, "history": {"u": 1}, "time": {"end": 2.5}}
ROD = {
    "domain": {"x": [0, 1], "cells": 12},
    "equations": {"u": "0.01*lap(u) + u*(1 - u(t - 1))"},
    "boundary": {"u": {"all": {"dirichlet": 0}}},
    "history": {"u": "sin(pi*x)"},
    "time": {"end": 2},
    "observe": {"centre": "u(x = 0.5)"},
}
# Fine enough for no warning.
FINE_ROD = ROD | {"domain": {"x": [0, 1], "cells": 32}}


def toml_value(value):
    if isinstance(value, dict):
        return "{ " + ", ".join(toml_entry(*item) for item in value.items()) + " }"
    return json.dumps(value, ensure_ascii=False)


def toml_entry(key, value):
    return f"{json.dumps(key, ensure_ascii=False)} = {toml_value(value)}"


def toml_text(model):
    """Each table's title takes a line, and so does each of its entries. Lists must come first."""
    lines = []
    for table, entries in model.items():
        if isinstance(entries, list):
            lines.append(toml_entry(table, entries))
        elif entries is not None:
            lines += [f"[{table}]", *(toml_entry(*item) for item in entries.items())]
    return "\n".join(lines) + "\n"


def launcher(ranks):
    return [os.environ.get("MPIEXEC", "mpirun"), "-n", str(ranks)] if ranks > 1 else []


class Case(unittest.TestCase):
    def setUp(self):
        scratch = tempfile.TemporaryDirectory()
        self.addCleanup(scratch.cleanup)
        self.folder = Path(scratch.name)

    def path_of(self, model):
        if isinstance(model, Path):
            return str(model)
        text = model if isinstance(model, str) else toml_text(model)
        (self.folder / "m.toml").write_bytes(text.encode())
        return "m.toml"

    def launch(self, *words, ranks=1, program="tarry"):
        done = subprocess.run(
            [*launcher(ranks), str(BUILD / program), *map(str, words)], cwd=self.folder,
            env=os.environ | QUIET_LAUNCHER, stdin=subprocess.DEVNULL,
            capture_output=True, text=True, timeout=200)
        done.stderr = EXIT_REMARK.sub("", done.stderr)
        return done

    def command(self, command, model, *words, ranks=1, code=0):
        """The JSON that a command prints."""
        done = self.launch(command, self.path_of(model), "--json", *words, ranks=ranks)
        self.assertEqual(done.returncode, code, done.stderr)
        return json.loads(done.stdout)

    def solve(self, model, *words, **settings):
        return self.command("run", model, "--no-output", *words, **settings)

    def view(self, model, *words, ranks=1):
        """The result, and what -ts_view says."""
        done = self.launch("run", self.path_of(model), "--no-output", "--json", "-ts_view", *words,
                           ranks=ranks)
        self.assertEqual(done.returncode, 0, done.stderr)
        return json.loads(done.stdout), done.stderr

    def assert_close(self, found, wanted, within):
        for name, value in wanted.items():
            self.assertAlmostEqual(found[name], value, delta=within, msg=name)

    def assert_refused(self, model, *parts, words=(), ranks=1, command="run"):
        """Expects exit code 2, one line that holds every part, and no new files."""
        path = self.path_of(model)
        before = sorted(self.folder.rglob("*"))
        done = self.launch(command, path, *words, ranks=ranks)
        self.assertEqual(done.returncode, 2, done.stderr)
        self.assertEqual(len(done.stderr.splitlines()), 1, done.stderr)
        for part in parts:
            self.assertIn(part, done.stderr)
        self.assertEqual(sorted(self.folder.rglob("*")), before)
