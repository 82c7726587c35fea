"""The measures that are not computed from `loans`, cut as far as their published rows allow.

Denials are counts, so they can be pooled. The others are given a period at a time.
"""

import re
from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import numpy as np
import polars as pl

from mortgage_risk.arrays.groups import Groups, Ints, floats
from mortgage_risk.config.run_settings import Settings
from mortgage_risk.errors import InputError
from mortgage_risk.evidence import figures
from mortgage_risk.evidence.scope import Scope
from mortgage_risk.measures.access.breakdowns import FIRST_YEAR
from mortgage_risk.measures.estimates import Interval, Shares
from mortgage_risk.questions.slices import comparisons
from mortgage_risk.questions.slices.columns import Columns, quoted
from mortgage_risk.questions.slices.selection import Question
from mortgage_risk.results.reading import Results
from mortgage_risk.store.views import View, full_name
from mortgage_risk.summary import series
from mortgage_risk.summary import vocabulary as words
from mortgage_risk.summary.columns import channel_of
from mortgage_risk.vocabulary.quarters import quarters_in, quarters_of, year_of, year_spans


@dataclass(frozen=True)
class PublishedMeasure:
    meaning: str
    bears_on: str  # the measures of `coverage` whose assumptions it shares
    view: View
    shown_as: str = ".2%"


_ACCESS = "access_matched access_nsmo"
_NO_TEST = "It is no test of discrimination."
_WEAK = "consumers with a low credit profile"
PUBLISHED_MEASURES = {
    words.DENIAL_RATE: PublishedMeasure(
        f"the share of decided applications that were denied. {_NO_TEST} Lenders draw different "
        "applicants, so a higher rate does not show a stricter one.",
        "denials",
        series.DENIALS_BY_RACE,
    ),
    words.REAL_DENIAL_RATE: PublishedMeasure(
        f"the denial rate of {_WEAK}. {_NO_TEST}", _ACCESS, series.ACCESS_BY_RACE
    ),
    words.DETER_RATE: PublishedMeasure(
        f"the share of {_WEAK} who want a mortgage and do not apply. {_NO_TEST}",
        _ACCESS,
        series.ACCESS_BY_RACE,
    ),
    words.DOPR: PublishedMeasure(
        f"the share of {_WEAK} who want a mortgage and get one. {_NO_TEST}",
        _ACCESS,
        series.ACCESS_BY_RACE,
    ),
    words.ACCEPT_RATE: PublishedMeasure(
        "the share of purchase loans that a scorecard accepts.",
        "scorecards",
        series.ACCEPTANCE_BY_YEAR,
    ),
    words.OUTSTANDING_RATE: PublishedMeasure(
        "the share of the balance still owed that is expected to default.",
        "outstanding_risk",
        series.OUTSTANDING_BY_QUARTER,
    ),
    words.UNEXPECTED_LOSS_RATE: PublishedMeasure(
        "the further share of that balance that would be lost in a very bad year.",
        "outstanding_risk",
        series.OUTSTANDING_BY_QUARTER,
    ),
}

# The level of each column that is all the others together.
_TOTALS = {"race": "all", "purpose": "all", "channel": words.ALL_LOADED}
_BY_FACTOR = {
    **{"state": "state", "dti_band": "dti", "cltv_band": "cltv"},
    **{"loan_size": "loan_amount", "tract_income": "tract_income"},
}
# Each table of denials, by the columns that only it has.
_DENIALS: dict[tuple[str, ...], str] = {
    ("race",): "denials",
    ("lender", "lender_id", "lender_type"): "denials_by_lender",
    **{
        (name,): f"(SELECT *, band AS {name} FROM denials_by_factor WHERE factor = '{factor}')"
        for name, factor in _BY_FACTOR.items()
    },
}
_SCOPE = f"""CASE WHEN purpose = 'refinance' AND year < {FIRST_YEAR}
    THEN scope || '; with cash-out refinances' ELSE scope END AS scope"""
