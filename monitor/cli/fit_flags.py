"""The flags that say what a file of histories means, for `fit` and `backtest`."""

import math
from argparse import ArgumentParser, ArgumentTypeError, Namespace
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from monitor.contract.fitting import FitOptions


def add_fit_flags(parser: ArgumentParser, set_help: str) -> None:
    flags = parser.add_argument_group("what the data means")
    flags.add_argument(
        "--threshold", type=finite, metavar="X", help="a unit fails where its value passes this"
    )
    flags.add_argument(
        "--direction",
        choices=("rising", "falling"),
        help="which way the value moves towards failure (default: from the data)",
    )
    flags.add_argument(
        "--ends-in-failure", action="store_true", help="every unit fails at its last row"
    )
    flags.add_argument(
        "--age-unit",
        type=_word,
        default="h",
        metavar="UNIT",
        help="of the age column: s, min, h, d, y, or a count such as cycles (default: h)",
    )
    flags.add_argument("--unit", type=_word, help="of the value column, such as mm")
    flags.add_argument(
        "--set", type=_pair, action="append", default=[], metavar="KEY=VALUE", help=set_help
    )


def fit_options(arguments: Namespace) -> "FitOptions":
    from monitor.contract.fitting import FitOptions

    return FitOptions(
        threshold=arguments.threshold,
        direction=arguments.direction,
        ends_in_failure=arguments.ends_in_failure,
        age_unit=arguments.age_unit,
        unit=arguments.unit,
        extra=dict(arguments.set),
    )


def finite(text: str) -> float:
    try:
        if math.isfinite(number := float(text)):
            return number
    except ValueError:
        pass
    raise ArgumentTypeError(f'"{text}" is not a number; write it like 82.5')


def _word(text: str) -> str:
    if not text.strip():
        raise ArgumentTypeError("name a unit")
    return text.strip()


def _pair(text: str) -> tuple[str, str]:
    key, equals, value = text.partition("=")
    if not (key.strip() and equals):
        raise ArgumentTypeError(f'"{text}" is not KEY=VALUE')
    return key.strip(), value.strip()
