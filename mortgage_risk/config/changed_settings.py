"""The settings that differ from their defaults, as notices on the figures that they bear on."""

import json
from collections.abc import Iterable, Iterator, Mapping
from dataclasses import replace
from typing import NamedTuple

import polars as pl

from mortgage_risk.config.sections import Section
from mortgage_risk.vocabulary.notices import Notice, NoticeKind, Severity, notice_rows

SETTING_CHANGED = NoticeKind(
    "setting_changed", Severity.ASSUMPTION, "The setting {setting} is {value} (default: {default})."
)


class Change(NamedTuple):
    """The value and the default are written as in `settings.toml`."""

    setting: str
    value: str
    default: str
    figures: tuple[str, ...]


def changes(sections: Iterable[Section]) -> Iterator[Change]:
    for section in sections:
        for key, field in type(section).model_fields.items():
            if (value := getattr(section, key)) != field.default:
                name = f"{section.heading}.{key}"
                yield Change(name, _toml(value), _toml(field.default), section.figures_of(key))


def setting_notices(sections: Iterable[Section], causes: Mapping[str, Notice]) -> pl.DataFrame:
    """A row of `notices` for each changed setting.

    `causes` say, by setting, why the data cannot honor one. Its notice then has the cause's code
    and severity, and ends with its words.
    """
    changed = list(changes(sections))
    notices = [_notice(change, causes.get(change.setting)) for change in changed]
    names = pl.Series([change.setting for change in changed], dtype=pl.String)
    return notice_rows(notices).with_columns(setting=names)


def _notice(change: Change, cause: Notice | None) -> Notice:
    kind = SETTING_CHANGED
    if cause:
        kind = replace(cause.kind, template=f"{kind.template} {cause.kind.template}")
    return replace(kind, figures=change.figures)(
        setting=change.setting,
        value=change.value,
        default=change.default,
        **dict(cause.values if cause else ()),
    )


def _toml(value: object) -> str:
    if isinstance(value, list):
        return f"[{', '.join(map(_toml, value))}]"
    return "unset" if value is None else json.dumps(value).removesuffix(".0")
