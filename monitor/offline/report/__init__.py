"""`--report`: one printable HTML file that needs nothing else."""

import os
from collections.abc import Iterable
from pathlib import Path

from monitor.contract.errors import InputError


def check_target(path: Path, inputs: Iterable[str | Path]) -> None:
    """Call it before the work, which may be long."""
    folder = path.absolute().parent
    if path.is_dir() or not folder.is_dir():
        raise InputError(f"--report: {path}: name a file in a folder that exists")
    if not os.access(path if path.exists() else folder, os.W_OK):
        raise InputError(f"--report: {path}: cannot write here")
    # `--report *.csv` would otherwise put the report in place of the first file.
    is_input = any(Path(one).resolve() == path.resolve() for one in inputs)
    if is_input or (path.is_file() and path.suffix.lower() not in (".html", ".htm")):
        raise InputError(f"--report: {path} would be overwritten; name a file like report.html")
