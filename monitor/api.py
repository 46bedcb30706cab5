"""The only public Python module: what a plugin or a notebook imports. See docs/plugins.md."""
# ruff: noqa

from monitor.contract.conformance import check_estimator as check_estimator
from monitor.contract.errors import InputError as InputError, SettingError as SettingError
from monitor.contract.estimate import (
    Estimate as Estimate,
    Event as Event,
    Progress as Progress,
    Rul as Rul,
    Value as Value,
)
from monitor.contract.estimator import (
    Context as Context,
    Estimator as Estimator,
    Example as Example,
    Input as Input,
    Inspection as Inspection,
    Setup as Setup,
)
from monitor.contract.fitting import *
from monitor.contract.format import *
from monitor.contract.law import *
from monitor.contract.model import Model as Model, ModelFile as ModelFile
from monitor.contract.observation import (
    Batch as Batch,
    Floats as Floats,
    Observation as Observation,
    Times as Times,
)
from monitor.contract.output import *
from monitor.contract.plugins import load_plugin as load_plugin
from monitor.contract.settings import Settings as Settings
from monitor.contract.time import (
    DAY as DAY,
    HOUR as HOUR,
    MINUTE as MINUTE,
    SECOND as SECOND,
    YEAR as YEAR,
    Duration as Duration,
    Instant as Instant,
    format_time as format_time,
    parse_time as parse_time,
)
from monitor.contract.units import conversion as conversion
