"""A quality column, in whichever dialect the historian wrote it."""

import re
from collections.abc import Sequence
from functools import cached_property

import numpy as np

from monitor.contract.errors import InputError
from monitor.offline.tables.names import bare
from monitor.offline.tables.numbers import read_number
from monitor.offline.tables.reader import TableReader
from monitor.offline.tables.rows import Chunk, Mask
from monitor.offline.tables.tally import listing

_TRUE_IS_GOOD = ("good", "isgood", "valid", "isvalid", "validity", "success", "ok")
_TRUE_IS_BAD = ("questionable", "isquestionable", "bad", "isbad", "invalid", "error")
_QUALITIES = (
    "quality", "q", "qual", "qualitycode", "qualityflag", "dataquality", "opcquality",
    "dataintegrity", "qualität", "qualitaet", "qualité", "calidad",
)  # fmt: skip
_STATUSES = ("status", "statuscode")
_GOOD = re.compile(r"good.*|ok(ay)?|g|valid|normal|success|gut|gültig|bon(ne)?|buen[oa]")
_BAD = re.compile(r"bad.*|uncertain.*|questionable|invalid|suspect|doubtful|stale|error|fail.*")
_TRUTH = {
    **dict.fromkeys(("true", "t", "yes", "y", "wahr", "vrai", "verdadero"), True),
    **dict.fromkeys(("false", "f", "no", "n", "falsch", "faux", "falso"), False),
}
_MOST_CODES = 1000


def is_quality(reader: TableReader, column: int, name: str, beside_tags: bool) -> bool:
    """Whether a column called `name` is a quality. A bare `status` may be the machine's state."""
    word = bare(name)
    if word in _STATUSES and not beside_tags and word == bare(reader.names[column]):
        cells = (cell.lower() for cell in reader.sample[column])
        return word == "statuscode" or any(_GOOD.fullmatch(c) or _BAD.fullmatch(c) for c in cells)
    if word in ("q", "error") and not beside_tags and word == bare(reader.names[column]):
        # Q is also reactive power, and a flow.
        return all(cell.lower() in (*_TRUTH, "good", "bad") for cell in reader.sample[column])
    return word in (*_TRUE_IS_GOOD, *_TRUE_IS_BAD, *_QUALITIES, *_STATUSES)


class QualityColumn:
    """An empty cell is good, and a word that is not known is not."""

    def __init__(self, reader: TableReader, column: int, word: str) -> None:
        self._reader = reader
        self.column = column
        self._word = bare(word)

    def good(self, chunk: Chunk, stated: Sequence[str] = ()) -> Mask:
        """`stated` are the only cells that mean good, where the user has said so."""
        cells = chunk.columns[self.column]
        listed = {text.lower() for text in stated or self._reader.options.good_quality}
        verdicts = {
            cell: _text(cell) in listed if listed else self._judge(_text(cell))
            for cell in set(cells)
        }
        return np.fromiter(map(verdicts.__getitem__, cells), np.bool_, len(cells))

    def _judge(self, text: str) -> bool:
        inverted = self._word in _TRUE_IS_BAD
        if not text or _GOOD.fullmatch(text):
            return True
        if text in _TRUTH:
            return _TRUTH[text] != inverted
        if (code := _code(text)) is None:
            return False
        if inverted:
            return code == 0
        if self._word in _TRUE_IS_GOOD:
            return code in (1, -1)
        # OPC DA's good is in no other dialect's way; its upper byte is the vendor's.
        return 192 <= code < 220 or code in self._good_codes

    @cached_property
    def _good_codes(self) -> set[int]:
        """0 is good in OPC UA and bad in OPC DA, so the whole column must say which this is."""
        counts: dict[int, int] = {}
        words = set()
        for chunk in self._reader.look_ahead():
            cells = chunk.columns[self.column]
            for cell in list(set(cells))[:_MOST_CODES]:
                if (code := _code(_text(cell))) is None:
                    words.add(bool(_GOOD.fullmatch(_text(cell))) if cell.strip() else None)
                elif code in counts or len(counts) < _MOST_CODES:
                    counts[code] = counts.get(code, 0) + cells.count(cell)
        codes = set(counts)
        if any(192 <= code < 220 for code in codes) or True in words:
            return {code for code in codes if code < 2**16 and code & 0xC0 == 0xC0}
        if any(code >= 2**30 for code in codes) or self._word == "statuscode":
            return {code for code in codes if code < 2**30}
        if codes == {0} and (self._word in _STATUSES or False in words):
            return {0}
        for good in (1, 100):
            usual = counts.get(good, 0) >= counts.get(0, 0)
            if codes <= {0, good} and usual and (self._word in _QUALITIES or 0 not in codes):
                return {good}
        raise InputError(
            f'{self._reader.name}: column "{self._reader.names[self.column]}" holds '
            f"{listing([str(code) for code in sorted(codes)], 10)}, and historians differ on what "
            "that means; say which is good with --good-quality CODE"
        )


def _text(cell: str) -> str:
    return cell.strip().lower()


def _code(text: str) -> int | None:
    if re.fullmatch(r"0x[0-9a-f]{1,8}", text):
        return int(text, 16)
    number = read_number(text)[0]
    if text in _TRUTH or not number.is_integer():
        return None
    # OPC UA's bad codes are negative when exported as signed.
    return int(number) + (2**32 if -(2**31) <= number < -(2**29) else 0)
