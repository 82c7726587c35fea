"""What the figures rest on, and the caveats that the report and the command's summary show."""

from collections.abc import Iterable, Sequence

import polars as pl

from mortgage_risk.evidence.tables import COHORTS
from mortgage_risk.loans.weights.tables import HMDA_FILES, MARKET_WEIGHTS
from mortgage_risk.measures.access.tables import DENIALS
from mortgage_risk.measures.nsmo.tables import NSMO_STRESSED_DEFAULT
from mortgage_risk.measures.stressed_default.tables import HOUSE_PRICE_SHOCKS
from mortgage_risk.report import wording
from mortgage_risk.report.headlines import Headline
from mortgage_risk.report.wording import counted
from mortgage_risk.store.assumptions import Assumption, assumptions
from mortgage_risk.store.provenance import ABOUT, NOTICES, SOURCES
from mortgage_risk.store.rows import Read
from mortgage_risk.summary.latest import LATEST
from mortgage_risk.summary.vocabulary import LOAN_FILES, SURVEY
from mortgage_risk.vocabulary.codes import NSMO, SEGMENTS
from mortgage_risk.vocabulary.layouts import Layout
from mortgage_risk.vocabulary.notices import Severity
from mortgage_risk.vocabulary.phrases import in_words, years_in_words
from mortgage_risk.vocabulary.quarters import from_spans

_RISKIEST_LOANS_OMITTED = ("loans", "riskiest_loans_omitted")
_REPEATED_LOANS = (("duplicates", "loans_may_count_twice"), ("duplicates", "versions_merged"))
# The measure and code of each notice that the report shows, in its order. The others are for those
# who run the pipeline or query its tables.
REPORTED_NOTICES = (
    ("loans", "loan_sources"),
    ("loans", "years_missing"),
    ("weights", "channels_missing"),
    _RISKIEST_LOANS_OMITTED,
    ("weights", "lenders_books"),
    ("weights", "loans_weighted"),
    ("weights", "unweighted_loans"),
    ("loans", "only_survivors"),
    ("duplicates", "government_loans_counted_twice"),
    ("risk_factors", "risk_factors_missing"),
    ("hcai", "no_risky_products"),
    ("stressed_default", "rated_on_reference_tables"),
    ("nsmo", "rated_on_reference_tables"),
    ("loans", "outcomes_trusted"),
    ("vintage_curves", "late_loans_removed"),
    ("stress_losses", "stock_vintages_missing"),
    ("stress_losses", "stock_sampled"),
    ("vintage_losses", "losses_unknown"),
    ("nsmo", "nsmo_vantage_scores"),
    ("denials", "hmda_records"),
    ("denials", "hmda_not_national"),
    ("denials", "hmda_without_denials"),
    *_REPEATED_LOANS,
    ("loans", "loans_excluded"),
)


def loaded_loans(read: Read) -> pl.DataFrame:
    """The loans of the published quarters, counted by quarter, segment and kind of weight."""
    quarters = from_spans(dict(read(ABOUT).rows()).get("quarters") or "")
    return read(MARKET_WEIGHTS).filter(pl.col("quarter").is_in(quarters))


def loaded_data_in_words(read: Read) -> list[str]:
    """A phrase for each kind of record that is loaded, with its number and span."""
    found = []
    if (loans := loaded_loans(read)).height:
        facts = dict(read(ABOUT).rows())  # an earlier release's file has no months
        months = facts.get("first_month"), facts.get("last_month")
        span = wording.quarters_in_words(set(loans["quarter"]), *months)
        found.append(f"{counted(int(loans['loans'].sum()), 'loan')} made {span}")
    if (surveyed := read(NSMO_STRESSED_DEFAULT).filter(pl.col("segment").is_in(SEGMENTS))).height:
        size = counted(int(surveyed["loans"].sum()), "surveyed loan")
        found.append(f"{size} of {years_in_words(surveyed['year'])}")
    if (decided := read(DENIALS).filter(race="all", channel="all", purpose="all")).height:
        size = counted(int(decided["applications"].sum()), "application")
        found.append(f"{size} decided in {years_in_words(decided['year'])}")
    if (made := read(HMDA_FILES).filter(~pl.col("has_denials"), pl.col("used") > 0)).height:
        size = counted(int(made["used"].sum()), "public record")
        found.append(f"{size} of loans made in {years_in_words(made['year'])}")
    if not found and (shocks := read(HOUSE_PRICE_SHOCKS)).height:
        found.append(f"house prices of {years_in_words(shocks['year'])}, with no loans")
    return found


