"""`NAME.map.toml`, which says how to read the file `NAME` beside it."""

from typing import Annotated

from pydantic import BeforeValidator, Field

from mortgage_risk.toml_models import Model, parse_toml

# TOML lets a user write true, 360 or 2007-10-01 without quotes. Each stands for a cell's text.
_Cell = Annotated[str, BeforeValidator(lambda v: v if isinstance(v, list | dict) else str(v))]


class SurveyMap(Model):
    year: int | None = Field(default=None, ge=1989)
    dollar_year: int | None = Field(default=None, ge=1989)
    to_2010_dollars: float | None = Field(default=None, gt=0)


class MapFile(Model):
    source: str | None = Field(default=None, min_length=1)
    year: int | None = Field(default=None, ge=1900)  # of a file that does not state its own
    servicer: bool = False  # a tape in which one loan may have two ids
    whole_market: bool | None = None  # of a HMDA register, where its size would mislead
    columns: dict[str, str] = Field(default_factory=dict)
    constants: dict[str, _Cell] = Field(default_factory=dict)
    values: dict[str, dict[str, _Cell]] = Field(default_factory=dict)
    formats: dict[str, str] = Field(default_factory=dict)
    scale: dict[str, Annotated[float, Field(gt=0)]] = Field(default_factory=dict)
    survey: SurveyMap = SurveyMap()


def parse_map(content: bytes, path: str) -> MapFile:
    return parse_toml(MapFile, content, path)
