"""Weighs each assumption about a file, by scoring its loans the other way too."""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from typing import TYPE_CHECKING, NamedTuple

import polars as pl

from mortgage_risk.questions.scoring import score
from mortgage_risk.sources.proposal import (
    default_checks,
    rival_numbers,
    row_checks,
    unread_columns,
    value_checks,
)
from mortgage_risk.sources.proposal.assumptions import Assumption, Sample
from mortgage_risk.sources.proposal.hints import hints
from mortgage_risk.sources.reader_types import Head, TapeSample
from mortgage_risk.vocabulary.notices import ALL_FROM_LOANS, Notice, NoticeKind, Severity

if TYPE_CHECKING:
    from mortgage_risk.results.reading import Results

WEIGHTY = 0.1  # of a headline. An assumption that moves one by more is a warning
_SLIGHT = 0.005
_HEADLINES = {"hcai": "the HCAI", "stressed_default_rate": "the stressed default rate"}


def _move_in_words(measure: str, taken: float | str, other: float | str) -> str:
    first, second = (f"{one:.2%}" if one != "" else "absent" for one in (taken, other))
    return f"{_HEADLINES[measure]} would be {second} instead of {first}"


_TAKEN = "{taken} That is {loans:,} of {of:,} {counted}."
_BOTH_WAYS = _TAKEN + " If {otherwise}, {moves:and}."
_REMEDY = ' Correct it in {map}, or put confirmed = ["{field}"] there.'
WEIGHTY_ASSUMPTION = NoticeKind(
    "weighty_assumption",
    Severity.WARNING,
    _BOTH_WAYS + _REMEDY,
    ALL_FROM_LOANS,
    item_words={"moves": _move_in_words},
)
ASSUMPTION = NoticeKind(
    "assumption",
    Severity.ASSUMPTION,
    _BOTH_WAYS,
    ALL_FROM_LOANS,
    item_words={"moves": _move_in_words},
)
SLIGHT_ASSUMPTION = NoticeKind(
    "slight_assumption", Severity.NOTE, "{taken} The figures hardly depend on it.", ALL_FROM_LOANS
)
ASSUMPTIONS_ADD_UP = NoticeKind(
    "assumptions_add_up",
    Severity.WARNING,
    "Several small assumptions, about {fields:and}, add up. If each were wrong, {moves:and}.",
    ALL_FROM_LOANS,
    item_words={"moves": _move_in_words},
)
_WITHOUT_SCORES = {
    WEIGHTY_ASSUMPTION: _TAKEN + " Their risk would differ if {otherwise}." + _REMEDY,
    ASSUMPTION: _TAKEN,
    SLIGHT_ASSUMPTION: "{taken}",
    ASSUMPTIONS_ADD_UP: "Several small assumptions, about {fields:and}, lean the same way.",
}


def without_scores(notice: Notice) -> Notice:
    """The same, for an answer that shows none of the figures on which it was weighed."""
    return replace(notice, kind=replace(notice.kind, template=_WITHOUT_SCORES[notice.kind]))


class _Move(NamedTuple):
    """A headline as the loans were read, and under the other reading. None if it has no loans."""

    measure: str
    taken: float | None
    other: float | None

    @property
    def size(self) -> float:
        if self.taken is None or self.other is None:
            return float(self.measure == "hcai" and self.taken != self.other)
        return abs(self.other - self.taken) / max(min(self.taken, self.other), 1e-9)

    @property
    def shown(self) -> tuple[str | float, ...]:
        figures = ("" if one is None else round(one, 6) for one in (self.taken, self.other))
        return (self.measure, *figures)


class _Weighed(NamedTuple):
    assumption: Assumption
    moves: list[_Move]

    @property
    def weight(self) -> float:
        return max(move.size for move in self.moves)


def file_hints(head: Head) -> list[Notice]:
    """What a run adds to the notices of a table's reading.

    A run has its own notices of absent columns and unknown values, so those are added only as
    warnings.
    """
    if not isinstance(head, TapeSample):
        return hints(head)
    return [
        one
        for one in weigh(Sample(*head.frames(), head.use), head.size)
        if one.severity == Severity.WARNING
        or (one.kind == ASSUMPTION and one["column"] and one["topic"] != default_checks.UNKNOWN)
    ]


