"""What users can vary in `settings.toml`, gathered from the `settings.py` of each folder."""

import ast
from collections.abc import Iterable, Mapping
from pathlib import Path
from typing import Any, TypeVar

from pydantic import create_model

from mortgage_risk.config.discovery import modules_named
from mortgage_risk.config.python_parser import PARSING
from mortgage_risk.config.sections import OURS, Section, setting
from mortgage_risk.config.toml_models import Model, parse_toml, validated
from mortgage_risk.errors import InputError
from mortgage_risk.fetching.settings import FetchSettings

S = TypeVar("S", bound=Section)


class RunSettings(Section):
    heading = "run"

    workers: int | None = setting(
        None,
        "Worker processes. Unset, one for each core, up to four.",
        OURS,
        ge=1,
    )
    scheduler: str | None = setting(
        None, "A Dask scheduler's address, to run the work on its cluster.", OURS, min_length=1
    )
    scheduler_seconds: float = setting(
        10, "How long to wait for it to answer, or to have a worker.", OURS, gt=0
    )
    settle_seconds: float = setting(
        120, "How long raw/ must be still before the sensor runs it.", OURS, ge=0
    )
    imputed_share_jump: float = setting(
        0.25, "A year's rise in an imputed share at which a check warns.", OURS, gt=0
    )


SECTIONS: tuple[type[Section], ...] = (
    *(
        value
        for module in modules_named("settings.py")
        for value in vars(module).values()
        if isinstance(value, type) and Section in value.__bases__
    ),
    RunSettings,
)
# The others say only how the work is done, and can change no figure.
RESULT_SECTIONS = tuple(
    section for section in SECTIONS if section not in (FetchSettings, RunSettings)
)

_FIELDS: dict[str, Any] = {section.heading: (section, section()) for section in SECTIONS}
_EverySection: Any = create_model("EverySection", __base__=Model, **_FIELDS)


class Settings(_EverySection):  # type: ignore[misc]
    """Has each section as an attribute, under its heading."""

    def of(self, section: type[S]) -> S:
        values: S = getattr(self, section.heading)
        return values

    def overridden(self, overrides: Mapping[str, Mapping[str, Any]], place: str) -> "Settings":
        """With some keys of some sections changed. An error names `place` as their origin."""
        given = self.model_dump(exclude_unset=True)
        changed = {name: {**given.get(name, {}), **keys} for name, keys in overrides.items()}
        return validated(Settings, given | changed, place)


def recorded_settings(facts: Iterable[tuple[str, str | None]], place: str) -> Settings:
    """Return the settings among the rows of a published file's `about`."""
    sections: dict[str, dict[str, object]] = {}
    for name, text in facts:
        section, _, key = name.partition(".")
        if key and text is not None:
            try:
                with PARSING:
                    sections.setdefault(section, {})[key] = ast.literal_eval(text)
            except (ValueError, SyntaxError):
                sections[section][key] = text
    return validated(Settings, sections, place)


def load_settings(path: Path) -> Settings:
    """Read a settings file. Without one, every setting has its default."""
    if not path.exists():
        return Settings()
    try:
        return parse_toml(Settings, path.read_bytes(), path.name)
    except OSError as error:
        raise InputError(f"{path}: cannot be read: {error.strerror}.") from None
