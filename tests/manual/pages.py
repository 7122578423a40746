"""The pages of the manual, and the blocks of code in them."""

import re
import shlex
from dataclasses import dataclass

from harness import ROOT

PAGES = [ROOT / "README.md", ROOT / "CONTRIBUTING.md", *sorted((ROOT / "docs").glob("*.md"))]
BLOCK = re.compile(r"^```(\w*)\n(.*?)^```$", re.MULTILINE | re.DOTALL)
COMMAND = re.compile(r"(?:mpirun -n (\d+) )?(?:build/)?tarry (.*)")
NUMBER = re.compile(r"(-?\d+\.?\d*(?:e[-+]?\d+)?)")


@dataclass
class Command:
    words: list
    ranks: int
    shown: list
    """The lines that the page says it prints."""


def blocks_of(page):
    """The language and the text of each."""
    return BLOCK.findall(page.read_text(encoding="utf-8"))


def prose_of(page):
    return BLOCK.sub("", page.read_text(encoding="utf-8"))


def commands_in(language, text):
    """Those that start tarry. In a console block they follow a $, and their output follows them."""
    commands, shown = [], []
    for line in text.replace("\\\n", " ").splitlines():
        if language == "console" and not line.startswith("$ "):
            shown.append(line)
            continue
        shown = []
        if found := COMMAND.fullmatch(line.removeprefix("$ ")):
            words = shlex.split(found[2], comments=True)
            commands.append(Command(words, int(found[1] or 1), shown))
    return commands


def tables_of(text):
    """The text of each table of a model, by its title."""
    parts = re.split(r"^(\[[\w.]+\])", text, flags=re.MULTILINE)
    return dict(zip(parts[1::2], parts[2::2]))


def agrees(shown, printed):
    """Numbers agree to the digits shown, but at most to four, and rounding errors are all alike.
    An ellipsis stands for any word."""
    def same(wanted, found):
        if not (NUMBER.fullmatch(wanted) and NUMBER.fullmatch(found)):
            return wanted == found
        digits, _, exponent = wanted.partition("e")
        last_digit = 10.0**(int(exponent or 0) - len(digits.partition(".")[2])) * ("." in wanted)
        allowed = max(last_digit, 1e-4 * abs(float(wanted)), 1e-11)
        return abs(float(wanted) - float(found)) <= allowed

    def all_same(wanted, found, test):
        return len(wanted) == len(found) and all(map(test, wanted, found))

    def same_word(wanted, found):
        return wanted == "..." or all_same(NUMBER.split(wanted), NUMBER.split(found), same)

    return all_same(shown.split(), printed.split(), same_word)
