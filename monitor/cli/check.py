"""`check`: validate a config file, off line."""

from argparse import ArgumentParser, Namespace

from monitor.cli.config_flag import add_config_flag


def add_arguments(parser: ArgumentParser) -> None:
    add_config_flag(parser)


def main(arguments: Namespace) -> int:
    from monitor.config.load import load_plant

    assets = load_plant(arguments.config).assets.values()
    counts = {
        "asset": len(assets),
        "signal": sum(len(asset.signals) for asset in assets),
        "estimator": sum(len(asset.estimators) for asset in assets),
        "alarm": sum(len(asset.alarms) for asset in assets),
    }
    listed = ", ".join(f"{n} {noun}{'' if n == 1 else 's'}" for noun, n in counts.items())
    print(f"{arguments.config}: ok: {listed}")
    return 0
