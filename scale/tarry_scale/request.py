"""What the command line asks for, checked."""

import math
import shlex
from collections import defaultdict
from pathlib import Path
from typing import Optional, Sequence

from .errors import Failure

NODES = "{nodes}"


class Request:
    """Reads KEY=VALUE words. The key is a flag's name, `program`, `model`, or `word` for each that
    goes on to the runs."""

    def __init__(self, words: Sequence[str]) -> None:
        self._given: dict[str, list[str]] = defaultdict(list)
        for key, _, value in (word.partition("=") for word in words):
            self._given[key].append(value)
        self.program = self._text("program", "")
        self.model = self._text("model", "")
        self.command_line = self._text("command", "")
        self.words = self._given["word"]
        self.ranks = sorted(set(self._wholes("ranks")))
        self.is_weak = bool(self._given["weak"])
        self.keeps = self._text("keep", "domain")
        self.launcher = self._launcher()
        self.ranks_per_node = self._whole("ranks-per-node")
        self.repeats = self._whole("repeats") or 3
        self.folder = Path(self._text("output", "scaling.out"))
        self.writes_files = not self._given["no-output"]
        self.count = self._numbers("count")
        self.project = self._whole("project")
        self.latency = (self._numbers("latency") or [2])[0]
        self.bandwidth = (self._numbers("bandwidth") or [1])[0]
        self._check()

    def launcher_for(self, ranks: int) -> list[str]:
        nodes = math.ceil(ranks / (self.ranks_per_node or 1))
        return [*(word.replace(NODES, str(nodes)) for word in self.launcher), str(ranks)]

    def _text(self, flag: str, default: str) -> str:
        return (self._given[flag] or [default])[0]

    def _numbers(self, flag: str) -> list[float]:
        numbers = []
        for text in self._given[flag]:
            try:
                numbers.append(float(text))
            except ValueError:
                numbers.append(math.nan)
            if not math.isfinite(numbers[-1]):
                raise Failure(f"--{flag} needs a number, not '{text}'")
        return numbers

    def _wholes(self, flag: str) -> list[int]:
        numbers = self._numbers(flag)
        for number in numbers:
            if number < 1 or not number.is_integer():
                raise Failure(f"--{flag} needs a whole number of at least 1, not {number:g}")
        return list(map(int, numbers))

    def _whole(self, flag: str) -> Optional[int]:
        return next(iter(self._wholes(flag)), None)

    def _launcher(self) -> list[str]:
        try:
            words = shlex.split(self._text("launcher", "mpirun -n"))
        except ValueError as error:
            raise Failure(f"--launcher cannot be split into words: {error}") from error
        if not words:
            raise Failure("--launcher needs the words before the count of ranks, as in 'srun -n'")
        return words

    def _check(self) -> None:
        def require(condition: object, message: str) -> None:
            if not condition:
                raise Failure(message)

        require(self.ranks, "tarry scale needs the counts of ranks, as in --ranks 1 2 4")
        fewest = self.ranks[0]
        require(any(NODES in word for word in self.launcher) == bool(self.ranks_per_node),
                f"--ranks-per-node and {NODES} in the launcher need each other")
        require(not self.is_weak or all(ranks % fewest == 0 for ranks in self.ranks),
                f"with --weak, every count of ranks must be a multiple of {fewest}")
        require(self.keeps in ("domain", "width"),
                f"--keep is domain or width, not '{self.keeps}'")
        require(self.is_weak or not self._given["keep"], "--keep needs --weak")
        require(not self.count or (len(self.count) == 2 and self.count[0] < self.count[1]),
                "--count needs two times of the model, the earlier first")
        require(not self.project or self.count, "--project needs --count")
        require(not self.project or sum(ranks > 1 for ranks in self.ranks) > 1,
                "--project needs two counts of ranks above 1, to find how the messages grow")
        require(self.project or not (self._given["latency"] or self._given["bandwidth"]),
                "--latency and --bandwidth need --project")
        require(self.latency >= 0 and self.bandwidth > 0,
                "--latency must not be negative, and --bandwidth must be positive")
        require(not {":", ","} & set(str(self.folder)),
                "PETSc cannot write its log to an --output with a colon or a comma in it")
        require("-log_view" not in self.words,
                "tarry scale sets -log_view itself, and keeps the logs in its folder")
