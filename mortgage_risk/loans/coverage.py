"""What the loans, their imputation and their weights rest on."""

from collections.abc import Iterator

import polars as pl

from mortgage_risk.evidence.tables import COHORTS
from mortgage_risk.loans.file_matches import match_notices
from mortgage_risk.loans.measure_coverage import LoadedData
from mortgage_risk.loans.settings import ImputationSettings
from mortgage_risk.loans.shared_notices import (
    cohort_in_words,
    enterprise_gap,
    market_gaps,
    no_loans,
    source_in_words,
    totals_by,
    trusted_outcomes,
    years_by_source,
)
from mortgage_risk.loans.tables import (
    EXCLUSIONS,
    FILE_MATCHES,
    IMPUTATION_WINDOWS,
    LOOKALIKES,
    REMOVED_LOANS,
)
from mortgage_risk.loans.weights.tables import (
    BENCHMARKS,
    HMDA_COVERAGE,
    SAMPLE_WEIGHTS,
    WEIGHT_CELLS,
)
from mortgage_risk.sources.tables import FILE_VERSIONS
from mortgage_risk.store.provenance import SOURCES
from mortgage_risk.vocabulary.codes import RELIEF
from mortgage_risk.vocabulary.layouts import IS_LENDERS_LOANS, Publisher
from mortgage_risk.vocabulary.notices import ALL_FROM_LOANS, Notice, NoticeKind, Severity
from mortgage_risk.vocabulary.quarters import year_of

LOANS_KEPT = NoticeKind(
    "loans_kept",
    Severity.NOTE,
    "{loans:,} {loans:loan was|loans were} kept, from {quarters:spans}.",
)
LOAN_SOURCES = NoticeKind(
    "loan_sources",
    Severity.NOTE,
    "The loans come from {sources:few}.",
    item_words={"sources": source_in_words},
)
YEARS_MISSING = NoticeKind(
    "years_missing", Severity.NOTE, "The files lack the loans of {years:spans}."
)
LOANS_EXCLUDED = NoticeKind(
    "loans_excluded",
    Severity.NOTE,
    "{loans:,} loan {loans:record was|records were} left out, as repeated, incomplete, or outside "
    "the places, dates and kinds of loan that are covered, such as second mortgages.",
)
RELIEF_REFINANCES = NoticeKind(
    "relief_refinances",
    Severity.NOTE,
    "{loans:,} loans are relief refinances (HARP), which are reported apart.",
)
ONLY_SURVIVORS = NoticeKind(
    "only_survivors",
    Severity.GAP,
    "Some loans of {cohorts:few} were first seen long after they were made. They count only in the "
    "risk of outstanding loans.",
    item_words={"cohorts": cohort_in_words},
)
OUTCOMES_UNKNOWN = NoticeKind(
    "outcomes_unknown",
    Severity.GAP,
    "{loans:,} {loans:loan has|loans have} no known outcome. Such loans are scored, but are in no "
    "default rate.",
)
# A notice with a `path` is also listed under that file.
HISTORIES_WITHOUT_LOANS = NoticeKind(
    "histories_without_loans",
    Severity.WARNING,
    "{histories:,} {histories:history|histories} in {path} {histories:has|have} no loan, and "
    "{histories:is|are} NOT used. Add those loans' file, or name a tape's history after its tape.",
)


def loans(data: LoadedData) -> Iterator[Notice]:
    yield from _kept_loans(data) if data.count() else [no_loans(data)]
    if excluded := int(data.read(EXCLUSIONS)["loans"].sum()):
        yield LOANS_EXCLUDED(loans=excluded)
    matches = data.read(FILE_MATCHES)
    yield from match_notices(matches, data.read(FILE_VERSIONS))
    for path, orphans in matches.group_by("path").agg(pl.sum("orphans")).sort("path").rows():
        if orphans:
            yield HISTORIES_WITHOUT_LOANS(path=path, histories=orphans)


def _kept_loans(data: LoadedData) -> Iterator[Notice]:
    quarters, cohorts = set(data.loans["quarter"]), data.read(COHORTS)
    yield LOANS_KEPT(loans=data.count(), quarters=quarters)
    yield LOAN_SOURCES(sources=set(data.loans["source"]))
    years = set(map(year_of, quarters))
    if missing := set(range(min(years), max(years))) - years:
        yield YEARS_MISSING(years=missing)
    if relief := int(data.loans.filter(purpose=RELIEF)["loans"].sum()):
        yield RELIEF_REFINANCES(loans=relief)
    if (survivors := cohorts.filter("survivors")).height:
        yield ONLY_SURVIVORS(cohorts=years_by_source(survivors))
    known = data.loans.select(pl.max_horizontal("defaulted_90", "defaulted_180").sum()).item()
    if known < data.count():
        yield OUTCOMES_UNKNOWN(loans=data.count() - known)
    yield from trusted_outcomes(cohorts)
    yield from enterprise_gap(data)