def assumptions_of(read: Read) -> list[Assumption]:
    return assumptions(read(NOTICES))


def behind(headline: Headline, found: Sequence[Assumption]) -> list[Assumption]:
    """Those that bear on a headline. The survey's HCAI rests on no loan file."""
    figure, found = headline.measure.figure, [one for one in found if not one.is_idle]
    if headline.row["basis"] != SURVEY:
        return [one for one in found if one.bears_on(figure)]
    if figure == "hcai":
        return [
            one for one in found if one.bears_on(NSMO) or (one.setting and figure in one.figures)
        ]
    return [
        one
        for one in found
        if one.bears_on("access_nsmo" if figure == "access_matched" else figure, NSMO)
    ]


def in_brief(found: Iterable[Assumption]) -> str:
    """A sentence that names them, for a figure that is near their list."""
    names = dict.fromkeys(
        f"{one.name}{' (not fully honored)' if one.is_warning else ''}"
        if one.setting
        else f"how {one.name} was read"
        for one in found
        if not one.is_idle
    )
    return f"Depends on {in_words(list(names))}." if names else ""


def riskiest_loans_caveat(read: Read) -> list[str]:
    """The sentence on what the public files omit, if it applies."""
    return _texts(read, [_RISKIEST_LOANS_OMITTED])


def repeated_loans_caveats(read: Read) -> list[str]:
    """The sentences on the loans that are in several files, or seem to be."""
    return _texts(read, _REPEATED_LOANS)


def is_small_book(read: Read) -> bool:
    """Whether there are loans, all of a lender's own, and too few of them for any figure."""
    figures = read(LATEST).filter(basis=LOAN_FILES)["value"].count()
    return set(read(COHORTS)["stands_for"]) == {"book"} and not figures


def caveat_sentences(read: Read) -> list[str]:
    """The sentences of the report's list, "What this rests on"."""
    sentences, files = _texts(read, REPORTED_NOTICES), flagged_files(read)
    for flag, fate in (("unused", "not used"), ("has_warning", "read with a warning")):
        if count := int(files[flag].sum()):
            sentences.append(
                f"{counted(count, 'file')} {'was' if count == 1 else 'were'} {fate}. The list of "
                "files, at the end, says why."
            )
    return sentences


def flagged_files(read: Read) -> pl.DataFrame:
    """The rows of `sources`, with the flags `unused`, `has_warning` and `needs_a_look`.

    `warnings` has the text of a file's warnings. The files with one come first, then the unused.
    """
    severity = pl.col("severity")
    flags = (
        read(NOTICES)
        .sort("position")
        .group_by("path")
        .agg(
            unused=(severity == Severity.UNUSED).any(),
            has_warning=(severity == Severity.WARNING).any(),
            later_notes=pl.col("text").filter(pl.col("measure").is_not_null()).str.join(" "),
            warnings=pl.col("text").filter(severity == Severity.WARNING).str.join(" "),
        )
    )
    unrecognized = pl.when(layout=Layout.UNRECOGNIZED).then(pl.lit("Not recognized."))
    # These are found once the files have been compared, and so are not in `sources`.
    later = pl.col("later_notes").replace("", None)
    notes = pl.concat_str(unrecognized, later, "notes", separator=" ", ignore_nulls=True)
    return (
        read(SOURCES)
        .join(flags, on="path", how="left")
        .with_columns(notes=notes)
        .with_columns(pl.col("unused", "has_warning").fill_null(False))
        .with_columns(needs_a_look=pl.col("unused") | pl.col("has_warning"))
        .sort(~pl.col("has_warning"), ~pl.col("unused"), "path")
    )


def _texts(read: Read, wanted: Sequence[tuple[str, str]]) -> list[str]:
    """The distinct texts of those notices, each a measure and a code, that were given."""
    rows = read(NOTICES).select("measure", "code", "text").rows()
    given = {(measure, code): text for measure, code, text in rows}
    return list(dict.fromkeys(given[notice] for notice in wanted if notice in given))
