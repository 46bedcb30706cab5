"""Conversion between the units that plants send and the units that physics needs."""

import math
from typing import NamedTuple


class _Unit(NamedTuple):
    quantity: str
    scale: float
    offset: float = 0.0


_UNITS = {
    "K": _Unit("temperature", 1.0),
    "degC": _Unit("temperature", 1.0, 273.15),
    "degF": _Unit("temperature", 5 / 9, 459.67 * 5 / 9),
    "rpm": _Unit("speed", 1.0),
    "Hz": _Unit("speed", 60.0),
    "rad/s": _Unit("speed", 30 / math.pi),
    "um": _Unit("length", 1e-6),
    "mm": _Unit("length", 1e-3),
    "m": _Unit("length", 1.0),
    "mil": _Unit("length", 25.4e-6),
    "in": _Unit("length", 25.4e-3),
    "kW": _Unit("power", 1e-3),
    "MW": _Unit("power", 1.0),
    "kPa": _Unit("pressure", 1e-3),
    "MPa": _Unit("pressure", 1.0),
    "bar": _Unit("pressure", 0.1),
    "psi": _Unit("pressure", 6.894757293168e-3),
    "ksi": _Unit("pressure", 6.894757293168),
    "s": _Unit("time", 1 / 3600),
    "min": _Unit("time", 1 / 60),
    "h": _Unit("time", 1.0),
    "d": _Unit("time", 24.0),
    "y": _Unit("time", 8766.0),
}
_SPELLINGS = {
    "°C": "degC", "C": "degC", "°F": "degF", "F": "degF", "RPM": "rpm", "1/min": "rpm",
    "µm": "um", "μm": "um", "mils": "mil", "inch": "in",
    "hour": "h", "hours": "h", "day": "d", "days": "d", "years": "y",
}  # fmt: skip


def _find(unit: str | None) -> _Unit | None:
    return _UNITS.get(_SPELLINGS.get(unit or "", unit or ""))


def quantity(unit: str | None) -> str | None:
    """What a unit measures, such as "temperature" or "time"; None if it is not known."""
    return found.quantity if (found := _find(unit)) else None


def conversion(source: str | None, target: str) -> tuple[float, float]:
    """The scale and offset with which `target = source * scale + offset`.

    Raises ValueError, naming the units that would do, if there is no such conversion.
    """
    old, new = _find(source), _find(target)
    if source == target or (old and old is new):
        return 1.0, 0.0
    if old and new and old.quantity == new.quantity:
        return old.scale / new.scale, (old.offset - new.offset) / new.scale
    alike = [name for name, unit in _UNITS.items() if new and unit.quantity == new.quantity]
    problem = f'its unit "{source}" does not fit' if source else "it has no unit"
    raise ValueError(f"{problem}; set unit to one of {', '.join(alike or [target])}")
