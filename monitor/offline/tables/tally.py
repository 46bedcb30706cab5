"""The account of one file: how many rows were used and skipped, and why."""

import sys
from collections import Counter
from dataclasses import dataclass, field

import numpy as np
from numpy.typing import NDArray


@dataclass(slots=True)
class Tally:
    source: str
    used: int = 0
    skipped: Counter[str] = field(default_factory=Counter)
    first_lines: dict[str, int] = field(default_factory=dict)
    notes: list[str] = field(default_factory=list)

    def skip(self, reason: str, line: int, count: int = 1) -> None:
        self.skipped[reason] += count
        self.first_lines.setdefault(reason, line)

    def skip_rows(self, reason: str, lines: NDArray[np.int64]) -> None:
        if len(lines):
            self.skip(reason, lines.item(0), len(lines))

    def note(self, text: str) -> None:
        """Own up to an assumption, once."""
        if text not in self.notes:
            self.notes.append(text)

    def summary(self) -> str:
        reasons = "; ".join(
            f"{count:,} {reason}, first on line {self.first_lines[reason]}"
            for reason, count in self.skipped.most_common()
        )
        counts = f"{self.used:,} row{'s' * (self.used != 1)} used, {self.skipped.total():,} skipped"
        lines = [*self.notes, f"{counts} ({reasons})" if reasons else counts]
        return "\n".join(f"{self.source}: {printable(line)}" for line in lines)

    def report(self) -> None:
        print(self.summary(), file=sys.stderr)


def printable(text: str) -> str:
    """A file's text without the control characters that a terminal would obey."""
    return "".join(char if char.isprintable() else repr(char)[1:-1] for char in text)


def listing(names: list[str], most: int = 60) -> str:
    """Names from a file, for a message."""
    shown = ", ".join(printable(name[:100]) for name in names[:most])
    return f"{shown} and more" if len(names) > most else shown
