"""An assumption is what some loans were taken to be, with the other way to read them.

`default_checks`, `value_checks`, `unread_columns`, `rival_numbers` and `row_checks` find them in a
sample of the loans. They need not judge whether one matters: `questions.assumption_weights` does.
"""

from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property

import polars as pl

from mortgage_risk.files.numbers import parse_numbers
from mortgage_risk.sources.proposal.columns import UNKNOWN, TapeColumn, columns_among
from mortgage_risk.sources.proposal.matching import Match, candidates
from mortgage_risk.sources.proposal.number_fit import QUANTITIES
from mortgage_risk.sources.reader_types import ColumnUse
from mortgage_risk.sources.tapes import loan_tape, tape_mapping
from mortgage_risk.sources.tapes.implied_fields import one_of_several
from mortgage_risk.vocabulary.codes import LOAN_DEFAULTS
from mortgage_risk.vocabulary.layouts import lacked_fields

Value = str | float | bool | None

FEATURES = ("interest_only", "negative_amortization", "balloon", "prepayment_penalty")
# Each field that a headline rests on, in words.
RISK_FIELDS = {
    "credit_score": "credit score",
    "co_borrower_score": "co-borrower's score",
    "ltv": "LTV",
    "cltv": "CLTV",
    "dti": "DTI",
    "segment": "loan type",
    "purpose": "purpose",
    "occupancy": "occupancy",
    "property_type": "property type",
    "units": "number of units",
    "lien": "lien position",
    "term_months": "term",
    "rate_type": "rate type",
    "fixed_period_months": "fixed period",
    "documentation": "documentation type",
    "interest_only": "interest-only period",
    "negative_amortization": "negative amortization",
    "balloon": "balloon payment",
    "prepayment_penalty": "prepayment penalty",
}
# What a loan is when nothing says otherwise, and the likeliest thing that it could be instead.
USUAL: dict[str, Value] = {**LOAN_DEFAULTS, "lien": "first", "units": 1}
USUAL["property_type"] = "single_family"
UNUSUAL: dict[str, Value] = {
    "purpose": "refinance",
    "occupancy": "investor",
    "lien": "junior",
    "rate_type": "adjustable",
    "documentation": "low",
    **dict.fromkeys(FEATURES, True),
}
SHORT_PERIOD, LONG_PERIOD = 36, 84  # those of a 3/1 and a 7/1 ARM


@dataclass(frozen=True)
class Assumption:
    field: str
    column: str  # the title of the column that raises the doubt, if one does
    taken: str  # a sentence
    otherwise: str  # a clause that follows "if"
    rows: pl.Series  # whether each loan would change
    changes: Mapping[str, Value | pl.Series]  # to those loans' columns
    share: float = 1  # of those loans, where only some would change and nothing shows which
    topic: str = ""  # of a field's assumptions on one topic, only the weightiest is shown


@dataclass(frozen=True)
class Sample:
    """Some loans as they were read, and the cells that they were read from, row for row."""

    loans: pl.DataFrame
    cells: pl.DataFrame
    use: ColumnUse

    @cached_property
    def columns(self) -> list[TapeColumn]:
        return [column for column in columns_among(self.cells) if not column.is_empty]

    @cached_property
    def unread(self) -> list[TapeColumn]:
        return [one for one in self.columns if one.title not in self.use.titles.values()]

    @cached_property
    def matches(self) -> list[Match]:
        """Each column that could be a risk field, besides the one that is read as it."""
        return [one for one in self._possible if one.column is not self.column_of(one.field)]

    @cached_property
    def _possible(self) -> list[Match]:
        return candidates(self.columns, RISK_FIELDS)

    def guess(self, field: str) -> Match | None:
        """What the proposer makes of a field's column. A map that says more does not guess."""
        read = (field, self.use.titles.get(field))
        return next((one for one in self._possible if (one.field, one.column.title) == read), None)

    @cached_property
    def _lacked(self) -> frozenset[str]:
        return frozenset.intersection(*map(lacked_fields, self.loans["lacks"].unique()))

    @property
    def every_loan(self) -> pl.Series:
        return pl.repeat(True, self.loans.height, eager=True)

    def lacks(self, field: str) -> bool:
        if field in ("credit_score", "cltv"):  # either of two columns gives these
            return not self.loans[field].count()
        return field in self._lacked

    def column_of(self, field: str) -> TapeColumn | None:
        title = self.use.titles.get(field)
        return next((column for column in self.columns if column.title == title), None)

    def numbers_of(self, field: str) -> pl.Series | None:
        """A field's numbers with those that were out of range, which the loans no longer have."""
        if not (column := self.column_of(field)):
            return None
        cells = tape_mapping.translated(column.cells, self.use.map.values.get(field, {}))
        return parse_numbers(one_of_several(field, cells), large=False) * self.use.map.scale.get(
            field, 1
        )

    def differs(self, field: str, values: Value | pl.Series) -> pl.Series:
        """Whether each loan has another value. One that is unknown counts as the usual one."""
        own = self.loans[field]
        own = own.fill_null(USUAL[field]) if field in USUAL else own
        return own.ne_missing(values)


