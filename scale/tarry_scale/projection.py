"""Projects the counts of a step to more ranks, by the model that docs/scaling.md states."""

import math
from dataclasses import dataclass
from typing import Callable, Mapping

from .job import Row
from .request import Request

PROJECTED_RANKS = (64, 256, 1024, 4096)
Counts = Mapping[str, float]


@dataclass(frozen=True)
class Growth:
    """A power of the count of other ranks, through the last of two values."""

    ranks: float
    value: float
    power: float

    def at(self, ranks: int) -> float:
        return self.value * math.pow((ranks - 1) / (self.ranks - 1), self.power)


def growth_of(value: Callable[[Counts], float], fewer: Counts, more: Counts) -> Growth:
    """It neither falls, nor rises faster than a message to every other rank."""
    power = 1.0 if value(more) > 0 else 0.0
    if value(fewer) > 0 and value(more) > 0:
        power = (math.log(value(more) / value(fewer))
                 / math.log((more["ranks"] - 1) / (fewer["ranks"] - 1)))
    return Growth(more["ranks"], max(value(more), 0), min(max(power, 0), 1))


class Projection:
    def __init__(self, fewer: Counts, more: Counts, dimension: int) -> None:
        def share(row: Counts) -> float:
            return row["unknowns"] / row["ranks"]

        self._surface_power = 1 - 1 / dimension
        self._reductions = more["reductions"]
        self.transposes = growth_of(lambda row: row["transform_messages"], fewer, more)
        self.halos = growth_of(lambda row: row["messages"] - row["transform_messages"], fewer, more)
        self._bytes_by_volume = growth_of(
            lambda row: row["transform_bytes"] / share(row), fewer, more)
        self._bytes_by_surface = growth_of(
            lambda row: (row["bytes"] - row["transform_bytes"]) / self._surface(share(row)),
            fewer, more)

    def _surface(self, share: float) -> float:
        return math.pow(share, self._surface_power)

    def row(self, ranks: int, share: float, seconds_an_unknown: float, request: Request) -> Row:
        """One step on `ranks`, each of which has `share` unknowns."""
        messages = (self.transposes.at(ranks) + self.halos.at(ranks)
                    + self._reductions * math.ceil(math.log2(ranks)))
        size = (self._bytes_by_volume.at(ranks) * share
                + self._bytes_by_surface.at(ranks) * self._surface(share))
        arithmetic_ms = 1e3 * seconds_an_unknown * share
        latency_ms = 1e-3 * request.latency * messages
        transfer_ms = 1e-6 * size / request.bandwidth
        return {"ranks": ranks, "unknowns": round(share * ranks), "messages": messages,
                "bytes": size, "arithmetic_ms": arithmetic_ms, "latency_ms": latency_ms,
                "transfer_ms": transfer_ms,
                "break_even_ns": 1e6 * (latency_ms + transfer_ms) / share,
                "projected_efficiency": arithmetic_ms / (arithmetic_ms + latency_ms + transfer_ms)}
