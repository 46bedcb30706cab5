"""Writes docs/config.md from the settings models: `python -m tests.docs.reference`."""

import json
from pathlib import Path

from pydantic import SecretStr

from monitor.config import sections
from tests.support.data import ROOT

PAGE = ROOT / "docs" / "config.md"
MARK = "<!-- The rest is generated: python -m tests.docs.reference -->\n"
TABLES = {
    "[mqtt]": sections.MqttSection,
    "[http]": sections.HttpSection,
    "[store]": sections.StoreSection,
    "[assets.ASSET]": sections.AssetSection,
    "[assets.ASSET.signals.SIGNAL]": sections.SignalSection,
    "[assets.ASSET.estimators.ESTIMATOR]": sections.EstimatorSection,
    "[assets.ASSET.estimators.ESTIMATOR.when.SIGNAL]": sections.Gate,
    "[assets.ASSET.alarms.ALARM]": sections.AlarmSection,
}


def _default(field):
    if field.is_required():
        return "required"
    value = field.get_default(call_default_factory=True)
    value = value.get_secret_value() if isinstance(value, SecretStr) else value
    value = str(value) if isinstance(value, Path) else value
    return "" if value in (None, {}, ()) else f"`{json.dumps(value)}`"


def page():
    lines = [PAGE.read_text().partition(MARK)[0] + MARK]
    for name, model in TABLES.items():
        lines += [
            f"## `{name}`\n",
            f"{model.__doc__}\n",
            "| Key | Default | Meaning |\n|---|---|---|",
        ]
        for key, field in model.model_fields.items():
            lines.append(f"| `{key}` | {_default(field)} | {' '.join(field.description.split())} |")
        lines.append("")
    return "\n".join(lines)


if __name__ == "__main__":
    PAGE.write_text(page())
