"""Checks a file that a page prints with the code that would read it."""

import re
import shlex
import tomllib

import yaml
from docs.not_run import check_command
from made_up import findings
from mortgage_risk.resources.settings import with_overrides

from mortgage_risk.api import CreditBox
from mortgage_risk.config.data_folder import DataFolder
from mortgage_risk.config.run_settings import Settings
from mortgage_risk.config.toml_models import parse_toml
from mortgage_risk.sources.map_file import MapFile
from mortgage_risk.sources.tapes.loan_tape import MAPPABLE
from mortgage_risk.vocabulary.layouts import Layout


def name_of(text):
    """A TOML block that opens with a comment like `# box.toml` is saved under that name."""
    named = re.match(r"# ([\w./-]+\.toml)\n", text)
    return named and named[1]


def check_toml(text):
    """As settings, a map file or a credit box: by its name if it has one, or else by its keys."""
    name, keys = name_of(text) or "", set(tomllib.loads(text))
    if name.endswith(("settings.toml", "map.toml")):
        kind = MapFile if name.endswith("map.toml") else Settings
    else:
        kind = max(Settings, MapFile, CreditBox, key=lambda one: len(keys & set(one.model_fields)))
    parsed = parse_toml(kind, text.encode(), f"the {kind.__name__}")
    if kind is MapFile:
        assert parsed.limited_to(MAPPABLE) == parsed, "the map names a column that no tape has"


def check_csv(text, folder):
    (found,) = findings(folder, text, "printed.csv")
    assert found.reading.layout != Layout.UNRECOGNIZED, found.notes


def check_launchpad(text, folder):
    with_overrides(DataFolder(folder), yaml.safe_load(text)["resources"]["settings"]["config"])


def check_service(text):
    check_command(shlex.split(re.search(r"^ExecStart=(.*)", text, re.MULTILINE)[1]))
