"""The notices that several measures give, and the functions that find them."""

from collections.abc import Iterable, Iterator

import polars as pl

from mortgage_risk.evidence.cohorts import COHORT, HAS_LIFETIME
from mortgage_risk.evidence.scope import REFERENCE_LOANS
from mortgage_risk.evidence.tables import COHORTS
from mortgage_risk.loans.measure_coverage import LoadedData
from mortgage_risk.loans.tables import EXCLUSIONS
from mortgage_risk.store.provenance import SOURCES
from mortgage_risk.vocabulary.codes import CHANNEL_OF_SEGMENT, CHANNELS, PUBLISHER_NAMES
from mortgage_risk.vocabulary.layouts import Kind
from mortgage_risk.vocabulary.notices import Notice, NoticeKind, Severity
from mortgage_risk.vocabulary.phrases import years_in_words
from mortgage_risk.vocabulary.quarters import QUARTER_YEAR

ADD_LOANS = "Add Fannie Mae or Freddie Mac files, or a loan tape."
_LAST_OMITTING_YEAR = 2007
_CHANNELS = {
    "gse": "held by Fannie Mae or Freddie Mac",
    "fvr": "insured by the government",
    "pp": "privately held",
}
_PURPOSES = {"all": "loan", "purchase": "purchase loan"}
_FILES = {
    Kind.HOUSE_PRICES: "FHFA's house prices",
    Kind.CPI: "the CPI (CPIAUCNS.csv from FRED)",
    Kind.UNEMPLOYMENT: "BLS's unemployment by state",
    Kind.MORTGAGE_RATES: "mortgage rates (MORTGAGE30US.csv from FRED)",
}


def source_in_words(source: str) -> str:
    return PUBLISHER_NAMES.get(source, f"“{source}”")


def cohort_in_words(source: str, years: Iterable[int]) -> str:
    return f"{source_in_words(source)} ({years_in_words(years)})"


NO_LOANS = NoticeKind("no_loans", Severity.SKIPPED, f"There are no loans. {ADD_LOANS}")
ALL_EXCLUDED = NoticeKind(
    "all_loans_excluded", Severity.SKIPPED, "Every loan was excluded: see `exclusions`."
)
FILES_NEEDED = NoticeKind(
    "files_needed", Severity.SKIPPED, "Add {kinds:and}.", item_words={"kinds": _FILES.get}
)
ONLY_SURVEY = NoticeKind(
    "only_surveyed_loans",
    Severity.NOTE,
    "The loans are those of the National Survey of Mortgage Originations, by year.",
)
# From Davis et al. (2019), footnote 14.
RISKIEST_LOANS_OMITTED = NoticeKind(
    "riskiest_loans_omitted",
    Severity.GAP,
    "The public Fannie Mae and Freddie Mac files omit 45% of 2000-07 purchase loans, many of the "
    "riskiest (Davis et al.), so figures from them are too low.",
)
CHANNELS_MISSING = NoticeKind(
    "channels_missing",
    Severity.GAP,
    "The loans are not the whole market: no {purpose} is known to be {channels:or}.",
    item_words={"purpose": _PURPOSES.get, "channels": _CHANNELS.get},
)
CHANNEL_MISSING_IN_QUARTERS = NoticeKind(
    "channel_missing_in_quarters",
    Severity.GAP,
    "The loans of {quarters:spans} are not the whole market: no {purpose} is known to be "
    "{channel}.",
    item_words={"purpose": _PURPOSES.get, "channel": _CHANNELS.get},
)
UNWEIGHTED_LOANS = NoticeKind(
    "unweighted_loans",
    Severity.GAP,
    "{loans:,} {loans:loan has|loans have} no market weight. Each counts once.",
)
PERIODS_WITHHELD = NoticeKind(
    "periods_withheld",
    Severity.GAP,
    "The figures of {periods:spans} are withheld: `{table}` says why.",
)
OUTCOMES_TRUSTED = NoticeKind(
    "outcomes_trusted",
    Severity.NOTE,
    "It is not stated how long the loans of {sources:few} were followed. Their defaults are taken "
    "to be all that there will be.",
    item_words={"sources": source_in_words},
)
OUTCOMES_UNCHECKED = NoticeKind(
    "outcomes_unchecked",
    Severity.NOTE,
    "To have the default flags of {cohorts:and} checked, give `observed_through` in the map.",
    item_words={"cohorts": cohort_in_words},
)
RATED_ON_REFERENCE = NoticeKind(
    "rated_on_reference_tables",
    Severity.GAP,
    f"Some or all stressed default rates are based on how {REFERENCE_LOANS} fared, for want of "
    "enough loaded loans of those years. That leaves out adjustable-rate and low-documentation "
    "loans, and overstates the risk of VA loans.",
    ("stressed_default",),
)


