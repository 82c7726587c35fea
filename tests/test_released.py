"""Programs rely on the names in released/, a list for each release. Names may only be added."""

import inspect
from pathlib import Path

import click
import pytest

from mortgage_risk import api
from mortgage_risk.cli.commands import main
from mortgage_risk.config.run_settings import Settings
from mortgage_risk.results.catalog import PUBLISHED
from mortgage_risk.store.database import published_columns
from mortgage_risk.summary.latest import VIEWS

RELEASES = sorted((Path(__file__).parent / "released").glob("*.txt"))


def api_names():
    for name in api.__all__:
        yield f"api {name}"
        for argument in inspect.signature(getattr(api, name)).parameters.values():
            if argument.kind in (argument.POSITIONAL_OR_KEYWORD, argument.KEYWORD_ONLY):
                yield f"api {name} {argument.name}"


def flags():
    for name, command in main.commands.items():
        for parameter in command.get_params(click.Context(command)):
            yield from (f"cli {name} {flag}" for flag in parameter.opts)


def settings():
    for section, values in Settings().model_dump().items():
        yield from (f"setting {section}.{key}" for key in values)


def columns():
    for table in PUBLISHED:
        yield from (f"column {table.name}.{column.name}" for column in published_columns(table))
    for view in VIEWS:
        yield from (f"column summary.{view.name}.{column.name}" for column in view.columns)


def dagster_names():
    from mortgage_risk.definitions import defs

    repository = defs.get_repository_def()
    yield from (f"asset {spec.key.to_user_string()}" for spec in defs.resolve_all_asset_specs())
    yield from (f"job {name}" for name in repository.job_names)
    for trigger in (*repository.schedule_defs, *repository.sensor_defs):
        yield f"trigger {trigger.name}"


@pytest.mark.parametrize("release", RELEASES, ids=lambda path: path.stem)
def test_every_released_name_still_exists(release):
    current = {*api_names(), *flags(), *settings(), *columns(), *dagster_names()}
    assert [name for name in release.read_text().splitlines() if name not in current] == []


def test_every_release_is_listed():
    assert {"dc213fc", "3cb7164"} <= {path.stem for path in RELEASES}
