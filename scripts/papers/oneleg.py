"""Huang, Li, Fu and Chen (2001): Hutchinson's equation, which the paper poses and never solves."""

from typing import Callable

from common.commands import Result

from .study import Study, number, observed_order, table

SCHEMES = {"backward Euler": "euler", "midpoint": "midpoint", "BDF2": "bdf2",
           "P = 1/2, Q = 3/4": "twostep:0.5,0.75"}
STEPS = (0.1, 0.05, 0.025)
CELLS = (10, 100, 1000, 10000)
UNEVEN = 2 / 41  # divides the run, and not the delay


def solve(study: Study, case: str, scheme: str, dt: float, *words: object) -> Result:
    return study.run(f"hutchinson-{case}", "-ts_type", "oneleg", "-ts_oneleg_scheme", scheme,
                     "-ts_dt", dt, *words)


def order_table(title: str, error: Callable[[str, float], float]) -> str:
    errors = {name: [error(scheme, dt) for dt in STEPS] for name, scheme in SCHEMES.items()}
    return table(title, ["Scheme", *(f"h = {dt}" for dt in STEPS), "Order"],
                 ([name, *map(number, row), observed_order(*row[-2:])]
                  for name, row in errors.items()))


def hutchinson(study: Study) -> list[str]:
    reference = study.run("hutchinson-free", "-ts_type", "expadams", "-ts_rtol", 1e-12)
    centre = float(reference["observe"]["centre"])

    def forced(scheme: str, dt: float, *words: object) -> float:
        return study.largest_at_steps("hutchinson-forced", "rms_error", dt, "-ts_type", "oneleg",
                                      "-ts_oneleg_scheme", scheme, *words)

    def free(scheme: str, dt: float) -> float:
        return abs(float(solve(study, "free", scheme, dt)["observe"]["centre"]) - centre)

    return [
        order_table("Forced: the largest root mean square error at any step", forced),
        table("Forced, h = 0.05: the same error on finer grids",
              ["Scheme", *(f"{cells} cells" for cells in CELLS)],
              ([name, *(number(forced(scheme, 0.05, "--set", f"domain.cells={cells}"))
                        for cells in CELLS)] for name, scheme in SCHEMES.items())),
        table("Forced, h = 2/41: the same error with each interpolation",
              ["Scheme", "averaged (2.10)", "direct (2.11)"],
              ([name, *(number(forced(scheme, UNEVEN, "-ts_oneleg_interpolation", kind))
                        for kind in ("averaged", "direct"))] for name, scheme in SCHEMES.items())),
        order_table(f"Free: error in u(0.5, 10) = {centre:.10f}", free),
    ]
