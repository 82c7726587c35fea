"""A run's settings: those of settings.toml, with any that the Launchpad overrides."""

from collections.abc import Mapping
from types import UnionType
from typing import Annotated, Any, Literal, Union, get_args, get_origin

import dagster as dg
from pydantic import Field, PrivateAttr, create_model

from mortgage_risk.config.data_folder import DataFolder
from mortgage_risk.config.run_settings import SECTIONS, Settings
from mortgage_risk.config.sections import Section

from .folder import FolderResource


def with_overrides(folder: DataFolder, config: Mapping[str, Any]) -> Settings:
    """Return the folder's settings with the resource's `config`, where a null overrides nothing."""
    overrides = {
        heading: {key: value for key, value in keys.items() if value is not None}
        for heading, keys in config.items()
        if keys
    }
    return folder.settings().overridden(overrides, "The run's settings")


def _config_type(annotation: Any) -> Any:
    """Return a setting's type without its limits, which `Settings` checks and explains."""
    origin, arguments = get_origin(annotation), get_args(annotation)
    if origin in (Annotated, Union, UnionType):
        return _config_type(arguments[0])
    if origin is list:
        return list[_config_type(arguments[0])]  # type: ignore[misc]
    return str if origin is Literal else annotation


def _overrides_of(section: type[Section]) -> Any:
    keys: dict[str, Any] = {
        key: (_config_type(field.annotation) | None, Field(None, description=field.description))
        for key, field in section.model_fields.items()
    }
    return create_model(f"{section.__name__}Overrides", __base__=dg.Config, **keys)


_SECTIONS: dict[str, Any] = {one.heading: (_overrides_of(one) | None, None) for one in SECTIONS}
_Overrides: Any = create_model("Overrides", __base__=dg.ConfigurableResource, **_SECTIONS)


class SettingsResource(_Overrides):  # type: ignore[misc]
    """Any key of settings.toml can be overridden here, for one run. `about` records the result."""

    folder: FolderResource
    _values: Settings = PrivateAttr()

    def setup_for_execution(self, context: dg.InitResourceContext) -> None:
        # Read once, so that an edit during a run cannot give its assets different settings.
        self._values = with_overrides(self.folder.locate(), self.overrides)

    @property
    def overrides(self) -> dict[str, Any]:
        return dict(self.model_dump(include=set(_SECTIONS), exclude_none=True))

    @property
    def values(self) -> Settings:
        return self._values
