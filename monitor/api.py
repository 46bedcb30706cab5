"""The only public Python module: what a plugin or a notebook imports. See docs/plugins.md."""

from monitor.contract.conformance import check_estimator
from monitor.contract.errors import InputError, SettingError
from monitor.contract.estimate import Estimate, Event, Progress, Rul, Value
from monitor.contract.estimator import Context, Estimator, Example, Input, Inspection, Setup
from monitor.contract.fitting import Fit, FitOptions, History, Table, histories
from monitor.contract.format import Format, Listener, Malformed, Paths, Sample
from monitor.contract.law import Law
from monitor.contract.model import Model, ModelFile
from monitor.contract.observation import Batch, Floats, Observation, Times
from monitor.contract.output import AssetOutline, Command, EstimatorOutline, Output, Publish, Site
from monitor.contract.plugins import load_plugin
from monitor.contract.settings import Settings
from monitor.contract.time import (
    DAY,
    HOUR,
    MINUTE,
    SECOND,
    YEAR,
    Duration,
    Instant,
    format_time,
    parse_time,
)
from monitor.contract.units import conversion

__all__ = [
    "DAY",
    "HOUR",
    "MINUTE",
    "SECOND",
    "YEAR",
    "AssetOutline",
    "Batch",
    "Command",
    "Context",
    "Duration",
    "Estimate",
    "Estimator",
    "EstimatorOutline",
    "Event",
    "Example",
    "Fit",
    "FitOptions",
    "Floats",
    "Format",
    "History",
    "Input",
    "InputError",
    "Inspection",
    "Instant",
    "Law",
    "Listener",
    "Malformed",
    "Model",
    "ModelFile",
    "Observation",
    "Output",
    "Paths",
    "Progress",
    "Publish",
    "Rul",
    "Sample",
    "SettingError",
    "Settings",
    "Setup",
    "Site",
    "Table",
    "Times",
    "Value",
    "check_estimator",
    "conversion",
    "format_time",
    "histories",
    "load_plugin",
    "parse_time",
]
