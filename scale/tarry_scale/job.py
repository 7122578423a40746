"""A model on some number of ranks."""

import json
import re
import shlex
import subprocess
from dataclasses import dataclass
from typing import Any, Callable, Optional, Sequence

from .errors import STATUSES, Failure
from .log import Log
from .request import Request

Row = dict[str, Any]


def object_in(printed: str) -> Optional[Row]:
    """A launcher may print lines of its own around it."""
    try:
        found: Row = json.JSONDecoder().raw_decode(printed, printed.index("{"))[0]
    except ValueError:
        return None
    return found


@dataclass(frozen=True)
class Run:
    result: Row
    log: Log

    @property
    def attempts(self) -> int:
        return int(self.result["steps"] + self.result["rejected"])

    def identity(self) -> Row:
        """The columns that say what was solved, and how."""
        cells = self.result.get("space", {}).get("cells", [])
        return {"ranks": self.result["ranks"],
                "cells": "x".join(map(str, cells if isinstance(cells, list) else [cells])),
                **{key: self.result[key] for key in ("unknowns", "method", "engine")}}

    def memory(self) -> Row:
        peaks = self.log.peak_memory()
        return {"largest_mb": 1e-6 * max(peaks), "mean_mb": 1e-6 * sum(peaks) / len(peaks)}


@dataclass(frozen=True)
class Job:
    request: Request
    ranks: int
    words: Sequence[str]
    warn: Callable[[str], None]

    def launch(self, command: str, *words: str) -> str:
        """Standard output."""
        line = [*self.request.launcher_for(self.ranks), self.request.program, command,
                self.request.model, *self.words, *words]
        try:
            child = subprocess.Popen(line, stdin=subprocess.DEVNULL, stdout=subprocess.PIPE,
                                     stderr=subprocess.PIPE, text=True, errors="replace")
        except OSError as error:
            raise Failure(f"the launcher {line[0]} cannot be started ({error.strerror}); name "
                          "another with --launcher") from error
        try:
            printed, remarks = child.communicate()
        except BaseException:
            # A launcher that is killed outright would leave its ranks running.
            child.terminate()
            child.communicate()
            raise
        if child.returncode == 0:
            for warning in re.findall(r"^warning: (.*)", remarks, re.MULTILINE):
                self.warn(warning)
            return printed
        answer = object_in(printed) or {}
        if "message" in answer and answer.get("status") in STATUSES:
            where = "1 rank" if self.ranks == 1 else f"{self.ranks} ranks"
            raise Failure(f"on {where}: {answer['message']}", answer["status"])
        raise Failure(f"{shlex.join(line)} ended with {child.returncode}: "
                      f"{(remarks or printed).strip()}", "machine_failed")

    def describe(self) -> str:
        try:
            return self.launch("check")
        except Failure:
            # This tells tarry's own message apart from the launcher's remarks.
            self.launch("check", "--json")
            raise

    def solve(self, name: str, *words: str) -> Run:
        path = self.request.folder / "logs" / f"ranks-{self.ranks}-{name}.csv"
        path.unlink(missing_ok=True)
        result = object_in(
            self.launch("run", "--json", *words, "-log_view", f":{path}:ascii_csv"))
        if result is None:
            raise Failure(f"asked for {self.ranks} ranks, and no JSON came back", "machine_failed")
        if result["ranks"] != self.ranks:
            raise Failure(f"asked for {self.ranks} ranks, but tarry ran on {result['ranks']}. "
                          "Is the launcher from the MPI that tarry was built with?")
        run = Run(result, Log(path, self.ranks))
        if run.attempts == 0:
            raise Failure("the run takes no steps, so there is nothing to measure")
        return run
