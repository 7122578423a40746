"""A model's grid, and larger ones."""

import re
from dataclasses import dataclass
from typing import Sequence


@dataclass(frozen=True)
class Axis:
    name: str
    low: float
    high: float
    cells: int


def axes_in(description: str) -> list[Axis]:
    """From what `tarry check` prints, so as tarry understands the model and its overrides."""
    domain = re.search(r"^ +domain .*", description, re.MULTILINE)
    found = re.findall(r"(\w) from (\S+) to (\S+) in (\d+) cell", domain[0] if domain else "")
    return [Axis(name, float(low), float(high), int(cells)) for name, low, high, cells in found]


def factors_for(dimension: int, growth: int) -> list[int]:
    """Shares `growth` among the axes. Whole factors keep the transforms' lengths smooth."""
    primes: list[int] = []
    for prime in range(2, growth + 1):
        while growth % prime == 0:
            primes.append(prime)
            growth //= prime
    factors = [1] * dimension
    for prime in reversed(primes):
        # A tie goes to the last axis, which tarry divides first.
        factors[min(reversed(range(dimension)), key=factors.__getitem__)] *= prime
    return factors


def grown(axes: Sequence[Axis], growth: int, keeps_width: bool) -> list[str]:
    """The words that give a run `growth` times the cells."""
    factors = factors_for(len(axes), growth)
    words = ["--set", f"domain.cells={[axis.cells * k for axis, k in zip(axes, factors)]}"]
    for axis, factor in zip(axes, factors):
        if keeps_width and factor > 1:
            ends = [axis.low, axis.low + factor * (axis.high - axis.low)]
            words += ["--set", f"domain.{axis.name}={ends}"]
    return words
