"""`NAME.map.toml`, or a folder's `map.toml`, which says how to read the files beside it."""

import re
from collections.abc import Collection
from contextlib import suppress
from datetime import date
from typing import Annotated, Literal

from pydantic import BeforeValidator, Field

from mortgage_risk.config.toml_models import Model, parse_toml

# TOML lets a user write true, 360 or 2007-10-01 without quotes. Each stands for a cell's text.
_Cell = Annotated[str, BeforeValidator(lambda v: v if isinstance(v, list | dict) else str(v))]
_COLUMN_SECTIONS = ("columns", "constants", "values", "formats", "scale")


def _past_month(value: object) -> date:
    """The first day of a month that is given as "2022-09", or as any of its days."""
    if isinstance(value, str) and (parts := re.fullmatch(r"(\d{4})-(\d\d?)(?:-(\d\d?))?", value)):
        with suppress(ValueError):
            value = date(int(parts[1]), int(parts[2]), int(parts[3] or 1))
    if not isinstance(value, date):
        raise ValueError('write a year and a month in quotes, like "2022-09"')
    month = date(value.year, value.month, 1)
    if month > date.today():
        raise ValueError("that month is in the future")
    return month


class SurveyMap(Model):
    year: int | None = Field(default=None, ge=1989)
    dollar_year: int | None = Field(default=None, ge=1989)
    to_2010_dollars: float | None = Field(default=None, gt=0)


class MapFile(Model):
    source: str | None = Field(default=None, min_length=1)
    year: int | None = Field(default=None, ge=1900)  # of a file that does not state its own
    servicer: bool = False  # a tape in which one loan may have two ids
    whole_market: bool | None = None  # of a HMDA register, where its size would mislead
    observed_through: Annotated[date, BeforeValidator(_past_month)] | None = None
    stands_for: Literal["market", "book"] | None = None
    sheets: list[str] = Field(default_factory=list)  # of a workbook, if only some are tapes
    number_rows: bool = False  # for a tape without ids
    keep: list[str] = Field(default_factory=list)  # the user's own columns, to slice loans by
    confirmed: list[str] = Field(default_factory=list)  # fields whose assumptions were checked
    columns: dict[str, str] = Field(default_factory=dict)
    constants: dict[str, _Cell] = Field(default_factory=dict)
    values: dict[str, dict[str, _Cell]] = Field(default_factory=dict)
    formats: dict[str, str] = Field(default_factory=dict)
    scale: dict[str, Annotated[float, Field(gt=0)]] = Field(default_factory=dict)
    survey: SurveyMap = SurveyMap()

    @property
    def describes_tapes(self) -> bool:
        """Whether it says what could not be meant for Fannie Mae's or Freddie Mac's files."""
        segment = self.constants.get("segment", "enterprise")
        return "loan_id" in self.columns or self.number_rows or segment.lower() != "enterprise"

    def limited_to(self, fields: Collection[str]) -> "MapFile":
        """A copy of the map that says nothing about columns other than `fields`."""
        sections = {
            section: {name: v for name, v in getattr(self, section).items() if name in fields}
            for section in _COLUMN_SECTIONS
        }
        confirmed = [name for name in self.confirmed if name in fields]
        return self.model_copy(update={**sections, "confirmed": confirmed})


def parse_map(content: bytes, path: str) -> MapFile:
    return parse_toml(MapFile, content, path)
