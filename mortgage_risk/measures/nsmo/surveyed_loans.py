"""The survey's loans for each year, and what their figures describe."""

from collections.abc import Iterator
from dataclasses import replace

import polars as pl

from mortgage_risk.evidence.scope import Scope
from mortgage_risk.evidence.tables import scope_row
from mortgage_risk.loans.cleaning import clean
from mortgage_risk.loans.settings import CleaningSettings
from mortgage_risk.measures.nsmo.settings import NsmoSettings
from mortgage_risk.measures.nsmo.tables import NSMO_LOANS, NSMO_RECORDS, NSMO_SCOPES
from mortgage_risk.store.rows import ByFile, Rows
from mortgage_risk.vocabulary.codes import MARKET, MEMBERS
from mortgage_risk.vocabulary.layouts import lacked_fields
from mortgage_risk.vocabulary.phrases import in_words
from mortgage_risk.vocabulary.quarters import quarter_of

KEPT, SUPERSEDED = "kept", "superseded"
_SOURCE = "sampled by the NSMO, with VantageScore credit scores"
_NAMES = {
    **dict.fromkeys(("enterprise", "gse"), "Fannie Mae and Freddie Mac loans"),
    **dict.fromkeys(("portfolio", "pp"), "Portfolio and private-label loans"),
    **{"fha": "FHA loans", "va": "VA loans", "rural": "Rural loans"},
    **{"fha_va": "FHA and VA loans", "fvr": "FHA, VA and rural loans", MARKET: "The nation"},
}
# A group has no figure without these. Each is most of its channel.
_NEEDED = {"fvr": {"fha"}, "fha_va": {"fha", "va"}, MARKET: {"enterprise", "fha", "portfolio"}}
_EXTRACT = "an extract, whose weights fall short of the nation's loans"
_NO_MARKET = f"its file is {_EXTRACT}: add the whole file, or lower min_yearly_loans under [nsmo]"
# The columns whose absence from an extract would make its loans look plainer than they are.
_ASSUMED = {
    "occupancy": "owner-occupied",
    "rate_type": "fixed-rate",
    "term_months": "30-year",
    "interest_only": "amortizing",
}


def survey_loans(
    files: ByFile, cleaning: CleaningSettings, settings: NsmoSettings
) -> Iterator[Rows]:
    records = pl.concat(_described(rows, path, settings) for path, rows in files.items())
    reason = pl.when(_is_superseded()).then(pl.lit(SUPERSEDED)).otherwise("set_aside")
    kept, dropped = clean(records.with_columns(reason=reason), cleaning)
    fates = pl.concat(
        [kept.select("path", fate=pl.lit(KEPT)), dropped.select("path", fate="reason")]
    )
    yield Rows(NSMO_LOANS, _with_assumed_products(kept, settings))
    yield Rows(NSMO_SCOPES, _scopes(kept))
    yield Rows(NSMO_RECORDS, fates.group_by("path", "fate").len("loans"))


def _described(records: pl.DataFrame, path: str, settings: NsmoSettings) -> pl.DataFrame:
    """One file's records, with what tells a whole release from an extract or an earlier one."""
    day = pl.col("origination_date")
    least = settings.min_yearly_loans * day.dt.quarter().n_unique().cast(pl.Int64) / 4
    return records.with_columns(
        year=day.dt.year(),
        origination_quarter=quarter_of(day),
        path=pl.lit(path),
        last_month=day.max(),
        records=pl.len(),
    ).with_columns(is_whole=(pl.col("weight").sum() >= least).over("year"))


def _is_superseded() -> pl.Expr:
    """Each release holds the earlier ones' loans under new ids, so a year takes only one file's."""
    best = pl.col("path").sort_by("is_whole", "last_month", "records", maintain_order=True).last()
    return pl.col("path") != best.over("year")


def _scopes(loans: pl.DataFrame) -> pl.DataFrame:
    """A row for each year, purpose and group of segments that has the loans to stand for it."""
    rows = []
    for (year,), of_year in loans.partition_by("year", as_dict=True).items():
        no_market = None if of_year["is_whole"].all() else _NO_MARKET
        quarters = sorted(set(of_year["origination_quarter"].str.tail(2)))
        part_year = "+".join(quarters) if len(quarters) < 4 else None
        for purpose, segments in of_year.group_by("purpose").agg(pl.col("segment").unique()).rows():
            shortfalls = "; ".join(_shortfalls(of_year, purpose)) or None
            survey = Scope(
                national=not (part_year or shortfalls), part_year=part_year, shortfalls=shortfalls
            )
            rows += [
                {
                    "period": str(year),
                    "purpose": purpose,
                    "segments": name,
                    **scope_row(replace(survey, sources=f"{words}, as {_SOURCE}")),
                    "scale": "nation",
                    "unsupported": no_market if name == MARKET else None,
                }
                for name, words in _NAMES.items()
                if _has_loans_for(name, set(segments))
            ]
    return pl.DataFrame(rows, NSMO_SCOPES.schema)


def _with_assumed_products(loans: pl.DataFrame, settings: NsmoSettings) -> pl.DataFrame:
    """The agencies took next to no loans with risky features, so such answers are mistakes."""
    is_believed = (pl.col("segment") == "portfolio") | settings.agency_risky_features
    return loans.with_columns(
        pl.col("prepayment_penalty", "balloon", "interest_only") & is_believed,
        fixed_period_months=pl.when(rate_type="adjustable").then(settings.fixed_period_months),
    )


def _has_loans_for(group: str, segments: set[str]) -> bool:
    if group in _NEEDED:
        return _NEEDED[group] <= segments
    return not segments.isdisjoint(MEMBERS[group])


def _shortfalls(of_year: pl.DataFrame, purpose: str) -> Iterator[str]:
    if not of_year["is_whole"].all():
        yield _EXTRACT
    if "va" not in of_year["segment"]:
        yield "from a file without VA loans"
    lacks = lacked_fields(of_year["lacks"][0])
    if "cash_out" in lacks and purpose == "refinance":
        yield "with cash-outs, which its file does not mark"
    if assumed := [words for name, words in _ASSUMED.items() if name in lacks]:
        yield f"taken as {in_words(assumed)}"
