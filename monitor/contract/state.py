"""States to and from plain JSON data, exactly. Nothing is pickled."""

import base64
import dataclasses
import types
import typing
from functools import cache
from typing import Any, TypeVar

import numpy as np

T = TypeVar("T")
_SCALARS = {bool, int, float, str, type(None)}


def to_plain(state: Any) -> Any:
    """A deep copy made of dicts, lists, numbers and text."""
    if type(state) in _SCALARS:
        return state
    if isinstance(state, np.ndarray):
        if state.dtype.kind not in "biuf":
            raise TypeError(f"a state cannot hold an array of {state.dtype}")
        data = base64.b64encode(state.tobytes()).decode()
        return {"$array": data, "dtype": state.dtype.str, "shape": list(state.shape)}
    if isinstance(state, list | tuple):
        return [item if type(item) in _SCALARS else to_plain(item) for item in state]
    if isinstance(state, dict):
        if not all(isinstance(key, str) for key in state):
            raise TypeError("a dict in a state needs text keys")
        return {key: to_plain(item) for key, item in state.items()}
    if isinstance(state, np.generic):
        return state.item()
    if isinstance(state, np.random.Generator):
        return {"$generator": state.bit_generator.state}
    if dataclasses.is_dataclass(state):
        return {f.name: to_plain(getattr(state, f.name)) for f in dataclasses.fields(state)}
    raise TypeError(f"a state cannot hold a {type(state).__name__}")


def from_plain(kind: type[T], plain: Any) -> T:
    """Rebuild what `to_plain` took apart. Fields that `kind` no longer has are left out."""
    return typing.cast(T, _build(kind, plain))


@cache
def _field_types(kind: Any) -> dict[str, Any]:
    hints = typing.get_type_hints(kind)
    return {field.name: hints[field.name] for field in dataclasses.fields(kind)}


def _build(kind: Any, plain: Any) -> Any:
    if type(plain) in _SCALARS or kind is Any:
        return plain
    if isinstance(plain, dict) and "$array" in plain:
        flat = np.frombuffer(base64.b64decode(plain["$array"]), dtype=plain["dtype"])
        return flat.reshape(plain["shape"]).copy()
    if isinstance(plain, dict) and "$generator" in plain:
        generator = np.random.default_rng(0)
        generator.bit_generator.state = plain["$generator"]
        return generator
    origin, arguments = typing.get_origin(kind) or kind, typing.get_args(kind)
    if origin in (typing.Union, types.UnionType):
        return _build(next(one for one in arguments if one not in _SCALARS), plain)
    if dataclasses.is_dataclass(origin):
        build: Any = origin
        fields = _field_types(build)
        return build(**{k: _build(fields[k], v) for k, v in plain.items() if k in fields})
    if isinstance(plain, dict):
        return {key: _build(arguments[1], item) for key, item in plain.items()}
    if origin is tuple and arguments[-1] is not Ellipsis:
        return tuple(_build(one, item) for one, item in zip(arguments, plain, strict=True))
    return origin(_build(arguments[0], item) for item in plain)
