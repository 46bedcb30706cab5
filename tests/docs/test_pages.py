"""The manual's configs pass `check`, its commands exist, and its links lead somewhere."""

import re
import shlex

import pytest

from monitor.cli import COMMANDS, _parser
from monitor.config.load import load_plant
from monitor.contract.plugins import load_plugin, plugin_names
from tests.docs import reference
from tests.support.data import ROOT

PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").rglob("*.md"))]
every_page = pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)


def blocks(page, language):
    return re.findall(rf"^ *```{language}\n(.*?)^ *```", page.read_text(), re.M | re.S)


def found_in_blocks(language, pattern="(?s).+"):
    return [
        pytest.param(found, id=page.name)
        for page in PAGES
        for block in blocks(page, language)
        for found in re.findall(pattern, block.replace("\\\n", ""))
    ]


@pytest.mark.parametrize("config", found_in_blocks("toml"))
def test_a_config_is_valid(config, tmp_path):
    (tmp_path / "plant.toml").write_text(config)
    assert load_plant(tmp_path / "plant.toml").assets


@pytest.mark.parametrize("line", found_in_blocks("sh", r"(?m)^ *turbine-monitor ([^|>\n]*)"))
def test_a_command_line_is_accepted(line):
    words = shlex.split(line, comments=True)
    assert _parser(words[0]).parse_args(words).handler


@every_page
def test_links_lead_to_a_file_and_a_heading(page):
    for target, anchor in re.findall(r"\]\((?!https?:)([^)#]*)#?([^)]*)\)", page.read_text()):
        path = page.parent / target if target else page
        assert path.exists(), target
        if anchor:
            headings = re.findall(r"^#+ (.*)", path.read_text().lower(), re.M)
            assert anchor in [re.sub(r"[^\w -]", "", one).replace(" ", "-") for one in headings]


def test_the_readme_lists_every_page_and_the_manual_every_command():
    readme = PAGES[0].read_text()
    assert not [page.name for page in ROOT.glob("docs/*.md") if f"docs/{page.name}" not in readme]
    manual = "".join(page.read_text() for page in PAGES)
    assert not [name for name in COMMANDS if f"turbine-monitor {name}" not in manual]


def test_the_config_reference_is_current():
    assert reference.PAGE.read_text() == reference.page(), "run python -m tests.docs.reference"


@pytest.mark.parametrize("kind", plugin_names("estimators"))
def test_an_estimators_page_names_all_its_keys(kind):
    link = re.search(rf"\[`{kind}`\]\((.*?)\)", (ROOT / "docs" / "estimators.md").read_text())
    text = (ROOT / "docs" / link[1]).read_text()
    fields = load_plugin("estimators", kind).settings_model.model_fields
    assert not [key for key in fields if f"`{key}`" not in text and f"\n{key} = " not in text]