_IMPUTING = ("stressed_default", "local_risk", "risk_factors")
VALUES_IMPUTED = NoticeKind(
    "values_imputed",
    Severity.NOTE,
    "There are {imputations} imputations of {variables:and}. They assume that values are missing "
    "at random, which Fannie Mae's and Freddie Mac's DTIs are not.",
    _IMPUTING,
    item_words={"variables": "{} ({:,} loans)".format},
)
NOTHING_IMPUTED = NoticeKind("nothing_imputed", Severity.NOTE, "No value was imputed.")
FEW_DONORS = NoticeKind("few_donors", Severity.GAP, "{count:,} values had few donors.", _IMPUTING)
NO_DONORS = NoticeKind(
    "no_donors",
    Severity.GAP,
    "{count:,} values of {variables:and} had no donors of their segment and purpose near enough in "
    "time, and were not imputed.",
    _IMPUTING,
)


def imputation(data: LoadedData) -> Iterator[Notice]:
    if not data.count():
        yield no_loans(data)
        return
    windows = data.read(IMPUTATION_WINDOWS)
    if imputed := totals_by(windows.remove(status="no_donors"), "variable", "missing"):
        imputations = data.settings(ImputationSettings).imputations
        yield VALUES_IMPUTED(imputations=imputations, variables=imputed)
    else:
        yield NOTHING_IMPUTED()
    if (thin := windows.filter(status="thin")).height:
        yield FEW_DONORS(count=int(thin["missing"].sum()))
    if (none := windows.filter(status="no_donors")).height:
        yield NO_DONORS(count=int(none["missing"].sum()), variables=set(none["variable"]))


_WEIGHTED_TO = {
    "control_totals": "the totals that were supplied with them",
    "hmda": "the totals that lenders reported under the HMDA",
    "nmdb": "the totals of the National Mortgage Database",
    "published_shares": "the published shares of each channel",
    "sample": "the number of Freddie Mac's loans from which its samples were drawn",
}


def _weighted_in_words(basis: str, loans: int) -> str:
    return f"{loans:,} loans are weighted to {_WEIGHTED_TO[basis]}"


LOANS_WEIGHTED = NoticeKind(
    "loans_weighted",
    Severity.NOTE,
    "{bases:and}.",
    ALL_FROM_LOANS,
    item_words={"bases": _weighted_in_words},
)
WEIGHT_TARGETS_MISSED = NoticeKind(
    "weight_targets_missed",
    Severity.GAP,
    "{empty:,} cells, with {share:.1%} of the totals, have no loans, and {held:,} are held at a "
    "weight of one: see `weight_cells`.",
    ALL_FROM_LOANS,
)
HMDA_NO_TOTAL = NoticeKind(
    "hmda_no_market_total",
    Severity.GAP,
    "HMDA's records of {years:spans} are too few, in some or all states, to be a market total: "
    "see `hmda_coverage`.",
)
LENDERS_BOOKS = NoticeKind(
    "lenders_books",
    Severity.GAP,
    "The loans of {sources:few} are taken as a lender's own book. They are too few or too local to "
    "stand for a market, or were marked so, and each counts once.",
    ALL_FROM_LOANS,
    item_words={"sources": source_in_words},
)
BOOK_OR_MARKET = NoticeKind(
    "book_or_market",
    Severity.NOTE,
    'If {cohorts:or} stands for its segment, put stands_for = "market" in its map.',
    item_words={"cohorts": cohort_in_words},
)
SAMPLES_UNSCALED = NoticeKind(
    "samples_unscaled",
    Severity.GAP,
    "Freddie Mac's volumes of {quarters:spans} are unknown, so its samples of them are not scaled.",
    ALL_FROM_LOANS,
)


def weights(data: LoadedData) -> Iterator[Notice]:
    if not data.count():
        yield no_loans(data)
        return
    if bases := totals_by(data.weights.remove(basis="unweighted"), "basis"):
        yield LOANS_WEIGHTED(bases=bases)
    yield from market_gaps(data)
    yield from _missed_targets(data)
    if (samples := data.read(HMDA_COVERAGE).filter(~pl.col("whole_market"))).height:
        yield HMDA_NO_TOTAL(years=set(samples["year"]))
    if (books := data.read(COHORTS).filter(stands_for="book")).height:
        yield LENDERS_BOOKS(sources=set(books["source"]))
        yield BOOK_OR_MARKET(cohorts=years_by_source(books))
    if (unscaled := data.read(SAMPLE_WEIGHTS).filter(pl.col("weight").is_null())).height:
        yield SAMPLES_UNSCALED(quarters=set(unscaled["quarter"]))


def _missed_targets(data: LoadedData) -> Iterator[Notice]:
    years = set(map(year_of, data.weights["quarter"]))
    cells = data.read(WEIGHT_CELLS).filter(pl.col("year").is_in(years))
    empty, held = (cells.filter(status=status) for status in ("empty", "held_at_one"))
    if empty["target"].sum() or held.height:
        share = float(empty["target"].sum()) / (float(cells["target"].sum()) or 1)
        yield WEIGHT_TARGETS_MISSED(empty=empty.height, share=round(share, 6), held=held.height)


