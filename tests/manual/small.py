"""Makes a model cheap to run."""

import re

CELLS = 12


def shrinking(model):
    """The words to add to a command."""
    if model.name == "keller-segel.toml":
        # A grid that misses its peaks turns the density negative, which then blows up.
        return []
    text = model.read_text(encoding="utf-8")
    if re.search(r"^mesh *=", text, re.MULTILINE):
        return ["--set", "domain.refine=0"]
    return ["--set", f"domain.cells={CELLS}"] if "[domain]" in text else []


def other_warnings(stderr):
    """The lines that do not just say that the grid is too coarse."""
    return [line for line in stderr.splitlines() if "domain.accuracy in its place" not in line]
