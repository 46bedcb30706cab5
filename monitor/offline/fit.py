"""Runs a fitter and keeps what it learned as a model file."""

import hashlib
import json
import os
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import numpy as np

from monitor.contract.errors import InputError
from monitor.contract.fitting import Fit, FitOptions, Table
from monitor.contract.model import Model
from monitor.contract.plugins import load_plugin
from monitor.engine.records import json_safe


def fit_model(
    kind: str, table: Table, options: FitOptions, origin: Mapping[str, str] | None = None
) -> tuple[Model, dict[str, Any]]:
    """The model and its summary. Raises InputError for data that the kind cannot use."""
    fitter = load_plugin("fitters", kind)
    if not len(table.lines):
        raise InputError(f"{table.source}: the history is empty: there are no rows")
    try:
        with np.errstate(all="ignore"):
            fit: Fit = fitter(table, options)
        parameters = json.loads(json.dumps(fit.parameters, allow_nan=False))
    except InputError:
        raise
    except (ArithmeticError, ValueError) as error:
        raise InputError(f"{table.source}: no {kind} model fits this data: {error}") from None
    model = Model(
        kind=kind,
        age_unit=options.age_unit,
        unit=options.unit,
        fitted_on={**(origin or {}), **json_safe(fit.fitted_on)},
        parameters=parameters,
    )
    return model, json_safe(fit.summary)


def provenance(data: Path) -> dict[str, str]:
    """The file's name and, unless it is a pipe, its digest."""
    name = os.fsencode(data.name).decode(errors="replace")
    if not data.is_file():
        return {"file": name}
    with data.open("rb") as stream:
        return {"file": name, "sha256": hashlib.file_digest(stream, "sha256").hexdigest()}


def write_model(model: Model, path: Path) -> None:
    """Replace the file whole or not at all, since a daemon may depend on it."""
    text = json.dumps(model.model_dump(), indent=1) + "\n"
    try:
        if path.exists() and not path.is_file():
            path.write_text(text)
        else:
            _replace(path.resolve(), text)
    except OSError as error:
        raise InputError(f"{path}: cannot write the model: {error.strerror}") from None


def _replace(path: Path, text: str) -> None:
    draft = path.with_name(f".{path.name}.{os.getpid()}")
    try:
        with draft.open("w") as stream:
            stream.write(text)
            stream.flush()
            os.fsync(stream.fileno())
        draft.replace(path)
    finally:
        draft.unlink(missing_ok=True)
