"""The board as Prometheus metrics."""

from collections.abc import Iterator

from prometheus_client import CollectorRegistry, generate_latest
from prometheus_client.core import CounterMetricFamily, GaugeMetricFamily, Metric
from prometheus_client.registry import Collector

from monitor.service.board import Board

CONTENT_TYPE = "text/plain; version=0.0.4; charset=utf-8"


class _BoardCollector(Collector):
    def __init__(self, board: Board) -> None:
        self._board = board

    def collect(self) -> Iterator[Metric]:
        readings = CounterMetricFamily("turbine_monitor_readings", "Readings.", labels=["outcome"])
        for outcome, count in self._board.readings().items():
            readings.add_metric([outcome], count)
        yield readings
        connected = self._board.vitals.mqtt_connected
        yield GaugeMetricFamily("turbine_monitor_mqtt_connected", "1 while subscribed.", connected)


def exposition(board: Board) -> bytes:
    registry = CollectorRegistry()
    registry.register(_BoardCollector(board))
    return generate_latest(registry)
