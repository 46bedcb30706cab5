"""The creep-fatigue diagram and the risk matrix, from a result's `details`."""

import numpy as np

from monitor.engine.records import Record
from monitor.views.pages import words
from monitor.views.pages.chart import Chart, figure, number_axis
from monitor.views.pages.markup import Markup, tag


def interaction_diagram(result: Record) -> Markup | None:
    if not (places := result.get("details", {}).get("interaction")):
        return None
    reached = [one[key] for one in places.values() for key in ("creep", "fatigue")]
    axis = number_axis([0, 1], reached, label=words.percent)
    chart = Chart(axis, axis)
    for number, (place, wear) in enumerate(places.items()):
        second = ".second" if number % 2 else ""
        creep, fatigue = np.array(wear["envelope"], np.float64).T
        chart.line(creep, fatigue, f"{place} limit", f"thin{second}")
        chart.spot(wear["creep"], wear["fatigue"], f"{place} now", bool(second))
    caption = "A place has used up its life when its mark reaches its line."
    return chart.figure("Creep and fatigue", "life used by fatigue", caption, "life used by creep")


def risk_matrix(result: Record) -> Markup | None:
    if not (matrix := result.get("details", {}).get("risk_matrix")):
        return None
    edges = [words.percent(edge) for edge in matrix["bands"]]
    chances = [f"under {edges[0]}", *(f"over {edge}" for edge in edges)]
    columns, rows = matrix["consequence_labels"], []
    for rank, (label, chance) in enumerate(zip(matrix["probability_labels"], chances, strict=True)):
        cells = (
            tag(
                f"td.shade{min((rank + place) // 2, 4)}{'.here' if here else ''}",
                f"● {matrix['cell']}" if here else None,
            )
            for place, column in enumerate(columns)
            for here in [f"{label}{column}" == matrix["cell"]]
        )
        rows.append(tag("tr", tag("th", f"{chance} · {label}", scope="row"), cells))
    foot = tag("tr", tag("th"), (tag("th", column, scope="col") for column in columns))
    chance = result["values"].get("failure_probability")
    now = (
        "" if chance is None else f"The chance that its life is used up: {words.percent(chance)}. "
    )
    return figure(
        "Risk matrix",
        "chance of failure",
        tag("table.matrix", tag("tbody", reversed(rows), foot)),
        tag("p.across", f"consequence, from slight ({columns[0]}) to grave ({columns[-1]})"),
        tag("p.caption", f"{now}Darker is riskier."),
    )