def weigh(sample: Sample, size: int, results: "Results | None" = None) -> list[Notice]:
    """A notice for each assumption, the weightiest first. The sample is of `size` loans."""
    if sample.loans.is_empty():
        return []
    finders = (
        default_checks.defaults,
        value_checks.doubts,
        unread_columns.doubts,
        rival_numbers.doubts,
        row_checks.doubts,
    )
    found = [one for find in finders for one in find(sample) if one.rows.any()]
    weighed = map(_Weighed, found, _moves(sample.loans, found, results))
    shown: dict[tuple[str, str], _Weighed] = {}
    for one in sorted(weighed, key=lambda one: -one.weight):
        shown.setdefault((one.assumption.field, one.assumption.topic or one.assumption.taken), one)
    open_ones = [w for w in shown.values() if w.assumption.field not in sample.use.map.confirmed]
    notices = [_notice(one, sample, size) for one in shown.values()]
    return [*_together([one for one in open_ones if one.weight <= WEIGHTY]), *notices]


def _notice(weighed: _Weighed, sample: Sample, size: int) -> Notice:
    one = weighed.assumption
    if weighed.weight < _SLIGHT:
        return SLIGHT_ASSUMPTION(field=one.field, column=one.column, taken=one.taken)
    is_open = weighed.weight > WEIGHTY and one.field not in sample.use.map.confirmed
    worth_showing = [m for m in weighed.moves if m.size >= min(weighed.weight, WEIGHTY)]
    return (WEIGHTY_ASSUMPTION if is_open else ASSUMPTION)(
        field=one.field,
        column=one.column,
        topic=one.topic,
        taken=one.taken,
        otherwise=one.otherwise,
        loans=int(one.rows.sum()),
        of=sample.loans.height,
        counted="loans" if sample.loans.height == size else "sampled loans",
        moves=[move.shown for move in worth_showing],
        map=sample.use.map_name,
    )


def _together(light: Sequence[_Weighed]) -> Iterator[Notice]:
    """Doubts that the file itself raises may each move the HCAI a little, and all one way."""
    shifts = [
        (one.field, hcai.taken, hcai.other - hcai.taken)
        for one, (hcai, _) in light
        if one.column and hcai.taken is not None and hcai.other is not None
        if hcai.size >= _SLIGHT
    ]
    for sign in (1, -1):
        if one_way := [shift for shift in shifts if sign * shift[2] > 0]:
            fields, (taken, *_), sizes = zip(*one_way, strict=True)
            if (move := _Move("hcai", taken, taken + sum(sizes))).size > WEIGHTY:
                yield ASSUMPTIONS_ADD_UP(fields=set(fields), moves=[move.shown])


def _moves(
    loans: pl.DataFrame, assumptions: Sequence[Assumption], results: "Results | None"
) -> Iterator[list[_Move]]:
    """The loans are scored once, with a copy of each for every assumption that changes it."""
    if not assumptions:
        return
    numbered = loans.with_row_index("row")
    versions = [numbered, *(_otherwise(numbered, one) for one in assumptions)]
    stacked = pl.concat(versions).with_columns(loan_id=pl.int_range(pl.len()).cast(pl.String))
    scored = score(stacked.drop("row"), results)
    # The stressed headline is that of purchases, where the book has any.
    is_purchase = stacked["purpose"].eq_missing("purchase")
    is_rated = scored.scores["stressed_default_rate"].is_not_null()
    if not (is_purchase & is_rated).head(loans.height).any():
        is_purchase = stacked["purpose"].is_not_null()
    is_kept = scored.scores["place"].is_in(scored.kept["place"].implode())
    rates = scored.scores.select(*_HEADLINES, counts=is_purchase & is_kept, row=stacked["row"])
    taken, start = rates.head(loans.height), loans.height
    figures = _means(taken.with_columns(weight=1.0))
    for one, version in zip(assumptions, versions[1:], strict=True):
        changed, before = rates.slice(start, version.height), taken[version["row"]]
        start += version.height
        # A loan that only gains or loses its stressed rate tells nothing of the book's risk.
        rate, old_rate = pl.col("stressed_default_rate"), before["stressed_default_rate"]
        was_unrated = before["counts"] & old_rate.is_null()
        changed = changed.with_columns(pl.when(~was_unrated).then(rate.fill_null(old_rate)))
        unchanged = taken.with_columns(weight=1 - one.share * one.rows.fill_null(False).cast(float))
        others = _means(pl.concat([unchanged, changed.with_columns(weight=float(one.share))]))
        yield list(map(_Move, _HEADLINES, figures, others))


def _otherwise(loans: pl.DataFrame, assumption: Assumption) -> pl.DataFrame:
    changes = (
        pl.lit(value).cast(loans.schema[name], strict=False).alias(name)
        for name, value in assumption.changes.items()
    )
    return loans.with_columns(changes).filter(assumption.rows)


def _means(rates: pl.DataFrame) -> tuple[float | None, ...]:
    weight = pl.col("weight")
    counted = (pl.col("hcai"), pl.when("counts").then("stressed_default_rate"))
    means = ((one * weight).sum() / weight.filter(one.is_not_null()).sum() for one in counted)
    return rates.select(mean.fill_nan(None) for mean in means).row(0)
