"""A mistake in the plant file is named by its key, with the likely fix."""

import pytest

from monitor.config.load import load_plant
from monitor.contract.errors import InputError
from tests.support.processes import cli

SOUND = """
[mqtt]
url = "mqtt://127.0.0.1:1883"
[store]
rewind = "3d"

[assets.unit1.signals]
displacement = { topic = "plant/unit1/displacement", unit = "um", range = [0, 500] }
speed = { topic = "plant/unit1/speed", unit = "rpm" }
metal = { topic = "plant/unit1/metal", unit = "degC" }

[assets.unit1.estimators.hours]
kind = "eoh"
speed = "speed"
temperature = "metal"
running_above = 2700
initial = "new"

[assets.unit1.estimators.shaft]
kind = "blr"
signal = "displacement"
threshold = 82.5
clock = "hours.eoh"

[assets.unit1.alarms.life]
watch = "shaft.rul.p05"
below = "90d"
message = "Rotor über 82,5 µm"
"""
MISTAKES = [
    ("threshold =", "treshold =", "estimators.shaft.treshold", 'did you mean "threshold"'),
    ("[store]", "[stroe]", "stroe", 'did you mean "store"'),
    ('signal = "displacement"', 'signal = "displacment"', "shaft.signal", '"displacement"'),
    ('kind = "blr"', 'kind = "trnd"', "shaft.kind", 'did you mean "trend"'),
    ('unit = "degC"', 'unit = "MW"', "hours.temperature", "degC"),
    ('initial = "new"', "", "hours.initial", '"new"'),
    ('initial = "new"', 'initial = "new"\nclock = "hours.eoh"', "hours", "cycle"),
    ("hours.eoh", "hours.eho", "shaft.clock", "eoh"),
    ("shaft.rul.p05", "shaft.rul.p5", "life.watch", "p05"),
    ('below = "90d"', "", "alarms.life", "below"),
    ('"3d"', '"3 days"', "store.rewind", '"90d"'),
    ("[0, 500]", "[500, 0]", "displacement", "[lowest, highest]"),
    ("mqtt://127.0.0.1:1883", "${NO_SUCH_BROKER}", "mqtt.url", "NO_SUCH_BROKER"),
    ("plant/unit1/speed", "plant/#/speed", "speed.topic", "last"),
    ("threshold = 82.5", "threshold = nan", "shaft.threshold", "finite"),
    ("threshold = 82.5", "threshold = ", "line 22", ""),
]


@pytest.fixture
def config(tmp_path):
    return tmp_path / "plant.toml"


@pytest.mark.parametrize(("sound", "wrong", "key", "fix"), MISTAKES)
def test_a_mistake_names_its_key_and_the_fix(config, sound, wrong, key, fix):
    config.write_text(SOUND.replace(sound, wrong), encoding="utf-8")
    with pytest.raises(InputError) as refusal:
        load_plant(config)
    assert any(key in line and fix in line for line in str(refusal.value).splitlines()), refusal


@pytest.mark.parametrize("command", ["check", "run"])
def test_a_mistake_exits_2_without_a_traceback(config, command):
    config.write_text(SOUND.replace("threshold =", "treshold ="), encoding="utf-8")
    done = cli(command, "-c", config)
    assert (done.returncode, done.stdout) == (2, "")
    assert done.stderr.startswith(f"{config}: assets.unit1.estimators.shaft.")


@pytest.mark.parametrize(
    "url", ["mqt://op:s3cret@host", "mqtt://op:s3/cret@host", "op:s3cret@host"]
)
def test_a_refused_url_is_not_quoted(config, url):
    config.write_text(SOUND.replace("mqtt://127.0.0.1:1883", url), encoding="utf-8")
    with pytest.raises(InputError, match=r"mqtt\.url") as refusal:
        load_plant(config)
    assert "s3" not in str(refusal.value)


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "cp1252"])
def test_a_file_saved_on_windows_reads_the_same(config, encoding):
    config.write_text(SOUND, encoding=encoding, newline="\r\n")
    assert load_plant(config).assets["unit1"].alarms["life"].message == "Rotor über 82,5 µm"


def test_templates_and_the_environment_fill_in_an_asset(config, monkeypatch):
    monkeypatch.setenv("SITE", 'north"side')
    template = SOUND.replace("assets.unit1", "templates.steam").replace(
        "plant/unit1", "${SITE}/{asset}"
    )
    assets = '[assets.a]\ntemplate = "steam"\n[assets.b]\ntemplate = "steam"\n'
    config.write_text(f"{template}{assets}estimators.shaft.threshold = 70", encoding="utf-8")
    plant = load_plant(config)
    assert plant.assets["b"].signals["speed"].section.topic == 'north"side/b/speed'
    limits = [one.estimators["shaft"].estimator.settings.threshold for one in plant.assets.values()]
    assert limits == [82.5, 70]
    assert plant.store.path == config.parent / "monitor.db"