_SMALL_UNITS = {"lender", "lender_id", "state"}  # which need no more records than an area does


def published_rows(
    name: str, results: Results, question: Question, settings: Settings
) -> pl.DataFrame:
    """The rows of `measure` for one of the `PUBLISHED_MEASURES`."""
    if question.by_balance:
        raise InputError(f"weight: {name} is published with weights of its own. Leave this out.")
    if name == words.DENIAL_RATE:
        return _denial_rates(results, question, settings)
    if question.earlier_quarters:
        raise InputError(
            f"against: {name} is given a period at a time. Ask for both in one period."
        )
    view = PUBLISHED_MEASURES[name].view
    keys = [key for key in view.key if key != "measure"]
    if view is series.OUTSTANDING_BY_QUARTER:
        keys.append("quarter")
    own = f"(SELECT *, period AS quarter FROM {full_name(view)} WHERE measure = '{name}')"
    columns = Columns(results, own, keys)
    by, where = columns.by(question.by), columns.where(question.where)
    added = "".join(f", {sql} AS {quoted(key)}" for key, sql in by.items() if key not in keys)
    rows = results.query(f"SELECT *{added} FROM {columns.rows} WHERE {where or 'true'}").filter(
        pl.col("year").is_in(set(map(year_of, question.quarters))),
        pl.col("period").is_in(question.quarters) | ~pl.col("period").str.contains(r"^\d{4}Q\d$"),
    )
    for key, total in _TOTALS.items():
        if key in keys and key not in _named(question) and total in rows[key]:
            rows = rows.filter(pl.col(key) == total)
    if rows.is_empty():
        raise InputError(_none(name))
    # Nothing is pooled, so whatever tells the rows apart is shown.
    shown = {*by, "basis", *(key for key in keys if rows[key].n_unique() > 1)} - {"period"}
    return rows.sort(keys).select(
        *(key for key in dict.fromkeys([*by, *keys]) if key in shown),
        *(column for column in comparisons.COLUMNS if column != "effective_loans"),
        effective_loans=pl.lit(None, pl.Float64),
        differs=pl.lit(None, pl.String),
        simulated="simulated",
    )


