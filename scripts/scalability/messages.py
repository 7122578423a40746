"""Counts what the ranks send in a step, and projects that to more of them."""

import math
import re
from collections import Counter
from dataclasses import dataclass
from pathlib import Path
from typing import Sequence

from common.errors import ScriptError

from .job import Job, Row

BYTES_PER_UNKNOWN = 8
MONITORING = {"pml_monitoring_enable": "2", "pml_monitoring_enable_output": "3"}


@dataclass(frozen=True)
class Network:
    latency: float  # microseconds a message
    bandwidth: float  # GB/s for each rank


def traffic(profile: Path) -> Counter[str]:
    """What one rank sent, from its file of Open MPI's monitoring."""
    if not profile.exists():
        raise ScriptError(f"{profile} was not written. --count needs Open MPI's monitoring")
    sent: Counter[str] = Counter()
    alone = False
    for line in profile.read_text().splitlines():
        if line.startswith("D\t"):
            alone = "," not in line.rpartition("procs:")[2]
        entry = re.match(r"(E|I|A2A|O2A)\t.*?(\d+) bytes\t(\d+) msgs", line)
        if not entry:
            continue
        kind, size, count = entry[1], int(entry[2]), int(entry[3])
        if kind in ("A2A", "O2A"):
            sent["collectives"] += 0 if alone else count
            continue
        sent.update(messages=count, bytes=size)
        if kind == "E":
            sent.update(halo_messages=count, halo_bytes=size)
    return sent


def petsc_traffic(log: Path) -> Counter[str]:
    """The busiest rank's halos in PETSc, whose persistent requests the monitoring does not see."""
    totals = re.search(r"^MPI (?:Msg Count|Messages): +(\S+).*\nMPI (?:Msg|Message) Len.*: +(\S+)",
                       log.read_text(), re.MULTILINE)
    if not totals:
        raise ScriptError(f"{log} has no count of messages. Was PETSc built without logging?")
    count, size = (round(float(total)) for total in totals.groups())
    return Counter(messages=count, halo_messages=count, bytes=size, halo_bytes=size)


def monitored(job: Job, end: float, folder: Path) -> tuple[Row, list[Counter[str]]]:
    """The JSON of a run to time `end`, and what each rank sent."""
    prefix = folder.resolve() / f"ranks-{job.ranks}-end-{end:g}"
    profiles = [Path(f"{prefix}.{rank}.prof") for rank in range(job.ranks)]
    log = folder / f"{prefix.name}.log"
    for stale in (log, *profiles):
        stale.unlink(missing_ok=True)
    settings = MONITORING | {"pml_monitoring_filename": str(prefix)}
    mca = [word for setting in settings.items() for word in ("--mca", *setting)]
    result, view = job.solve("-ts_max_time", repr(end), "-ts_view", "-log_view", f":{log}", mca=mca)
    # The monitoring does not tell all-to-alls from reductions, but the engine counts its own.
    exchanges = sum(int(each) * int(transforms) for each, transforms in re.findall(
        r"(\d+) all-to-alls? each: \d+ calls, (\d+) transforms", view))
    ranks = [traffic(profile) + petsc_traffic(log) for profile in profiles]
    for sent in ranks:
        sent.update(all_to_alls=exchanges, reductions=sent["collectives"] - exchanges)
    return result, ranks


def counted(job: Job, ends: Sequence[float], folder: Path) -> Row:
    """The most that any rank sends in a step. The difference of two runs cancels the set-up."""
    (short, before), (long, after) = (monitored(job, end, folder) for end in ends)
    steps = long["steps"] + long["rejected"] - short["steps"] - short["rejected"]
    if steps <= 0:
        raise ScriptError("the longer run took no more steps. Move the times of --count apart")
    row = {key: long[key] for key in ("unknowns", "method", "engine")} | {"steps": steps}
    for key in ("messages", "bytes", "all_to_alls", "reductions", "halo_messages", "halo_bytes"):
        row[key] = max(late[key] - early[key] for early, late in zip(before, after)) / steps
    return row


def projected(counts: Row, axes: int, ranks: int, unknowns: int, network: Network) -> Row:
    """A step's communication on `ranks`, by the model that docs/scaling.md states."""
    share = unknowns / ranks
    surface = (share * counts["ranks"] / counts["unknowns"]) ** (1 - 1 / axes)
    messages = (counts["all_to_alls"] * (ranks - 1) + counts["halo_messages"]
                + counts["reductions"] * math.ceil(math.log2(ranks)))
    size = counts["all_to_alls"] * BYTES_PER_UNKNOWN * share + counts["halo_bytes"] * surface
    latency_ms = 1e-3 * network.latency * messages
    transfer_ms = 1e-6 * size / network.bandwidth
    return {"ranks": ranks, "messages": messages, "bytes": size, "latency_ms": latency_ms,
            "transfer_ms": transfer_ms, "break_even_ns": 1e6 * (latency_ms + transfer_ms) / share}
