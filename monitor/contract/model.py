"""Model files: what `fit` writes and an estimator's `model` key reads."""

import json
from functools import lru_cache
from pathlib import Path
from typing import Annotated, Any

from pydantic import BaseModel, BeforeValidator, ConfigDict, ValidationError, ValidationInfo

from monitor.contract.errors import SettingError
from monitor.contract.units import conversion, quantity

MODEL_FORMAT = 1


class Model(BaseModel):
    """A fitted model, with what it was fitted on."""

    model_config = ConfigDict(frozen=True, defer_build=True)

    format: int = MODEL_FORMAT
    kind: str
    age_unit: str = "h"
    unit: str | None = None
    fitted_on: dict[str, Any] = {}
    parameters: dict[str, Any]

    def require_kind(self, kind: str, key: str = "model") -> None:
        """Raise SettingError unless `fit KIND` made this model."""
        if self.kind != kind:
            raise SettingError(key, f'the file is a "{self.kind}" model; make one with: fit {kind}')

    def age_scale(self, clock_unit: str, key: str = "model") -> float:
        """Units of the clock in one unit of the model's age. Raises SettingError if unlike."""
        in_time = quantity(self.age_unit) == "time", quantity(clock_unit) == "time"
        if all(in_time):
            return conversion(self.age_unit, clock_unit)[0]
        if any(in_time):
            raise SettingError(
                key,
                f'the model counts age in "{self.age_unit}" and the clock in "{clock_unit}"; '
                "set clock to one that counts the same, or fit again with the right --age-unit",
            )
        return 1.0

    def value_scale(self, signal_unit: str | None, key: str = "model") -> tuple[float, float]:
        """Scale and offset from the signal's unit to the model's, where both are known."""
        if not (signal_unit and self.unit):
            return 1.0, 0.0
        try:
            return conversion(signal_unit, self.unit)
        except ValueError:
            problem = f'the model is in "{self.unit}" and the signal in "{signal_unit}"'
            raise SettingError(key, f"{problem}; fit again with the right --unit") from None


def _read(value: object, info: ValidationInfo) -> object:
    if isinstance(value, Model):
        return value
    if not isinstance(value, str | Path):
        raise ValueError("give the path of a file that `turbine-monitor fit` wrote")
    path = Path((info.context or {}).get("directory", "."), value)
    try:
        return _parse(path, path.read_bytes())
    except OSError as error:
        raise ValueError(f"cannot read {path}: {error.strerror}") from None


@lru_cache(maxsize=32)
def _parse(path: Path, data: bytes) -> Model:
    """A fleet's assets share one object."""
    try:
        content = json.loads(data)
    except (ValueError, RecursionError) as error:
        raise ValueError(f"{path} is not a model file: {error}") from None
    version = content.get("format") if isinstance(content, dict) else None
    if isinstance(version, int) and version > MODEL_FORMAT:
        raise ValueError(f"{path} has format {version}, from a newer release; upgrade to read it")
    try:
        return Model.model_validate(content if version else None)
    except ValidationError:
        raise ValueError(f"{path} is not a model file; make one with `fit`") from None


ModelFile = Annotated[Model, BeforeValidator(_read)]
"""A setting written as a path, relative to the config file, and held as the loaded model."""