def unread(
    field: str,
    column: TapeColumn,
    what: str,
    otherwise: str,
    rows: pl.Series,
    changes: Mapping[str, Value | pl.Series],
) -> Assumption:
    """The assumption that a column says nothing of a field."""
    taken = f"{column} {what}, but is not read as {field}."
    return Assumption(field, column.title, taken, otherwise, rows, changes, topic="unread")


def values_of(match: Match) -> pl.Series:
    """The field as it would be read from the column, null where that cannot be told."""
    codes = {text: "" if ours == UNKNOWN else ours for text, ours in match.fit.codes.items()}
    texts = tape_mapping.translated(match.column.cells, codes)
    if match.field in QUANTITIES:
        numbers = parse_numbers(one_of_several(match.field, texts), large=False) * (
            match.fit.scale or 1
        )
        return numbers.round(9).set(~numbers.is_between(*QUANTITIES[match.field].usual), None)
    if match.field in FEATURES:
        return texts.replace_strict({"yes": True, "no": False}, default=None)
    return texts.replace_strict(loan_tape.words_for(match.field), default=None)


def as_changes(field: str, values: Value | pl.Series) -> dict[str, Value | pl.Series]:
    """An adjustable rate of an unknown period counts as risky, whatever period its loan had."""
    is_adjustable = field == "rate_type" and isinstance(values, str) and values == "adjustable"
    return {field: values, **({"fixed_period_months": None} if is_adjustable else {})}


def in_words(field: str, value: Value) -> str:
    """What loans with this value are, such as `were refinances`."""
    if field in FEATURES:
        name = RISK_FIELDS[field]
        article = "" if field == "negative_amortization" else "an " if name[0] == "i" else "a "
        return f"had {article if value else 'no '}{name}"
    if field == "units":
        return f"had {value} units"
    return _KINDS.get(str(value), f"had a {RISK_FIELDS[field]} of {value}")


_KINDS = {
    "purchase": "were purchases",
    "refinance": "were refinances",
    "cash_out": "were cash-out refinances",
    "owner": "were on their owners' homes",
    "second_home": "were on second homes",
    "investor": "were investors'",
    "first": "were first liens",
    "junior": "were second liens",
    "fixed": "had fixed rates",
    "adjustable": "had rates that adjust within five years",
    "full": "were fully documented",
    "low": "had low documentation",
    "manufactured": "were on manufactured homes",
    "fha": "were FHA loans",
    "conventional": "were conventional",
}


def quoted(texts: pl.Series) -> str:
    """The commonest three of some cells."""
    counts = texts.fill_null("").rename("text").value_counts()
    ranked = counts.sort("count", "text", descending=[True, False])["text"]
    shown = ", ".join(repr(text[:40]) if text else "nothing" for text in ranked.head(3))
    return f"{shown} and so on" if ranked.len() > 3 else shown


def share_of(rows: pl.Series) -> float:
    """Of the loans for which it is known."""
    return int(rows.sum()) / max(rows.count(), 1)
