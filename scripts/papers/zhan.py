"""Zhan, Chen, Chen and Zhang (2022): Figures 1 to 4, and Table 1."""

import importlib
import math
from pathlib import Path
from typing import Any, Sequence

from common.errors import Missing, ScriptError

from .study import Study, number, observed_order, table

STEPS = (0.1, 0.05, 0.025, 0.0125)
# Each family's title, and how far its order exceeds its number of steps, k.
FAMILIES = {"expadams": ("exponential Adams", 0), "exprosenbrock": ("exponential Rosenbrock", 1)}

TARGET = 1e-8
SPAN = 10
PUBLISHED_SECONDS = {"adams": (55.844, 40.141, 34.344), "expadams": (11.048, 5.1875, 1.3281),
                     "exprosenbrock": (4.7969, 1.7813, 1.2656)}
# Adams-Bashforth with k steps is stable while h times the largest eigenvalue stays below these.
STABILITY_LIMITS = {2: 1, 3: 6 / 11, 4: 3 / 10}
LARGEST_EIGENVALUE = (200 * math.cos(math.pi / 200)) ** 2

# For an example and a method, the errors at STEPS for each k.
Curves = dict[tuple[int, str], dict[int, list[float]]]


def load_figure_class() -> Any:
    try:
        return importlib.import_module("matplotlib.figure").Figure
    except ImportError as error:
        raise Missing("the plots need matplotlib. On Debian, run this with /usr/bin/python3; "
                      "or choose other parts") from error


def relative_error(study: Study, example: int, method: str, order: int, dt: float) -> float:
    if example == 1:
        return float(study.fixed("zhan-1", method, order, dt)["error"]["final"])
    # Errors of both signs cancel at the end of Example 2, which would hide the order.
    return study.largest_at_steps("zhan-2", "relative_error", dt, "-ts_type", method,
                                  "-ts_order", order)


def plot(figure: Any, curves: Curves, path: Path) -> None:
    panels = figure.subplots(2, 2, sharex=True, sharey=True).flat
    for index, ((example, method), by_k) in enumerate(curves.items()):
        title, gain = FAMILIES[method]
        axes = panels[index]
        for k, errors in by_k.items():
            axes.loglog(STEPS, errors, marker="os^v"[k - 1], label=f"k = {k}")
            slope = [errors[-1] * (dt / STEPS[-1]) ** (k + gain) / 2 for dt in STEPS]
            axes.loglog(STEPS, slope, ":", color="grey")
        axes.set(title=f"Figure {index + 1}: Example {example}, {title}", xlabel="h",
                 ylabel="relative error")
        axes.title.set_fontsize("medium")
        axes.set_xticks(STEPS, labels=[str(dt) for dt in STEPS])
        axes.minorticks_off()
        axes.label_outer()
    panels[0].legend(title="dotted: the proven order", ncol=2)
    figure.savefig(path, dpi=72)


def orders(study: Study) -> list[str]:
    figure = load_figure_class()(figsize=(9, 7), constrained_layout=True)
    curves: Curves = {
        (example, method): {k: [relative_error(study, example, method, k + gain, dt)
                                for dt in STEPS] for k in (1, 2, 3, 4)}
        for example in (1, 2) for method, (_, gain) in FAMILIES.items()}
    plot(figure, curves, study.folder / "zhan-orders.png")
    return [table(f"Example {example}, {FAMILIES[method][0]}: relative error",
                  ["k", *(f"h = {dt}" for dt in STEPS), "Order"],
                  ([k, *map(number, errors), observed_order(*errors[-2:])]
                   for k, errors in by_k.items()))
            for (example, method), by_k in curves.items()]


def steps_needed(study: Study, method: str, k: int) -> int:
    """The count that reaches TARGET, in hundreds so that the step divides the delay."""
    if method == "adams":
        return 100 * math.ceil(1.01 * SPAN * LARGEST_EIGENVALUE / STABILITY_LIMITS[k] / 100)
    order = k + FAMILIES[method][1]
    count = 200
    for _ in range(2):
        excess = relative_error(study, 1, method, order, SPAN / count) / TARGET
        count = 100 * math.ceil(count * excess ** (1 / order) / 100)
    while relative_error(study, 1, method, order, SPAN / count) > TARGET:
        count += 100
    return count


def timed_row(study: Study, method: str, k: int, words: Sequence[str]) -> list[object]:
    title, gain = FAMILIES.get(method, ("classical Adams", 0))
    count = steps_needed(study, method, k)
    runs = [study.fixed("zhan-1", method, k + gain, SPAN / count, *words) for _ in range(3)]
    best = min(runs, key=lambda run: float(run["seconds"]))
    if best["error"]["final"] > TARGET:
        raise ScriptError(f"{title} with k = {k} misses {TARGET} in {count} steps")
    return [title, best["engine"], k, best["steps"], number(best["error"]["final"], 2),
            f"{best['seconds']:.3f}", PUBLISHED_SECONDS[method][k - 2]]


def times(study: Study) -> list[str]:
    # Rosenbrock cannot use the transform, so Adams is timed with Krylov as well.
    contenders: list[tuple[str, list[str]]] = [
        ("adams", []), ("expadams", []), ("expadams", ["-phi_type", "krylov"]),
        ("exprosenbrock", [])]
    return [table(f"Table 1: time to an error of {number(TARGET, 1)} on Example 1, best of 3",
                  ["Method", "Engine", "k", "Steps", "Error", "Seconds", "Published seconds"],
                  (timed_row(study, method, k, words)
                   for method, words in contenders for k in (2, 3, 4)))]
