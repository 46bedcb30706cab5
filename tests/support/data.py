"""Public measurements, which live beside the checkout and are never copied into it."""

from pathlib import Path

import pytest

ROOT = Path(__file__).parents[2]
DATA = ROOT.parent / "shared" / "data"


def shared_data(name):
    path = DATA / name
    if not path.exists():
        pytest.skip(f"the public data set ../shared/data/{name} is absent")
    return path
