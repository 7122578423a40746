"""Runs a study, and reports it as every command of tarry does."""

import json
import signal
import sys
from typing import NoReturn, Optional, Sequence

from .errors import STATUSES, Failure
from .job import Row
from .report import markdown
from .request import Request
from .study import Study


def stop(number: int, _frame: object) -> NoReturn:
    raise Failure(f"stopped by {signal.Signals(number).name}", "stopped")


def execute(words: Sequence[str]) -> int:
    """Returns the exit code."""
    warnings: list[str] = []

    def warn(warning: str) -> None:
        if warning not in warnings:
            warnings.append(warning)
            print(f"warning: {warning}", file=sys.stderr, flush=True)

    for number in (signal.SIGINT, signal.SIGTERM):
        signal.signal(number, stop)
    study: Optional[Study] = None
    answer: Row = {"status": "ok"}
    try:
        study = Study(Request(words), warn)
        study.run()
    except Failure as failure:
        answer = {"status": failure.status, "message": str(failure)}
    except OSError as error:
        answer = {"status": "machine_failed", "message": f"{error.filename}: {error.strerror}"}
    text = ""
    if study and study.tables:
        answer["output"] = str(study.request.folder)
        answer.update(study.tables)
        text = "".join(f"{study.captions[name]}\n\n{markdown(rows)}\n"
                       for name, rows in study.tables.items())
        text += f"results in {study.request.folder}\n"
    # A reader that has had enough, such as head, ends this quietly.
    signal.signal(signal.SIGPIPE, signal.SIG_DFL)
    if "json=" in words:
        print(json.dumps(answer, indent=2), flush=True)
    elif "quiet=" not in words:
        print(text, end="", flush=True)
    if "message" in answer:
        print(answer["message"], file=sys.stderr)
    return STATUSES.index(answer["status"])
