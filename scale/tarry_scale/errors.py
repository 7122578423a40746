"""How a study fails."""

STATUSES = ("ok", "machine_failed", "bad_input", "solve_failed", "stopped")
"""By exit code, as for every command of tarry."""


class Failure(Exception):
    def __init__(self, message: str, status: str = "bad_input") -> None:
        super().__init__(message)
        self.status = status
