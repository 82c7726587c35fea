"""What the survey's figures rest on, or what to add for them."""

from collections.abc import Iterator

import polars as pl

from mortgage_risk.evidence.tables import TABLE_FITS
from mortgage_risk.loans.measure_coverage import LoadedData
from mortgage_risk.loans.shared_notices import RATED_ON_REFERENCE, totals_by, withheld
from mortgage_risk.measures.nsmo.surveyed_loans import KEPT, SUPERSEDED
from mortgage_risk.measures.nsmo.tables import (
    NSMO_HCAI,
    NSMO_RECORDS,
    NSMO_SCOPES,
    NSMO_STRESSED_DEFAULT,
)
from mortgage_risk.vocabulary.codes import MARKET, NSMO_NOTICE, PURPOSES, SEGMENTS
from mortgage_risk.vocabulary.notices import Notice, NoticeKind, Severity

_WITH_SURVEY_ROWS = ("hcai", "stressed_default")

SURVEY_NEEDED = NoticeKind(
    "nsmo_needed",
    Severity.SKIPPED,
    "For the whole market since 2013, add FHFA's National Survey of Mortgage Originations, which "
    "is free: https://www.fhfa.gov/data/nsmo/puf.",
)
SURVEYED_LOANS = NoticeKind(
    "surveyed_loans",
    Severity.NOTE,
    "{loans:,} surveyed loans of {years:spans} were kept. Excluded: {excluded}.",
    item_words={"excluded": "{1:,} {0}".format},
)
FHFA_DISCLAIMER = NoticeKind(
    "nsmo_disclaimer",
    Severity.NOTE,
    f"FHFA's notice: {NSMO_NOTICE}",
    (*_WITH_SURVEY_ROWS, "access_nsmo"),
)
VANTAGE_SCORES = NoticeKind(
    "nsmo_vantage_scores",
    Severity.GAP,
    "The surveyed loans are those of the NSMO. Its credit scores are VantageScores, which are more "
    "often low than the FICO scores that the methods were built on, so its risks are likely to be "
    "somewhat high. They are never pooled with other loans.",
    _WITH_SURVEY_ROWS,
)
FILE_SUPERSEDED = NoticeKind(
    "nsmo_file_superseded",
    Severity.GAP,
    "A later or fuller file has the same years as {paths:and}, and is used for them.",
)
NO_MARKET = NoticeKind(
    "nsmo_no_market",
    Severity.GAP,
    "The survey lacks Fannie Mae and Freddie Mac, FHA or portfolio purchases in {years:spans}, "
    "and so has no `market`.",
    _WITH_SURVEY_ROWS,
)
PART_OF_SURVEY = NoticeKind(
    "nsmo_incomplete",
    Severity.GAP,
    "The file is not the whole survey in {years:spans}: see `scope`.",
    _WITH_SURVEY_ROWS,
)


def nsmo(data: LoadedData) -> Iterator[Notice]:
    records, scopes = data.read(NSMO_RECORDS), data.read(NSMO_SCOPES)
    if (kept := records.filter(fate=KEPT)).is_empty():
        yield SURVEY_NEEDED()
        return
    years = _years(scopes)
    excluded = totals_by(records.remove(pl.col("fate").is_in([KEPT, SUPERSEDED])), "fate")
    yield SURVEYED_LOANS(loans=int(kept["loans"].sum()), years=years, excluded=excluded)
    yield FHFA_DISCLAIMER()
    yield VANTAGE_SCORES()
    if _is_rated_on_reference(data):
        yield RATED_ON_REFERENCE()
    if (superseded := records.filter(fate=SUPERSEDED)).height:
        yield FILE_SUPERSEDED(paths=set(superseded["path"]))
    if lacking := years - _years(scopes.filter(segments=MARKET, purpose="purchase")):
        yield NO_MARKET(years=lacking)
    if partial := _years(scopes.filter(~pl.col("national"))):
        yield PART_OF_SURVEY(years=partial)
    index = data.read(NSMO_HCAI).filter(channel=MARKET, scenario="weighted")
    yield from withheld(index, "year", NSMO_HCAI.name)


def _years(scopes: pl.DataFrame) -> set[int]:
    return set(scopes["period"].cast(pl.Int32))


def _is_rated_on_reference(data: LoadedData) -> bool:
    """Whether some of its rates are of loans with no national table, theirs or the Enterprises'."""
    own = set(data.read(TABLE_FITS).filter("national").select("segment", "purpose").rows())
    rated = data.read(NSMO_STRESSED_DEFAULT).filter(
        pl.col("segment").is_in(SEGMENTS),
        pl.col("purpose").is_in(PURPOSES),
        pl.col("scored_share") > 0,
    )
    return any(
        own.isdisjoint([(segment, purpose), ("enterprise", purpose)])
        for segment, purpose in rated.select("segment", "purpose").rows()
    )


READS = (NSMO_RECORDS, NSMO_SCOPES, NSMO_HCAI, NSMO_STRESSED_DEFAULT, TABLE_FITS)
MEASURES = {"nsmo": nsmo}