def _denial_rates(results: Results, question: Question, settings: Settings) -> pl.DataFrame:
    columns = _denial_columns(results, question)
    by, where = columns.by(question.by), columns.where(question.where)
    years, earlier_years = map(_whole_years, (question.quarters, question.earlier_quarters))
    named = _named(question)
    levels = (
        f"{key} {'<>' if key in named else '='} '{total}'"
        for key, total in _TOTALS.items()
        if key in columns.names
    )
    keys = {f"_{place}": name for place, name in enumerate(by)}
    parts = results.query(
        f"""SELECT {"".join(f"{by[name]} AS {key}, " for key, name in keys.items())}
            year IN ({", ".join(map(str, earlier_years or [0]))}) AS earlier,
            year, scope, applications, denied, withheld IS NULL AS is_given
        FROM {columns.rows} WHERE {" AND ".join([*levels, where or "true"])}"""
    ).filter(pl.col("year").is_in([*years, *earlier_years]))
    if parts["earlier"].all():
        raise InputError(_none(words.DENIAL_RATE))

    year, applications = pl.col("year"), pl.col("applications")
    of_year = applications.sum().over(year)
    sums = pl.col("applications", "denied", "at_the_years_rate").sum(), pl.col("is_given").any()
    groups = (
        parts.with_columns(
            at_the_years_rate=applications * pl.col("denied").sum().over(year) / of_year,
            of_its_years=of_year / pl.len().over(*keys, year),
        )
        .group_by(*keys, "earlier", "scope")
        .agg(*sums, pl.col("of_its_years").sum(), years=year.unique())
        .sort("years")
        .group_by(*keys, "earlier")
        .agg(*sums, pl.col("of_its_years").sum(), "scope", "years")
        .sort(*keys, "earlier", nulls_last=True)
    )
    # Denials swing from year to year, so a group's whole is all the applications of its own years.
    counts = floats(groups["applications"])
    shares = Shares(
        np.concatenate([floats(groups[name]) / counts for name in ("denied", "at_the_years_rate")]),
        np.concatenate([counts, floats(groups["of_its_years"])]),
    )
    confidence = settings.stressed_default.confidence
    evidence, own = settings.evidence, np.arange(groups.height)
    least = evidence.min_area_loans if named & _SMALL_UNITS else evidence.min_effective_loans
    rows = figures.withholding(
        groups.with_columns(
            *shares.interval(confidence).take(own).columns(),
            *_claims(groups, question),
            loans="applications",
            effective_loans=pl.col("applications").cast(pl.Float64),
        ),
        comparisons.FIGURES,
        pl.when(~pl.col("is_given")).then(figures.too_few_records(least)),
    )
    group_keys, scopes = groups.select(*keys, "earlier"), groups["scope"].to_list()

    def unlike(one: int, other: int) -> str | None:
        return comparisons.UNLIKE if len({*scopes[one], *scopes[other]}) > 1 else None

    if earlier_years:
        rows = comparisons.with_changes(rows, group_keys, shares, confidence, unlike)

    def gap(tested: Ints, _: Ints, level: float) -> Interval:
        return shares.gap(tested, groups.height + tested, level)

    within = Groups.of(groups.select("earlier", *(key for key in keys if keys[key] == "year")))
    rows = rows.with_columns(
        comparisons.differences(rows, group_keys, gap, within.of_row, confidence)
    )
    named_keys = groups.select(pl.col(key).alias(name) for key, name in keys.items())
    return comparisons.answer(words.DENIAL_RATE, named_keys, rows, groups["earlier"])


def _denial_columns(results: Results, question: Question) -> Columns:
    """The one table of denials that has the columns asked for."""
    named = _named(question)
    fitting = [own for own in _DENIALS if named.intersection(own)] or [("race",)]
    if len(fitting) > 1:
        asked = " and ".join(sorted(named.intersection(sum(fitting, ()))))
        raise InputError(
            f"denial_rate: is not published by {asked} together. Use one of those, with year, "
            "channel or purpose."
        )
    rows = f"(SELECT * REPLACE ({channel_of('channel')}, {_SCOPE}) FROM {_DENIALS[fitting[0]]})"
    others = [name for own in _DENIALS for name in own]
    return Columns(results, rows, ["year", "channel", "purpose", *fitting[0]], others)


def _claims(groups: pl.DataFrame, question: Question) -> Iterator[pl.Series]:
    """Each group's `scope` and `period`, from its scopes and the `years` of each."""
    scopes, periods = [], []
    for own, years in groups["scope", "years"].rows():
        listed = (f"{scope} ({year_spans(its)})" for scope, its in zip(own, years, strict=True))
        sources = " | ".join(listed) if len(own) > 1 else own[0]
        scopes.append(str(Scope(sources, where=question.where_as_said)))
        periods.append(year_spans(year for its in years for year in its))
    yield from (pl.Series("scope", scopes), pl.Series("period", periods))


def _whole_years(quarters: Sequence[str]) -> list[int]:
    years = sorted(set(map(year_of, quarters)))
    known = set(quarters_in(None))
    if not known.intersection(quarters_of(*years)) <= set(quarters):
        raise InputError("denial_rate: HMDA gives no quarter. Ask for whole years.")
    return years


def _named(question: Question) -> set[str]:
    """The words that the user wrote outside quotes, among which are the columns that it needs."""
    written = re.sub(r"'[^']*'", "", f"{' '.join(question.by)} {question.where or ''}")
    return set(re.findall(r"\w+", written.lower()))


def _none(name: str) -> str:
    return (
        f"{name}: the file has none for that period and condition. `mortgage-risk run --details` "
        "says which files a measure needs."
    )