_REMOVALS = next(column.values for column in REMOVED_LOANS.columns if column.name == "reason")
VERSIONS_MERGED = NoticeKind(
    "versions_merged",
    Severity.NOTE,
    "{records:,} {records:record|records} in {earlier:few 3} {records:repeats a loan|repeat loans} "
    "in {later:few 3}, whose version is used. Each loan counts once.",
)
_FEW_LOOKALIKES = 10
MAY_COUNT_TWICE = NoticeKind(
    "loans_may_count_twice",
    Severity.WARNING,
    "Some loans may count TWICE: {loans:,} of {sources:few}, made in {quarters:spans}, have the "
    "month, amount, state, score and LTV of a loan with another id. If they were renumbered, keep "
    "only the later file.",
    ALL_FROM_LOANS,
    item_words={"sources": source_in_words},
)
NO_TAPE_TO_MATCH = NoticeKind(
    "no_tape_to_match",
    Severity.NOTE,
    "There is no loan tape. The publishers' ids are unique, and are not matched.",
)
DUPLICATES_REMOVED = NoticeKind(
    "duplicates_removed",
    Severity.NOTE,
    "Records removed: {reasons}. Loans under different ids are matched only if they have a ZIP "
    "code, and a tape is matched against itself only if its map says servicer = true.",
    item_words={"reasons": "{1:,} {0}".format},
)
COUNTED_TWICE = NoticeKind(
    "government_loans_counted_twice",
    Severity.GAP,
    "A government loan that is in both Ginnie Mae's files and another counts twice, since Ginnie "
    "Mae gives no ZIP code to match it by.",
    ALL_FROM_LOANS,
)


def duplicates(data: LoadedData) -> Iterator[Notice]:
    # Each of Ginnie Mae's monthly files repeats the last one's loans, which needs no remark.
    monthly = data.read(SOURCES).filter(publisher=Publisher.GINNIE_MAE)
    repeats = data.read(FILE_MATCHES).filter(pl.col("path") != pl.col("counted_in"))
    repeats = repeats.join(monthly, on="path", how="anti")
    if records := int(repeats["repeats"].sum()):
        earlier, later = set(repeats["path"]), set(repeats["counted_in"])
        yield VERSIONS_MERGED(records=records, earlier=earlier, later=later)
    alike = data.read(LOOKALIKES).filter(
        pl.col("origination_quarter").is_in(set(data.loans["quarter"]))
    )
    if (count := int(alike["loans"].sum())) > _FEW_LOOKALIKES:
        sources, quarters = set(alike["source"]), set(alike["origination_quarter"])
        yield MAY_COUNT_TWICE(loans=count, sources=sources, quarters=quarters)
    if data.read(SOURCES).filter(IS_LENDERS_LOANS).is_empty():
        yield NO_TAPE_TO_MATCH()
        return
    removed = totals_by(data.read(EXCLUSIONS).filter(pl.col("reason").is_in(_REMOVALS)), "reason")
    yield DUPLICATES_REMOVED(reasons=removed)
    is_ginnie_mae = pl.col("source") == "ginnie_mae"
    groups = data.loans.group_by("quarter", "segment").agg(mixed=is_ginnie_mae.n_unique() > 1)
    if groups["mixed"].any():
        yield COUNTED_TWICE()


NO_BENCHMARK = NoticeKind(
    "no_benchmark",
    Severity.NOTE,
    "Scores and DTIs are not reweighted: no benchmark covers the loans loaded.",
)
REWEIGHTED = NoticeKind(
    "reweighted_to_benchmarks",
    Severity.NOTE,
    "The {segments:and} loans of {years:spans} are reweighted, except in the HCAI.",
    _IMPUTING,
)
BENCHMARK_MISSED = NoticeKind(
    "benchmark_missed",
    Severity.GAP,
    "In {years:spans}, buckets with no loans keep a benchmark out of reach.",
    _IMPUTING,
)


def benchmarks(data: LoadedData) -> Iterator[Notice]:
    rows = data.read(BENCHMARKS)
    if rows.is_empty():
        yield NO_BENCHMARK()
        return
    yield REWEIGHTED(segments=set(rows["segment"]), years=set(rows["year"]))
    if (missed := rows.filter((pl.col("share") - pl.col("weighted_share")).abs() > 0.005)).height:
        yield BENCHMARK_MISSED(years=set(missed["year"]))


READS = (
    FILE_VERSIONS,
    FILE_MATCHES,
    LOOKALIKES,
    IMPUTATION_WINDOWS,
    SAMPLE_WEIGHTS,
    HMDA_COVERAGE,
    WEIGHT_CELLS,
    BENCHMARKS,
)
MEASURES = {
    "loans": loans,
    "imputation": imputation,
    "weights": weights,
    "duplicates": duplicates,
    "benchmarks": benchmarks,
}
