"""Runs a model on each count of ranks, and keeps the tables up to date."""

import math
import re
from pathlib import Path
from typing import Callable, Optional

from .counts import counted, same_steps
from .errors import Failure
from .grid import Axis, axes_in, grown
from .job import Job, Row
from .projection import PROJECTED_RANKS, Projection
from .report import draw, write_table
from .request import Request
from .timing import arithmetic_seconds, speedup, timed


class Study:
    def __init__(self, request: Request, warn: Callable[[str], None]) -> None:
        self.request = request
        self.tables: dict[str, list[Row]] = {}
        self.captions: dict[str, str] = {}
        self._warn = warn
        self._axes: list[Axis] = []
        self._words = request.words
        kind = f"Weak scaling at the same {request.keeps}" if request.is_weak else "Strong scaling"
        self._title = f"{kind} of {Path(request.model).name}"

    def run(self) -> None:
        request = self.request
        self._read_model()
        (request.folder / "logs").mkdir(parents=True, exist_ok=True)
        for ranks in request.ranks:
            job = self._job(ranks, ranks // request.ranks[0] if request.is_weak else 1)
            if request.count:
                self._add("counts", "the most of any rank in a step", counted(job))
            else:
                self._time(job)
        if request.project:
            self._project(request.project)
        elif not request.count and not draw(request.folder / "scaling.png", self._title,
                                            self.tables["scaling"], self.tables.get("files", [])):
            self._warn("there is no picture, since no Python with matplotlib was found")

    def _read_model(self) -> None:
        request = self.request
        description = self._job(request.ranks[0], None).describe()
        axes = axes_in(description)
        if not axes and (request.is_weak or request.project):
            raise Failure("--weak and --project need a model with a grid of cells")
        if not (request.is_weak or request.count):
            return
        self._axes = axes
        if request.count:
            self._words = [*same_steps(request, description), *request.words]
        if axes and re.search(r"^ +accuracy ", description, re.MULTILINE):
            cells = "x".join(str(axis.cells) for axis in axes)
            self._warn(f"this study needs fixed cells, so it takes the {cells} that the model "
                       "would try first; choose others with --set domain.cells=N")

    def _job(self, ranks: int, growth: Optional[int]) -> Job:
        words = list(self._words)
        if self._axes and growth:
            # The cells that were found have been refined already.
            while "-da_refine" in words:
                at = words.index("-da_refine")
                del words[at:at + 2]
            words += grown(self._axes, growth, self.request.keeps == "width")
        return Job(self.request, ranks, words, self._warn)

    def _add(self, name: str, content: str, row: Row) -> None:
        """A batch job may run out of time before the next row."""
        if not self.tables:
            # Those of an earlier study would pass for a part of this one.
            for stale in (["projection.md", "projection.csv"] if self.request.count else
                          ["files.md", "files.csv", "scaling.png"]):
                (self.request.folder / stale).unlink(missing_ok=True)
        self.tables.setdefault(name, []).append(row)
        self.captions[name] = f"{self._title}: {content}."
        write_table(self.request.folder / name,
                    f"{self.captions[name]}\n`{self.request.command_line}`", self.tables[name])

    def _time(self, job: Job) -> None:
        steps, files = timed(job)
        steps |= speedup(steps, self.tables.get("scaling", [steps])[0])
        best = f"best of {self.request.repeats}"
        self._add("scaling", f"times for each step, {best}", steps)
        if files:
            self._add("files", f"output and checkpoints of the whole run, {best}", files)

    def _project(self, unknowns: int) -> None:
        request = self.request
        counts = self.tables["counts"]
        fewer, more = counts[-2:]
        if (fewer["method"], fewer["engine"]) != (more["method"], more["engine"]):
            self._warn("the last two counts differ in method or engine, so the projection's "
                       "growth is not that of either")
        shares = {ranks: unknowns if request.is_weak else unknowns / ranks
                  for ranks in PROJECTED_RANKS}
        # An unknown costs more once the grid has outgrown the caches, so this has a rank's share.
        doublings = round(math.log2(min(shares.values()) / counts[0]["unknowns"]))
        job = self._job(1, 1 << max(doublings, 0))
        engine = ["-phi_type", more["engine"]] if more["engine"] != "none" else []
        alone = min((job.solve(f"arithmetic-{repeat + 1}", "--no-output", *engine,
                               "-ts_max_time", repr(request.count[1]))
                     for repeat in range(request.repeats)), key=arithmetic_seconds)
        seconds = arithmetic_seconds(alone)
        projection = Projection(fewer, more, len(self._axes))
        content = (
            f"a projection, not a measurement, of one step at {request.latency:g} microseconds a "
            f"message and {request.bandwidth:g} GB/s a rank. From {fewer['ranks']} to "
            f"{more['ranks']} ranks, the messages of transforms grow as the power "
            f"{projection.transposes.power:.2f} and the others as {projection.halos.power:.2f}. "
            f"One rank with {alone.result['unknowns']} unknowns took {1e9 * seconds:.3g} ns for "
            "each")
        for ranks, share in shares.items():
            self._add("projection", content, projection.row(ranks, share, seconds, request))
