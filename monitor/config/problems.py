"""Collects a config's mistakes, so that one run of `check` names them all."""

import json
import re
import typing
from collections.abc import Iterable, Iterator, Mapping
from contextlib import contextmanager
from typing import Any, TypeVar

from pydantic import BaseModel, ValidationError
from pydantic_core import ErrorDetails

from monitor.contract.errors import InputError, SettingError, suggestion

ModelT = TypeVar("ModelT", bound=BaseModel)
Key = tuple[str | int, ...]

_MOST_SHOWN = 20
_BARE_KEY = re.compile(r"[\w-]+")


class Problems:
    def __init__(self, source: str, context: Mapping[str, Any] | None = None) -> None:
        self._source = source
        self._context = context
        self.found: list[str] = []

    def add(self, key: Key, problem: str) -> None:
        parts = [self._source, ".".join(map(_spell, key)), problem]
        self.found.append(": ".join(filter(None, parts)))

    @contextmanager
    def at(self, *key: str | int) -> Iterator[None]:
        """Record a ValueError raised inside as a mistake at this key."""
        try:
            yield
        except SettingError as error:
            self.add((*key, *filter(None, error.key.split("."))), error.problem)
        except ValueError as error:
            self.add(key, str(error))

    def validate(
        self, model: type[ModelT], table: object, key: Key, other_keys: Iterable[str] = ()
    ) -> ModelT | None:
        """The table as a model, or None with its mistakes recorded."""
        try:
            return model.model_validate(table, context=self._context)
        except ValidationError as error:
            explained: dict[Key, list[str]] = {}
            for detail in error.errors():
                place, problem = _explain(model, table, detail, other_keys)
                explained.setdefault(place, []).append(problem)
            for place, problems in explained.items():
                self.add((*key, *place), ", or ".join(dict.fromkeys(problems)))
            return None

    def raise_any(self) -> None:
        if self.found:
            hidden = len(self.found) - _MOST_SHOWN
            more = [f"and {hidden} more"] if hidden > 0 else []
            raise InputError("\n".join(self.found[:_MOST_SHOWN] + more))


def _spell(part: str | int) -> str:
    text = str(part)
    return text if _BARE_KEY.fullmatch(text) else json.dumps(text, ensure_ascii=False)


def _explain(
    model: type[BaseModel], table: Any, detail: ErrorDetails, other_keys: Iterable[str]
) -> tuple[Key, str]:
    place = _written_key(table, detail)
    if detail["type"] == "extra_forbidden":
        owner = _model_at(model, place[:-1])
        known = [*owner.model_fields, *(other_keys if owner is model else ())]
        return place, f"unknown key{suggestion(str(place[-1]), known)}"
    if detail["type"] == "missing":
        field = _model_at(model, place[:-1]).model_fields.get(str(place[-1]))
        hint = " ".join(field.description.split()) if field and field.description else ""
        return place, f"missing; add it. {hint}".strip()
    if detail["type"] in ("model_type", "dict_type", "model_attributes_type"):
        return place, "should be a table"
    if detail["type"] == "literal_error" and isinstance(detail["input"], str):
        choices = re.findall(r"'([^']*)'", detail["msg"])
        return place, f'cannot be "{detail["input"]}"{suggestion(detail["input"], choices)}'
    return place, detail["msg"].removeprefix("Value error, ").removeprefix("Input ")


def _written_key(table: Any, detail: ErrorDetails) -> Key:
    """The error's location without the names that pydantic gives to the arms of a union."""
    place: list[str | int] = []
    for depth, part in enumerate(detail["loc"], 1):
        in_list = isinstance(table, list) and isinstance(part, int) and part < len(table)
        if in_list or (isinstance(table, dict) and part in table):
            table = table[part]
            place.append(part)
        elif detail["type"] == "missing" and depth == len(detail["loc"]):
            place.append(part)
    return tuple(place)


def _model_at(model: type[BaseModel], key: Key) -> type[BaseModel]:
    for part in key:
        if field := model.model_fields.get(str(part)):
            model = _model_in(field.annotation) or model
    return model


def _model_in(annotation: Any) -> type[BaseModel] | None:
    if typing.get_origin(annotation) is None and isinstance(annotation, type):
        return annotation if issubclass(annotation, BaseModel) else None
    return next(filter(None, map(_model_in, typing.get_args(annotation))), None)
