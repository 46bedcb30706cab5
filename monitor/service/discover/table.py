"""What was heard, as plain text."""

from collections.abc import Mapping, Sequence

from monitor.service.discover.survey import Heard

_HEADINGS = ("TOPIC", "TAG", "FORMAT", "PER MINUTE", "LAST VALUE")
_WIDEST_ALIGNED = 60


def table(series: Sequence[Heard], unreadable: Mapping[str, str], seconds: float) -> str:
    rows = [_row(heard, seconds) for heard in series]
    rows += [(topic, "", "unreadable", "", why) for topic, why in sorted(unreadable.items())]
    cells = [[_printable(cell) for cell in row] for row in (_HEADINGS, *rows)]
    widths = [min(max(map(len, column)), _WIDEST_ALIGNED) for column in zip(*cells, strict=True)]
    return "\n".join("  ".join(map(str.ljust, row, widths)).rstrip() for row in cells)


def _row(heard: Heard, seconds: float) -> tuple[str, ...]:
    tag = " ".join((heard.tag, *(f"{key}={text}" for key, text in heard.where.items())))
    rate = f"{heard.count * 60 / seconds:.1f}" if heard.count else "retained"
    value = f"{heard.value:.7g}" if type(heard.value) is float else str(heard.value)
    words = [] if heard.value is None else [value, heard.unit or ""]
    shown = " ".join(filter(None, (*words, heard.problem and f"({heard.problem})")))
    return heard.topic, tag.strip(), heard.format, rate, shown


def _printable(text: str) -> str:
    """A payload must not steer the terminal."""
    return "".join(c if c.isprintable() else ascii(c)[1:-1] for c in text[:300])
