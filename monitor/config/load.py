"""Reads a plant file into a Plant, or says everything that is wrong with it."""

from collections.abc import Iterable
from pathlib import Path
from typing import Any

from monitor.config.alarms import plan_alarm
from monitor.config.estimators import EstimatorPlanner
from monitor.config.plan import AssetPlan, OutputPlan, Plant, SignalPlan
from monitor.config.problems import Key, Problems
from monitor.config.sections import AssetSection, PlantFile
from monitor.config.text import overlay, read_toml, with_asset_name, with_environment
from monitor.contract.errors import suggestion
from monitor.contract.output import Site
from monitor.contract.plugins import load_plugin, plugin_names

_LONGEST_NAME = 200


def load_plant(path: Path | str) -> Plant:
    """Raises InputError with a line for each mistake."""
    path = Path(path)
    problems = Problems(str(path))
    tables = with_environment(read_toml(path), problems)
    problems.raise_any()
    return plan_plant(tables, path)


def plan_plant(tables: dict[str, Any], path: Path = Path("config")) -> Plant:
    """The same, from tables that are already parsed."""
    problems = Problems(str(path), {"directory": path.absolute().parent})
    file = problems.validate(PlantFile, tables, ())
    problems.raise_any()
    assert file is not None
    if not file.assets:
        problems.add(("assets",), "add at least one, such as [assets.unit1.signals]")
    _check_names(file.assets, "/+#", problems, ("assets",))
    planned = (_plan_asset(name, file, problems) for name in file.assets)
    assets = {asset.name: asset for asset in planned if asset}
    _check_claims({k: v.renamed_from for k, v in assets.items()}, problems, ("assets",))
    site = Site(file.mqtt.prefix, {name: asset.outline() for name, asset in assets.items()})
    outputs = {}
    for name, table in file.outputs.items():
        with problems.at("outputs", name):
            if output := _plan_output(name, table, site, problems):
                outputs[name] = output
    problems.raise_any()
    return Plant(path, file.mqtt, file.http, file.store, outputs, assets)


def _check_names(names: Iterable[str], barred: str, problems: Problems, key: Key) -> None:
    for name in names:
        if not (0 < len(name) <= _LONGEST_NAME and name.isprintable()) or name in (".", ".."):
            problems.add((*key, name), f"a name is 1 to {_LONGEST_NAME} printable characters")
        elif any(character in name for character in barred):
            problems.add((*key, name), f"this name cannot hold any of {' '.join(barred)}")


def _check_claims(claims: dict[str, str | None], problems: Problems, key: Key) -> None:
    taken = set(claims)
    for name, old in claims.items():
        if old in taken:
            problems.add((*key, name, "renamed_from"), f'"{old}" is in use or already claimed')
        elif old:
            taken.add(old)


def _plan_asset(name: str, file: PlantFile, problems: Problems) -> AssetPlan | None:
    key, table = ("assets", name), file.assets[name]
    if isinstance(template := table.get("template"), str):
        if template not in file.templates:
            hint = suggestion(template, file.templates)
            problems.add((*key, "template"), f'no template "{template}"{hint}')
            return None
        table = overlay(file.templates[template], table)
    section = problems.validate(AssetSection, with_asset_name(table, name), key)
    if section is None:
        return None
    _check_names(section.signals, "", problems, (*key, "signals"))
    _check_names(section.estimators, "/+#.", problems, (*key, "estimators"))
    _check_names(section.alarms, "/+#", problems, (*key, "alarms"))
    for signal_name, signal in section.signals.items():
        if signal.format != "auto" and signal.format not in plugin_names("formats"):
            hint = suggestion(signal.format, ["auto", *plugin_names("formats")])
            place = (*key, "signals", signal_name, "format")
            problems.add(place, f'no format "{signal.format}"{hint}')

    place_of_estimators = (*key, "estimators")
    planner = EstimatorPlanner(section.estimators, section.signals, problems, place_of_estimators)
    estimators = planner.plan_all()
    claims = {k: plan.section.renamed_from for k, plan in estimators.items()}
    _check_claims(claims, problems, place_of_estimators)
    words: dict[str, dict[str, float]] = {signal_name: {} for signal_name in section.signals}
    for plan in estimators.values():
        for wanted in plan.estimator.inputs().values():
            words[wanted.signal].update(wanted.words)
    signals = {k: SignalPlan(name, k, signal, words[k]) for k, signal in section.signals.items()}

    alarms = {}
    broken = section.estimators.keys() - estimators.keys()
    for alarm_name, alarm in section.alarms.items():
        if alarm.watch.partition(".")[0] not in broken:
            with problems.at(*key, "alarms", alarm_name):
                alarms[alarm_name] = plan_alarm(alarm_name, alarm, signals, estimators)
    return AssetPlan(name, signals, estimators, alarms, section.renamed_from)


def _plan_output(
    name: str, table: dict[str, Any], site: Site, problems: Problems
) -> OutputPlan | None:
    own = dict(table)
    kind = load_plugin("outputs", str(own.pop("kind", name)))
    settings = problems.validate(kind.settings_model, own, ("outputs", name), ["kind"])
    if settings is None:
        return None
    kind(settings, site)
    return OutputPlan(kind, settings)