def no_loans(data: LoadedData) -> Notice:
    return ALL_EXCLUDED() if data.read(EXCLUSIONS).height else NO_LOANS()


def enterprise_gap(data: LoadedData) -> Iterator[Notice]:
    """A notice if real public files of Fannie Mae or Freddie Mac stand for years up to 2007."""
    public = data.read(COHORTS).filter(
        pl.col("year") <= _LAST_OMITTING_YEAR, stands_for="publisher", segment="enterprise"
    )
    if public.height and not data.read(SOURCES)["simulated"].any():
        yield RISKIEST_LOANS_OMITTED()


def market_gaps(data: LoadedData, purpose: str = "all") -> Iterator[Notice]:
    """How the loaded loans, or the `purchase` loans among them, fall short of the market."""
    weights = data.weights if purpose == "all" else data.weights.filter(purpose=purpose)
    channels = weights["segment"].replace_strict(CHANNEL_OF_SEGMENT, return_dtype=pl.String)
    quarters = set(weights["quarter"])
    present = {name: set(weights["quarter"].filter(channels == name)) for name in CHANNELS}
    if quarters and (missing := [name for name in CHANNELS if not present[name]]):
        yield CHANNELS_MISSING(purpose=purpose, channels=missing)
    for name in CHANNELS:
        if present[name] and (absent := quarters - present[name]):
            yield CHANNEL_MISSING_IN_QUARTERS(purpose=purpose, channel=name, quarters=absent)
    if unweighted := int(weights.filter(basis="unweighted")["loans"].sum()):
        yield UNWEIGHTED_LOANS(loans=unweighted)
    yield from enterprise_gap(data)


def withheld(series: pl.DataFrame, period: str, table: str) -> Iterator[Notice]:
    """A notice of the periods, by `year` or `quarter`, in which a table's series has no figure."""
    if periods := set(series.drop_nulls("withheld")[period]):
        yield PERIODS_WITHHELD(periods=periods, table=table)


def trusted_outcomes(cohorts: pl.DataFrame) -> Iterator[Notice]:
    """Notices of those cohorts whose default flags have no date."""
    if (trusted := cohorts.filter(outcomes="trusted")).height:
        yield OUTCOMES_TRUSTED(sources=set(trusted["source"]))
        yield OUTCOMES_UNCHECKED(cohorts=years_by_source(trusted))


def years_by_source(cohorts: pl.DataFrame) -> list[tuple[str, tuple[int, ...]]]:
    """Each source with its years, as `cohort_in_words` takes them."""
    rows = cohorts.group_by("source").agg(pl.col("year").unique().sort()).sort("source").rows()
    return [(source, tuple(years)) for source, years in rows]


def totals_by(rows: pl.DataFrame, key: str, count: str = "loans") -> list[tuple[str, int]]:
    """Each value of a column, in order, with the sum of a count."""
    return rows.group_by(key).agg(pl.col(count).sum()).sort(key).rows()


def with_lifetimes(data: LoadedData, years: list[int], outcome: str) -> pl.DataFrame:
    """The cohorts of some years that fill tables of an `outcome`."""
    cohorts = data.read(COHORTS).filter(HAS_LIFETIME, pl.col("year").is_in(years))
    counts = data.loans.group_by("source", "segment", QUARTER_YEAR).agg(pl.col(outcome).sum())
    return cohorts.join(counts.filter(pl.col(outcome) == 0), on=COHORT, how="anti")
