"""`fit`: learn a model from a table and write it to a file."""

import json
import sys
from argparse import ArgumentParser, Namespace
from collections.abc import Iterator, Mapping
from pathlib import Path
from typing import Any

from monitor.cli.fit_flags import add_fit_flags, fit_options
from monitor.cli.table_flags import add_table_flags, read_options


def add_arguments(parser: ArgumentParser) -> None:
    from monitor.contract.plugins import plugin_names

    parser.add_argument("kind", metavar="KIND", help=f"one of {', '.join(plugin_names('fitters'))}")
    parser.add_argument("data", metavar="DATA", help="a table; for most kinds, unit,age,value")
    parser.add_argument("-o", "--output", type=Path, metavar="MODEL.json", help="the file to write")
    parser.add_argument("--json", action="store_true", help="print the fit as JSON")
    add_fit_flags(parser, "an option of this kind; may be repeated")
    add_table_flags(parser)


def main(arguments: Namespace) -> int:
    from monitor.contract.errors import InputError
    from monitor.contract.plugins import load_plugin
    from monitor.offline.fit import fit_model, provenance, write_model
    from monitor.offline.tables import read_table

    # A misspelt kind should not wait for a long file to be read.
    fitter = load_plugin("fitters", arguments.kind)
    data, output = Path(arguments.data), arguments.output
    if output and output.exists() and data.exists() and output.samefile(data):
        raise InputError(f"{output}: that is the data itself; give -o another name")
    table = read_table(arguments.data, read_options(arguments), getattr(fitter, "words", None))
    model, summary = fit_model(arguments.kind, table, fit_options(arguments), provenance(data))
    if output:
        write_model(model, output)
    if arguments.json:
        about = model.model_dump(include={"kind", "age_unit", "unit", "fitted_on"})
        print(json.dumps({**about, **summary}))
    else:
        rows = list(_rows(summary))
        width = max((len(name) for name, _ in rows), default=0)
        for name, text in rows:
            print(f"{name:{width}}  {text}".rstrip())
    print(f"wrote {output}" if output else "no model written: add -o MODEL.json", file=sys.stderr)
    return 0


def _rows(summary: Mapping[str, Any], indent: str = "") -> Iterator[tuple[str, str]]:
    for name, value in summary.items():
        if isinstance(value, list) and any(isinstance(item, dict | str) for item in value):
            for number, item in enumerate(value):
                yield "" if number else indent + name, _text(item)
        elif isinstance(value, dict) and any(isinstance(v, dict | list) for v in value.values()):
            yield indent + name, ""
            yield from _rows(value, indent + "  ")
        else:
            yield indent + name, _text(value)


def _text(value: Any) -> str:
    if isinstance(value, dict):
        return "  ".join(f"{name} {_text(item)}" for name, item in value.items())
    if isinstance(value, list):
        return f"[{', '.join(map(_text, value))}]"
    if isinstance(value, bool):
        return "yes" if value else "no"
    if isinstance(value, float):
        return f"{value:,.0f}" if 1e4 <= abs(value) < 1e12 else f"{value:.5g}"
    return "-" if value is None else "".join(c if c.isprintable() else " " for c in str(value))
