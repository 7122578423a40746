"""PETSc's log of a run, in its CSV form, which has a row for each stage, event and rank."""

import csv
from collections import defaultdict
from pathlib import Path

from .errors import Failure

COLUMNS = {"count": 3, "seconds": 4, "messages": 5, "bytes": 6, "reductions": 7, "flops": 8,
           "peak_memory": 9, "checkpoint_bytes": 10, "processor_seconds": 11}
WHOLE_STAGE = "summary"


class Log:
    def __init__(self, path: Path, ranks: int) -> None:
        self._ranks = ranks
        self._rows: dict[tuple[str, str], dict[int, list[str]]] = defaultdict(dict)
        with path.open(newline="") as file:
            for row in csv.reader(file):
                if len(row) > COLUMNS["flops"] and row[2].isdigit():
                    self._rows[row[0], row[1]][int(row[2])] = row
        if not self._rows["Set-up", "TarryUsage"]:
            raise Failure(f"{path} has none of tarry's stages. Was PETSc built without logging?",
                          "machine_failed")

    def by_rank(self, column: str, stage: str, event: str = WHOLE_STAGE) -> list[float]:
        # PETSc counts a message where it is sent, and again where it arrives.
        share = 0.5 if column in ("messages", "bytes") else 1
        rows = self._rows[stage, event]
        return [share * float(rows[rank][COLUMNS[column]]) if rank in rows else 0
                for rank in range(self._ranks)]

    def most(self, column: str, stage: str, event: str = WHOLE_STAGE) -> float:
        return max(self.by_rank(column, stage, event))

    def peak_memory(self) -> list[float]:
        return self.by_rank("peak_memory", "Set-up", "TarryUsage")

    def checkpoint_bytes(self) -> float:
        return self.most("checkpoint_bytes", "Set-up", "TarryUsage")

    def processor_seconds(self) -> float:
        """In the stage of steps."""
        return self.most("processor_seconds", "Set-up", "TarryUsage")
