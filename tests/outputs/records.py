from monitor.api import AssetOutline, EstimatorOutline, Site
from tests.ingest.routing import ISO

RESULT = {
    "type": "result",
    "asset": "unit1",
    "estimator": "shaft",
    "time": ISO,
    "status": "ok",
    "stale": False,
    "rul": {"p05": 2810.5, "p10": 3050, "p50": 4410, "p90": 9100, "p95": None, "due": ISO},
    "values": {"level": 71.3, "shape": "line"},
}
LEARNING = RESULT | {"status": "learning", "rul": None, "values": {}}
ALARM = {
    "type": "alarm",
    "asset": "unit1",
    "alarm": "life",
    "time": None,
    "state": "unacknowledged",
    "active": True,
    "severity": "high",
    "value": 2100,
    "message": "Plan an outage",
}


def site(**keys):
    shaft = EstimatorOutline("trend", "h", {"level": "um", "shape": "text"})
    return Site("tm", {"unit1": AssetOutline({"shaft": shaft}, {"life": "high"})}, **keys)
