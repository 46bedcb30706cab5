"""Reads the dashboards, and fills in their variables as Grafana does."""

import json
import re

from tests.deploy.shipped import DEPLOY

DASHBOARDS = {
    path.stem: json.loads(path.read_text()) for path in (DEPLOY / "grafana/dashboards").iterdir()
}


def _as_regex(values):
    """Grafana's `${name:regex}`."""
    escaped = [re.sub(r"[\\^$*+?.()|[\]{}/]", r"\\\g<0>", value) for value in values]
    return escaped[0] if len(escaped) == 1 else f"({'|'.join(escaped)})"


class View:
    """A dashboard as opened with these choices; other variables take All, or their first value."""

    def __init__(self, prometheus, name, **chosen):
        self._prometheus, self.panels = prometheus, DASHBOARDS[name]["panels"]
        self._patterns, self.options = {}, {}
        for variable in DASHBOARDS[name]["templating"]["list"]:
            if variable["type"] == "query":
                self._choose(variable, chosen.get(variable["name"]))

    def _choose(self, variable, chosen):
        series, label = re.fullmatch(r"label_values\((.+), (\w+)\)", variable["query"]).groups()
        options = self._prometheus.api(f"label/{label}/values", **{"match[]": self._fill(series)})
        if chosen:
            assert set(chosen) <= set(options)
            pattern = _as_regex(chosen)
        elif variable.get("includeAll"):
            pattern = variable.get("allValue") or _as_regex(options)
        else:
            pattern = _as_regex(options[:1])
        self.options[variable["name"]], self._patterns[variable["name"]] = options, pattern

    def _fill(self, text):
        text = text.replace("$__rate_interval", "2m")
        assert "$" not in re.sub(r"=~`\$\{\w+:regex\}`", "", text), f"not escaped: {text}"
        return re.sub(r"\$\{(\w+):regex\}", lambda name: self._patterns[name[1]], text)

    def answers(self):
        """The series of each query, by panel title and reference."""
        return {
            (panel["title"], target["refId"]): self._prometheus.query(self._fill(target["expr"]))
            for panel in self.panels
            for target in panel.get("targets", ())
        }

    def unanswered(self):
        return [place for place, series in self.answers().items() if not series]

    def table(self, title):
        """The rows of a table panel, under the headings that it shows."""
        panel = next(one for one in self.panels if (one["type"], one["title"]) == ("table", title))
        headings, rows = panel["transformations"][-1]["options"]["renameByName"], []
        for target in panel["targets"]:
            column = f"Value #{target['refId']}" if len(panel["targets"]) > 1 else "Value"
            for series in self._prometheus.query(self._fill(target["expr"])):
                new = {**series["metric"], column: float(series["value"][1])}
                # Grafana's `merge` joins rows that disagree in no column.
                if row := next(
                    (r for r in rows if all(r.get(k, new[k]) == new[k] for k in new)), 0
                ):
                    row.update(new)
                else:
                    rows.append(new)
        return [{headings[key]: row[key] for key in row if key in headings} for row in rows]
