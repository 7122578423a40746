"""Times the steps of a job, its output and its checkpoints."""

import tempfile
from operator import itemgetter
from pathlib import Path

from .job import Job, Row, Run

EVENTS = ("RHS", "History", "Phi", "Transform")
OUTPUT_FILES = ("observations.csv", "fields.h5", "fields.xdmf")


def step_seconds(run: Run) -> float:
    """The slowest rank's, for each attempt."""
    return run.log.most("seconds", "Steps", "TarryStep") / run.attempts


def arithmetic_seconds(run: Run) -> float:
    """For each attempt and unknown. A busy machine must not pass for more arithmetic, which would
    flatter a projection."""
    seconds = min(step_seconds(run), run.log.processor_seconds() / run.attempts)
    return seconds / float(run.result["unknowns"])


def writing(name: str, seconds: float, size: float) -> Row:
    return {f"{name}_s": seconds, f"{name}_mb": 1e-6 * size,
            f"{name}_mb_per_s": 1e-6 * size / seconds if seconds > 0 else 0.0}


def solved_with_files(job: Job, name: str) -> tuple[Run, Row, Row]:
    """The run, and the columns of its output and checkpoints, whose files are then removed."""
    with tempfile.TemporaryDirectory(prefix="run-", dir=job.request.folder) as scratch:
        folder = Path(scratch) / "out"
        run = job.solve(name, "--output", str(folder))
        size = sum(file.stat().st_size for file in folder.iterdir() if file.name in OUTPUT_FILES)
    log = run.log
    return (run, writing("output", log.most("seconds", "Output"), size),
            {"checkpoints": int(log.most("count", "Checkpoints", "TarryCheckpoint"))}
            | writing("checkpoint", log.most("seconds", "Checkpoints"), log.checkpoint_bytes()))


def timed(job: Job) -> tuple[Row, Row]:
    """The rows for steps and for files. The fastest repeat counts, for each kind of work."""
    names = [f"run-{repeat + 1}" for repeat in range(job.request.repeats)]
    files: Row = {}
    if job.request.writes_files:
        runs, outputs, checkpoints = zip(*(solved_with_files(job, name) for name in names))
        files = ({"ranks": job.ranks} | min(outputs, key=itemgetter("output_s"))
                 | min(checkpoints, key=itemgetter("checkpoint_s")))
    else:
        runs = tuple(job.solve(name, "--no-output") for name in names)
    run = min(runs, key=step_seconds)
    row = run.identity() | {
        "seconds": run.result["seconds"], "setup_s": run.log.most("seconds", "Set-up"),
        "steps": run.attempts, "step_ms": 1e3 * step_seconds(run)}
    for event in EVENTS:
        seconds = run.log.most("seconds", "Steps", f"Tarry{event}")
        row[f"{event.lower()}_ms"] = 1e3 * seconds / run.attempts
    return row | run.memory(), files


def speedup(row: Row, base: Row) -> Row:
    """Compares unknowns advanced in a second, which serves strong and weak scaling alike."""
    gain = (row["unknowns"] / row["step_ms"]) / (base["unknowns"] / base["step_ms"])
    return {"speedup": gain, "efficiency": gain * base["ranks"] / row["ranks"]}
