"""The one rule that sets every program's tolerance."""

import math
from functools import cache
from typing import Callable, Optional

RUNGS_PER_DECADE = 4
LOOSEST, TIGHTEST = 2 * RUNGS_PER_DECADE, 15 * RUNGS_PER_DECADE
# An error can be small by luck at one tolerance, but hardly at three in a row.
SUCCESSES_IN_A_ROW = 3
# Beyond a run that errs by this many times too much, no looser tolerance is tried.
CLEAR_MISS = 5
# A program that still misses this far past its likely tolerance is solving other equations.
MOST_RUNGS_PAST_LIKELY = 3 * RUNGS_PER_DECADE


def tolerance_at(rung: int) -> float:
    return math.pow(10, -rung / RUNGS_PER_DECADE)


def find_tolerance(error_at: Callable[[float], float], most_error: float,
                   likely: float) -> Optional[float]:
    """The loosest tolerance, in quarter decades, that meets the error along with the next two.

    A miss rules out three candidates, so outside the answer only every third rung is run.
    """
    @cache
    def error(rung: int) -> float:
        return error_at(tolerance_at(rung))

    rung = min(max(round(-RUNGS_PER_DECADE * math.log10(likely)) - 1, LOOSEST), TIGHTEST)
    tightest = min(rung + MOST_RUNGS_PAST_LIKELY, TIGHTEST)
    while rung >= LOOSEST and error(rung) <= CLEAR_MISS * most_error:
        rung -= SUCCESSES_IN_A_ROW
    candidate = max(rung + 1, LOOSEST)
    while (last := candidate + SUCCESSES_IN_A_ROW - 1) <= tightest:
        miss = next((rung for rung in range(last, candidate - 1, -1)
                     if not error(rung) <= most_error), None)
        if miss is None:
            return tolerance_at(candidate)
        candidate = miss + 1
    return None
