"""Numbers as people write them: either decimal mark, groups of thousands, a trailing unit."""

import math
import re
from collections.abc import Iterable, Sequence

import numpy as np
from pydantic_core import from_json

from monitor.contract.observation import Floats
from monitor.contract.units import quantity

_GAP = " '’\u00a0\u202f\u2009"
_TRUTH = {"true": 1.0, "false": 0.0, "on": 1.0, "off": 0.0}
_MINUS = str.maketrans("−–‐‑－", "-----")
_PARTS = re.compile(rf"([-+]?) ?([\d.,][\d.,{_GAP}]*?)([eE][-+]?\d+)?(-?)\s*([^\d\s.,'’]\S*)?")
_SPELLING = {
    mark: re.compile(rf"(\d*|[1-9]\d{{0,2}}(?:[{group}{_GAP}]\d{{3}})+)(?:[{mark}](\d*))?")
    for mark, group in (".,", ",.")
}
_EDGE = r"[^\d\n.,:/-]*$"
# 1,234 is a thousand or a little over one. 1,23 and 0,234 and 1.234,5 leave no doubt.
_DOUBTFUL = re.compile(rf"^ *[-+−]?[1-9]\d{{0,2}}([.,])\d{{3}}{_EDGE}", re.MULTILINE)
_PROOF = {
    mark: re.compile(
        rf"^ *[-+−]?(?:\d*[{mark}](?:\d{{1,2}}|\d{{4,}}|\d+[eE][-+]?\d+)"
        rf"|(?:0?|\d{{4,}})[{mark}]\d{{3}}"
        rf"|\d{{1,3}}(?:[{group}{_GAP}]\d{{3}})+[{mark}]\d+"
        rf"|\d{{1,3}}(?:[{group}]\d{{3}}){{2,3}}(?<!\.\d{{3}}\.\d{{3}}\.\d{{3}})){_EDGE}",
        re.MULTILINE,
    )
    for mark, group in (".,", ",.")
}


def proven_mark(lines: str) -> str | None:
    """The decimal mark of the first number, of one a line, that can be read only one way."""
    if "." not in lines and "," not in lines:
        return None
    found, end = None, len(lines)
    # Nearly always the first few lines tell, and the mark that is absent need not be sought far.
    for limit in (lines.find("\n", 2000), end):
        end = limit if limit > 0 else len(lines)
        for mark, proof in _PROOF.items():
            if match := proof.search(lines, 0, end):
                found, end = mark, match.end()
        if found:
            break
    return found


def doubtful(lines: str) -> re.Match[str] | None:
    """The first number that depends on the decimal mark. Group 1 is the mark that it holds."""
    return _DOUBTFUL.search(lines) if "." in lines or "," in lines else None


def read_number(cell: str, marks: Iterable[str] = ".,") -> tuple[float, str | None]:
    """A cell's value, or NaN, and the unit that follows it. The decimal marks are tried in turn."""
    text = cell.strip().lstrip("'=").strip('"').translate(_MINUS)
    if len(text) > 64 or not (parts := _PARTS.fullmatch(text)):
        return _TRUTH.get(text.lower(), math.nan), None
    sign, digits, exponent, late_sign, unit = parts.groups("")
    if (sign and late_sign) or (unit and not (quantity(unit) or unit in ("%", "mm/s"))):
        return math.nan, None
    for mark in marks:
        if (spelled := _SPELLING[mark].fullmatch(digits.strip())) and any(spelled.groups()):
            whole = re.sub(r"\D", "", spelled[1])
            value = float(f"{sign or late_sign}0{whole}.{spelled[2] or 0}{exponent}")
            return (value if math.isfinite(value) else math.nan), unit or None
    return math.nan, None


def is_number(cell: str) -> bool:
    return any(map(str.isdigit, cell[:64])) and not math.isnan(read_number(cell)[0])


def _as_json(lines: str, count: int, mark: str) -> Floats | None:
    """A column of plain numbers is nearly a JSON list, whose parser is twice as quick as float."""
    if '"' in lines or ("," if mark == "." else ".") in lines or lines.count("\n") != count - 1:
        return None
    try:
        numbers = from_json("[" + lines.replace(",", ".").replace("\n", ",") + "]")
        values = np.fromiter(numbers, np.float64, count)
    except (ValueError, TypeError, OverflowError):
        return None
    return None if np.isinf(values).any() else values


def read_numbers(cells: Sequence[str], lines: str, marks: str) -> tuple[Floats, set[str]]:
    """A column's values, and the units written in it. `lines` is the cells joined by line feeds."""
    if (quick := _as_json(lines, len(cells), marks[0])) is not None:
        return quick, set()
    plain: Sequence[str] | None = cells
    if "_" in lines or (marks[0] == "," and "." in lines):
        plain = None  # float() would take 1_0 for ten, and 1.000 for one
    elif marks[0] == "," and lines.count("\n") == len(cells) - 1:
        plain = lines.replace(",", ".").split("\n")
    units: set[str] = set()
    odd: dict[str, float] = {}

    def tolerant(cell: str) -> float:
        if cell not in odd:
            odd[cell], unit = read_number(cell, marks)
            units.update([unit] if unit else [])
        return odd[cell]

    def either(simple: str, cell: str) -> float:
        try:
            return odd[cell] if cell in odd else float(simple)
        except ValueError:
            return tolerant(cell)

    if plain is None:
        return np.fromiter(map(tolerant, cells), np.float64, len(cells)), units
    try:
        values = np.fromiter(map(float, plain), np.float64, len(cells))
    except ValueError:
        values = np.fromiter(map(either, plain, cells), np.float64, len(cells))
    values[np.isinf(values)] = np.nan
    return values, units
