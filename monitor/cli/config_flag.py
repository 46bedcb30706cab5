"""The flag that names the plant file."""

from argparse import ArgumentParser
from pathlib import Path


def add_config_flag(parser: ArgumentParser) -> None:
    parser.add_argument(
        "-c", "--config", type=Path, required=True, metavar="FILE", help="the plant file (TOML)"
    )
