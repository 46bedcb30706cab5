from monitor_plugins.outputs.numbers import Numbers, NumbersSettings
from tests.ingest.routing import SECONDS, TIME
from tests.outputs.records import ALARM, LEARNING, RESULT, site


def texts(messages):
    assert all(message.retain for message in messages)
    return {m.topic.removeprefix("tm/unit1/numbers/"): m.payload.decode() for m in messages}


def test_every_figure_is_one_retained_number():
    assert texts(Numbers(NumbersSettings(), site()).connected([RESULT, ALARM], TIME)) == {
        "results/shaft/status": "1",
        "results/shaft/stale": "0",
        "results/shaft/time": str(SECONDS),
        "results/shaft/rul/p05": "2810.5",
        "results/shaft/rul/p10": "3050",
        "results/shaft/rul/p50": "4410",
        "results/shaft/rul/p90": "9100",
        "results/shaft/rul/p95": "Infinity",
        "results/shaft/rul/due": str(SECONDS),
        "results/shaft/values/level": "71.3",
        "alarms/life/state": "1",
        "alarms/life/active": "1",
        "alarms/life/severity": "3",
        "alarms/life/value": "2100",
        "alarms/life/time": "NaN",
    }


def test_only_changes_are_sent_until_the_next_connection():
    output = Numbers(NumbersSettings(), site())
    first = output.connected([RESULT], TIME)
    assert texts(output.changed(RESULT | {"stale": True}, TIME)) == {"results/shaft/stale": "1"}
    assert output.connected([RESULT], TIME) == first


def test_an_old_life_does_not_stand_once_the_estimator_is_learning_again():
    output = Numbers(NumbersSettings(no_value=-1, beyond_horizon=999999), site())
    assert texts(output.connected([RESULT], TIME))["results/shaft/rul/p95"] == "999999"
    sent = texts(output.changed(LEARNING, TIME))
    assert {sent[f"results/shaft/{key}"] for key in ("rul/p05", "rul/p95", "values/level")} == {
        "-1"
    }
