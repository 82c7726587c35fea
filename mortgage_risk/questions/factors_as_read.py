"""Each risk factor of a book as it was read, in a line that its owner can check at a glance."""

from collections.abc import Iterable, Iterator
from typing import NamedTuple

import polars as pl

from mortgage_risk.sources.proposal.assumptions import FEATURES, RISK_FIELDS
from mortgage_risk.sources.reader_types import ColumnUse
from mortgage_risk.sources.tapes.implied_fields import IMPLIED_BY
from mortgage_risk.vocabulary.layouts import lacked_fields

_ALWAYS_SHOWN = ("credit_score", "ltv", "dti")
_ASSUMED = "assumed"


class Factor(NamedTuple):
    name: str
    source: str
    values: str

    @property
    def is_assumed(self) -> bool:
        return self.source == _ASSUMED


def factors_as_read(loans: pl.DataFrame, use: ColumnUse) -> Iterator[Factor]:
    """A field that is absent and takes no default has no line."""
    lacked = frozenset(RISK_FIELDS).union(["borrower_score"])
    lacked = lacked.intersection(*map(lacked_fields, loans["lacks"].unique()))
    for field, name in RISK_FIELDS.items():
        stored = "borrower_score" if field == "credit_score" else field
        values = loans[stored]
        if field == "fixed_period_months":
            values = values.filter(loans["rate_type"] == "adjustable")
            name += " of ARMs"
        if stored not in lacked:
            by_map = "the map" if field in use.map.constants else "the file"
            title = use.titles.get(field) or use.titles.get(IMPLIED_BY.get(field, ""))
            source = repr(title) if title else by_map
        elif field == "cltv" or not (values.count() or field in _ALWAYS_SHOWN):
            continue
        else:
            source = _ASSUMED if values.count() else "no column"
        if values.len():
            yield Factor(name[0].upper() + name[1:], source, _summary(field, values))


def has_purposes(factors: Iterable[Factor]) -> bool:
    """Whether the book or its map gives them."""
    return not any(one.is_assumed and one.name.lower() == RISK_FIELDS["purpose"] for one in factors)


def _summary(field: str, values: pl.Series) -> str:
    known = values.drop_nulls().rename("value")
    if known.is_empty():
        parts = []
    elif field in FEATURES:
        count = int(known.sum())
        parts = [f"{_percent(count / values.len())} ({count:,})" if count else "none"]
    elif known.dtype == pl.String:
        counts = known.value_counts().sort("count", "value", descending=[True, False]).rows()
        parts = [f"{_percent(n / values.len())} {kind.replace('_', ' ')}" for kind, n in counts]
    else:
        value = pl.col("value")
        ends = known.to_frame().select(low=value.min(), high=value.max(), mean=value.mean())
        low, high, mean = ends.row(0)
        parts = [f"{low:.4g}"] if low == high else [f"{low:.4g} to {high:.4g}", f"mean {mean:.1f}"]
    return ", ".join([*parts, *([f"{values.null_count():,} unknown"] * values.has_nulls())])


def _percent(share: float) -> str:
    return "under 1%" if share < 0.01 else "over 99%" if 0.99 < share < 1 else f"{share:.0%}"


def as_lines(factors: list[Factor]) -> Iterator[str]:
    name_width, source_width = (max((len(one[n]) for one in factors), default=0) for n in (0, 1))
    for name, source, values in factors:
        yield f"  {name:<{name_width}}  {source:<{source_width}}  {values}"
