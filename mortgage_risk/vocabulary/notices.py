"""Notices: what a reader should know about an input file or a figure.

Declare each kind of notice once, beside the code that finds it, and call it with its values:

    NO_PURPOSE = NoticeKind(
        "no_purpose", Severity.WARNING, "{loans:,} {loans:loan has|loans have} no purpose."
    )
    notice = NO_PURPOSE(loans=3)

Code decides by a notice's kind, code or severity. Its text is only ever shown.
"""

import json
import string
from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass, field
from enum import StrEnum, auto
from typing import Any

import polars as pl

from mortgage_risk.vocabulary.phrases import in_words, years_in_words
from mortgage_risk.vocabulary.quarters import spans

Value = str | int | float | tuple["Value", ...]

# Figures are named by their measure in `coverage`. This stands for every one computed from loans.
ALL_FROM_LOANS = ("loans",)
_OF_LOANS = (*ALL_FROM_LOANS, "duplicates", "weights")
# What a measure is computed from, where that is not just the weighted loans.
_RESTS_ON: dict[str, tuple[str, ...]] = {
    **dict.fromkeys((*_OF_LOANS, "house_price_shocks", "denials", "lcp_demand", "nsmo"), ()),
    "hcai_estimated": ("hcai",),
    "imputation": (*_OF_LOANS, "house_price_shocks"),  # the shock CLTV is a predictor
    "stressed_default": ("imputation", "benchmarks"),
    **dict.fromkeys(("local_risk", "risk_factors", "other_models"), ("stressed_default",)),
    "access": ("lcp_demand",),
    "access_matched": ("imputation", "denials", "lcp_demand"),
    "access_nsmo": ("nsmo", "denials", "lcp_demand"),
}

_MOST_NAMED = 6
_ROW: dict[str, pl.DataType] = {
    "position": pl.Int32(),
    "code": pl.String(),
    "severity": pl.String(),
    "figures": pl.List(pl.String),
    "values": pl.String(),
    "text": pl.String(),
}


class Severity(StrEnum):
    NOTE = auto()  # says what was used or done
    GAP = auto()  # a measure was computed, but on less than it should have
    ASSUMPTION = auto()  # a changed setting or a guess moves a figure, and is shown beside it
    WARNING = auto()  # risk can be misstated, or damaged rows were left out
    UNUSED = auto()  # a file was not used
    SKIPPED = auto()  # a measure was not computed


@dataclass(frozen=True)
class NoticeKind:
    """`template` is a format string, with the additions that `_Wording` lists.

    `figures` are the measures that it bears on, besides any that gives it.

    A value that is a code, or a list of codes or of tuples, is put in words by the function that
    `item_words` has under its name. That is called for each item, with a tuple's parts.
    """

    code: str
    severity: Severity
    template: str
    figures: tuple[str, ...] = ()
    item_words: Mapping[str, Callable[..., str | None]] = field(default_factory=dict, compare=False)

    def __call__(self, **values: Value | Iterable[Value]) -> "Notice":
        return Notice(self, tuple((name, _frozen(values[name])) for name in sorted(values)))


@dataclass(frozen=True)
class Notice:
    kind: NoticeKind
    values: tuple[tuple[str, Value], ...]

    def __getitem__(self, name: str) -> Any:
        return dict(self.values)[name]

    @property
    def code(self) -> str:
        return self.kind.code

    @property
    def severity(self) -> Severity:
        return self.kind.severity

    @property
    def text(self) -> str:
        values: dict[str, Any] = dict(self.values)
        for name, words in self.kind.item_words.items():
            items = values[name] if isinstance(values[name], tuple) else [values[name]]
            values[name] = tuple(
                words(*item) if isinstance(item, tuple) else words(item) for item in items
            )
        return _Wording().vformat(self.kind.template, (), values)


def with_inputs(figures: Iterable[str]) -> set[str]:
    """Some measures and all that they are computed from, whose notices also bear on them."""
    return {one for name in figures for one in (name, *with_inputs(_RESTS_ON.get(name, _OF_LOANS)))}


def notice_rows(notices: Iterable[Notice]) -> pl.DataFrame:
    """A row for each notice, with its place in the order, and its values as a JSON object."""
    rows = [
        (
            position,
            notice.code,
            str(notice.severity),
            list(notice.kind.figures),
            json.dumps(dict(notice.values), ensure_ascii=False),
            notice.text,
        )
        for position, notice in enumerate(notices, 1)
    ]
    return pl.DataFrame(rows, schema=_ROW, orient="row")


def _frozen(value: Value | Iterable[Value]) -> Value:
    if isinstance(value, str | int | float):
        return value
    # A set has no order of its own, and a notice must read the same in every run.
    items = sorted(value) if isinstance(value, set | frozenset) else value
    return tuple(map(_frozen, items))


class _Wording(string.Formatter):
    """Adds to Python's formats:

    {loans:loan|loans}   the singular or the plural, by a number or the length of a list
    {names}              a, b, c
    {names:and}          a, b and c (and likewise `or`)
    {names:few}          the first six, and the number of the others (`few 20` names twenty)
    {years:spans}        2001-03 and 2007 (and likewise quarters)

    An empty list is "none".
    """

    def format_field(self, value: Any, format_spec: str) -> str:
        if "|" in format_spec:
            singular, plural = format_spec.split("|")
            return singular if (len(value) if isinstance(value, tuple) else value) == 1 else plural
        if not isinstance(value, tuple):
            return format(value, format_spec)
        if not value:
            return "none"
        if format_spec == "spans":
            return years_in_words(value) if isinstance(value[0], int) else spans(value)
        words = [str(item) for item in value]
        if format_spec.startswith("few"):
            most = int(format_spec.removeprefix("few") or _MOST_NAMED)
            more = [f"{len(words) - most:,} more"] if len(words) > most else []
            return in_words([*words[:most], *more])
        return in_words(words, format_spec) if format_spec else ", ".join(words)
