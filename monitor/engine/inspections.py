"""A part's inspections, with repeats, corrections and voids resolved."""

from dataclasses import dataclass, field
from typing import Any

_SAME_VISIT_HOURS = 24.0


@dataclass(slots=True)
class Entry:
    id: str
    time: int
    age: float
    findings: dict[str, Any] | None
    """None voids the entry that it supersedes."""
    supersedes: str | None = None
    by: str | None = None
    lead: float = 0.0
    """How far its age was ahead of the clock."""
    age_given: bool = True


@dataclass(slots=True)
class Logbook:
    entries: list[Entry] = field(default_factory=list)

    def find(self, name: str | None) -> Entry | None:
        return next((entry for entry in self.entries if entry.id == name), None)

    def standing(self) -> list[Entry]:
        """The entries that count, in order of age."""
        visits: list[list[Entry]] = []
        for entry in self.entries:
            visit = next((v for v in visits if any(_belongs(entry, other) for other in v)), None)
            if visit is None:
                visits.append([entry])
            else:
                visit.append(entry)
        # The last correction speaks for a visit; a mere repeat of an earlier entry does not.
        latest = [next((e for e in reversed(v) if e.supersedes), v[0]) for v in visits]
        counted = [entry for entry in latest if entry.findings is not None]
        return sorted(counted, key=lambda entry: (entry.age, entry.id))

    def lead(self) -> float:
        return max((entry.lead for entry in self.standing()), default=0.0)


def _belongs(entry: Entry, other: Entry) -> bool:
    if entry.supersedes:
        return entry.supersedes == other.id
    slack = 0.0 if entry.age_given and other.age_given else _SAME_VISIT_HOURS
    return entry.findings == other.findings and abs(entry.age - other.age) <= slack
