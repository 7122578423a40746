"""Measurements of tarry against itself and against the machine, on W3 at its default tolerance."""

from dataclasses import dataclass, field
from functools import cached_property
from pathlib import Path
from typing import Optional, Sequence

from common.errors import ScriptError
from common.tables import markdown

from .compiling import compile_native
from .measure import Timing, execute, repeat_in_turns
from .programs import Program, Tarry, TarryLibrary, launcher
from .tables import cost_columns, name_of
from .targets import Verdict, judged
from .workloads import Problem

TOLERANCE = 1e-6
MOST_MODEL_FILE_COST = 1.3
LEAST_GAIN_OF_TWO_RANKS = 1.6
MOST_GROWTH_OF_UNIT_COST = 1.6
SHARED_ENGINE = ("-ts_type", "expadams", "-phi_type", "transform")
ORDER = 7
DOUBLES_PER_STEP = 3 * ORDER + 10
DOUBLES_PER_CORRECTION = 8


@dataclass(frozen=True)
class Finding:
    text: str
    verdicts: Sequence[Verdict] = field(default_factory=list)


def square(cells: int) -> Problem:
    return Problem("W3", cells, 2)


def nanoseconds_per_unknown_and_step(timing: Timing) -> float:
    return 1e9 * timing.inner_seconds / (timing.problem.points * timing.answer.steps)


def floor_seconds(timing: Timing, bytes_per_second: float) -> float:
    steps, evaluations = timing.answer.steps, timing.answer.evaluations
    doubles = DOUBLES_PER_STEP * steps + DOUBLES_PER_CORRECTION * (evaluations - steps)
    return 8 * doubles * timing.problem.points / bytes_per_second


@dataclass
class Studies:
    tarry: Path
    archive: Path
    build: Path
    repeats: Optional[int]

    def model_file(self) -> Finding:
        model, library = self._time(
            (Tarry(self.tarry, "model file", SHARED_ENGINE), square(128)),
            (TarryLibrary(self.build, self.archive, SHARED_ENGINE), square(128)))
        _require_same_solution(model, library)
        ratio = model.inner_seconds / library.inner_seconds
        return Finding(
            f"W3/128 as a model file and in C++, both with {' '.join(SHARED_ENGINE)}\n\n"
            + _table([model, library]),
            [judged(ratio <= MOST_MODEL_FILE_COST,
                    f"a model file at most {MOST_MODEL_FILE_COST:g} times as long as C++",
                    f"{ratio:.2f} in-process")])

    def ranks(self) -> Finding:
        one = self._one_rank
        two = Timing(Tarry(self.tarry, "2 ranks", launcher=launcher(2)), one.problem, TOLERANCE)
        repeat_in_turns([one, two], self.repeats)
        _require_same_solution(one, two)
        gain = one.inner_seconds / two.inner_seconds
        return Finding(
            "W3/512 on one rank and on two. The memory is that of the largest rank\n\n"
            + _table([one, two]),
            [judged(gain >= LEAST_GAIN_OF_TWO_RANKS,
                    f"two ranks at least {LEAST_GAIN_OF_TWO_RANKS:g} times as fast as one",
                    f"{gain:.2f} in-process, {one.whole_seconds / two.whole_seconds:.2f} whole")])

    def size(self) -> Finding:
        timings = self._time(*((Tarry(self.tarry, f"{cells} cells"), square(cells))
                               for cells in (256, 1024)))
        small, large = costs = list(map(nanoseconds_per_unknown_and_step, timings))
        rows = [{"program": name_of(timing), **cost_columns(timing),
                 "ns per unknown and step": f"{cost:.1f}"} for timing, cost in zip(timings, costs)]
        return Finding(
            "W3 on a small grid and a large one\n\n" + markdown(rows),
            [judged(large / small <= MOST_GROWTH_OF_UNIT_COST,
                    f"time per unknown and step at 1024 cells within {MOST_GROWTH_OF_UNIT_COST:g} "
                    "times that at 256", f"{large / small:.2f} in-process")])

    def floor(self) -> Finding:
        timing = self._one_rank
        repeat_in_turns([timing], self.repeats)
        bandwidth = float(execute([str(compile_native(self.build / "bandwidth"))]).output)
        floor = floor_seconds(timing, bandwidth)
        return Finding(
            f"W3/512 takes {timing.inner_seconds / floor:.2f} times its memory-bandwidth floor: "
            f"{timing.inner_seconds:#.3g} s in-process against {floor:#.3g} s.\n"
            f"Model: a fully fused step of order p = {ORDER} moves 3p + 10 = "
            f"{DOUBLES_PER_STEP} doubles a point, and {DOUBLES_PER_CORRECTION} more for a second "
            f"evaluation of g,\nnone of them from cache. The run has {timing.problem.points} "
            f"points, {timing.answer.steps} steps and "
            f"{timing.answer.evaluations} evaluations, and one core streams "
            f"{bandwidth / 1e9:.1f} GB/s.")

    @cached_property
    def _one_rank(self) -> Timing:
        return Timing(Tarry(self.tarry, "1 rank"), square(512), TOLERANCE)

    def _time(self, *jobs: tuple[Program, Problem]) -> list[Timing]:
        timings = [Timing(program, problem, TOLERANCE) for program, problem in jobs]
        repeat_in_turns(timings, self.repeats)
        return timings


STUDIES = {"model-file": Studies.model_file, "ranks": Studies.ranks, "size": Studies.size,
           "floor": Studies.floor}


def _table(timings: Sequence[Timing]) -> str:
    return markdown([{"program": name_of(timing), **cost_columns(timing)} for timing in timings])


def _require_same_solution(first: Timing, second: Timing) -> None:
    difference = first.answer.solution.error_against(second.answer.solution)
    if difference > 10 * TOLERANCE:
        raise ScriptError(f"the solutions of {first.program.name} and {second.program.name} "
                          f"differ by {difference:.1e}, so their times cannot be compared")
