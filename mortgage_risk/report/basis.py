"""What the figures rest on, and where that falls short of the market, in plain sentences."""

from collections.abc import Iterator

import polars as pl

from mortgage_risk.evidence.scope import REFERENCE_LOANS
from mortgage_risk.evidence.tables import COHORTS, TABLE_FITS
from mortgage_risk.loans.tables import EXCLUSIONS
from mortgage_risk.loans.weights.tables import HMDA_FILES, MARKET_WEIGHTS
from mortgage_risk.measures.access.tables import DENIALS
from mortgage_risk.measures.nsmo.tables import NSMO_STRESSED_DEFAULT
from mortgage_risk.measures.stressed_default.analysis_tables import IMPUTED_SHARES
from mortgage_risk.measures.stressed_default.tables import HOUSE_PRICE_SHOCKS
from mortgage_risk.phrases import in_words
from mortgage_risk.quarters import between
from mortgage_risk.report import wording
from mortgage_risk.report.wording import counted, source_in_words, years_in_words
from mortgage_risk.store.provenance import ABOUT, COVERAGE, SOURCES
from mortgage_risk.store.rows import Read
from mortgage_risk.summary.latest import LATEST
from mortgage_risk.summary.series import AVAILABILITY_BY_YEAR, STRESSED_BY_YEAR
from mortgage_risk.summary.vocabulary import LOAN_FILES, SURVEY
from mortgage_risk.vocabulary import CHANNEL_OF_SEGMENT, REFERENCE, SEGMENTS

IS_UNUSED = (pl.col("layout") == "unrecognized") | pl.col("notes").str.starts_with(
    "Not used"
).fill_null(False)
HAS_WARNING = pl.col("notes").str.contains("WARNING|set aside").fill_null(False)

_MOST_NAMED = 6
_LAST_OMITTING_YEAR = 2007
_CHANNELS = {
    "gse": "held by Fannie Mae or Freddie Mac",
    "fvr": "insured by the government",
    "pp": "kept by its lender or sold privately",
}
_WEIGHTED_TO = {
    "control_totals": "the totals that were supplied with them",
    "hmda": "the totals that lenders reported under the HMDA",
    "nmdb": "the totals of the National Mortgage Database",
    "published_shares": "the published shares of each channel",
    "sample": "the number of Freddie Mac's loans from which its samples were drawn",
}


def loaded_loans(read: Read) -> pl.DataFrame:
    """The loans of the published quarters, counted by quarter, segment and kind of weight."""
    facts = dict(read(ABOUT).rows())
    spans = [span.split("-") for span in (facts.get("quarters") or "").split(", ") if span]
    quarters = [quarter for span in spans for quarter in between(span[0], span[-1])]
    return read(MARKET_WEIGHTS).filter(pl.col("quarter").is_in(quarters))


def holdings(read: Read) -> list[str]:
    """A phrase for each kind of record that is loaded, with its number and span."""
    found = []
    if (loans := loaded_loans(read)).height:
        span = wording.quarters_in_words(set(loans["quarter"]))
        found.append(f"{counted(int(loans['loans'].sum()), 'loan')} made {span}")
    if (surveyed := read(NSMO_STRESSED_DEFAULT).filter(pl.col("segment").is_in(SEGMENTS))).height:
        size = counted(int(surveyed["loans"].sum()), "surveyed loan")
        found.append(f"{size} of {years_in_words(surveyed['year'])}")
    if (decided := read(DENIALS).filter(race="all", channel="all", purpose="all")).height:
        size = counted(int(decided["applications"].sum()), "application")
        found.append(f"{size} decided in {years_in_words(decided['year'])}")
    if (made := _without_denials(read)).height:
        size = counted(int(made["used"].sum()), "public record")
        found.append(f"{size} of loans made in {years_in_words(made['year'])}")
    if not found and (shocks := read(HOUSE_PRICE_SHOCKS)).height:
        found.append(f"house prices of {years_in_words(shocks['year'])}, with no loans")
    return found


def omits_riskiest_loans(read: Read) -> bool:
    """Whether real public files of Fannie Mae or Freddie Mac stand for the years of the boom."""
    public = read(COHORTS).filter(
        pl.col("year") <= _LAST_OMITTING_YEAR, stands_for="publisher", segment="enterprise"
    )
    return bool(public.height) and not read(SOURCES)["simulated"].any()


def is_small_book(read: Read) -> bool:
    """Whether there are loans, all of a lender's own, and too few of them for any figure."""
    figures = read(LATEST).filter(basis=LOAN_FILES)["value"].count()
    return set(read(COHORTS)["stands_for"]) == {"book"} and not figures


def limits(read: Read) -> list[str]:
    return [
        *_of_loans(read),
        *_of_rates(read),
        *_of_survey(read),
        *_of_applications(read),
        *_of_files(read),
    ]


def _of_loans(read: Read) -> Iterator[str]:
    loans, cohorts = loaded_loans(read), read(COHORTS)
    if loans.is_empty():
        return
    years = set(loans["quarter"].str.head(4).cast(pl.Int32))
    gaps = set(range(min(years), max(years))) - years
    yield f"The loans come from {_named(cohorts)}." + (
        f" The files have none from {years_in_words(gaps).replace(' and ', ' or ')}."
        if gaps
        else ""
    )
    present = {CHANNEL_OF_SEGMENT[segment] for segment in loans["segment"].unique()}
    if absent := [words for channel, words in _CHANNELS.items() if channel not in present]:
        yield f"They are not the whole market: none is known to be {', or '.join(absent)}."
    if omits_riskiest_loans(read):
        yield (
            "The public files of Fannie Mae and Freddie Mac omit 45% of their purchase loans of "
            "2000-07, including many of the riskiest. The figures for those years therefore "
            "understate the risk that they took."
        )
    if (books := cohorts.filter(stands_for="book")).height:
        yield (
            f"The loans of {_named(books)} are taken as a lender's own book. They are too few or "
            "too local to stand for a market, or were marked so, and each counts once."
        )
    if weights := [words for basis, words in _WEIGHTED_TO.items() if basis in loans["basis"]]:
        some = "Some of the loans" if "unweighted" in loans["basis"] else "The loans"
        yield f"{some} are weighted to {in_words(weights)}."
    if (survivors := cohorts.filter("survivors")).height:
        yield (
            f"Some loans of {_named(survivors)} were first seen long after they were made. They "
            "count only in the risk of outstanding loans."
        )
    if "count twice" in "".join(read(COVERAGE).filter(measure="duplicates")["note"]):
        yield "A government loan that is in both Ginnie Mae's files and another counts twice."
    yield from _of_missing_values(read)


def _of_missing_values(read: Read) -> Iterator[str]:
    shares = read(IMPUTED_SHARES).filter(segment="all", purpose="purchase")
    missing = (pl.col("share") * pl.col("loans")).sum() / pl.col("loans").sum()
    by_factor = dict(shares.group_by("variable").agg(missing).rows())
    names = {"credit_score": "a credit score", "dti": "a debt-to-income ratio"}
    lacking = [f"{by_factor[v]:.0%} lack {names[v]}" for v in names if by_factor.get(v, 0) >= 0.005]
    if lacking:
        yield (
            f"Of the purchase loans, {in_words(lacking)}. The HCAI gives them the average risk "
            "for that factor, and the stressed default rate fills it in from similar loans, where "
            "there are enough."
        )


def _of_rates(read: Read) -> Iterator[str]:
    index = read(AVAILABILITY_BY_YEAR).filter(basis=LOAN_FILES).drop_nulls("value")
    if index.height and not index["product_risk"].abs().sum():
        yield (
            "No loan is marked as a risky product, such as an interest-only loan, so the HCAI "
            "reflects only the borrowers."
        )
    scopes = read(STRESSED_BY_YEAR).drop_nulls("value")["scope"]
    on_reference = scopes.str.contains(REFERENCE_LOANS, literal=True)
    if REFERENCE in read(TABLE_FITS)["segment"] and on_reference.any():
        yield (
            "Some or all stressed default rates are based on how Freddie Mac's fixed-rate loans of "
            "2006-07 fared, since the files have too few loans of those years. That leaves out "
            "adjustable-rate and low-documentation loans, and overstates the risk of VA loans."
        )
    if (trusted := read(COHORTS).filter(outcomes="trusted")).height:
        yield (
            f"It is not stated how long the loans of {_named(trusted)} were followed. Their "
            "defaults are taken to be all that there will be."
        )


def _of_survey(read: Read) -> Iterator[str]:
    if SURVEY in read(STRESSED_BY_YEAR)["basis"]:
        yield (
            "The surveyed loans are those of the NSMO. Its credit scores are VantageScores, which "
            "are more often low than the FICO scores that the methods were built on, so its risks "
            "are likely to be somewhat high. They are never pooled with other loans."
        )


def _of_applications(read: Read) -> Iterator[str]:
    if (made := _without_denials(read)).height:
        yield (
            f"Some HMDA files of {years_in_words(made['year'])} hold only the loans that were "
            "made, and so give no denial rate."
        )
    years = read(DENIALS).filter(race="all", channel="all", purpose="all")
    if years.height:
        partial = years_in_words(local) if (local := set(years.remove("national")["year"])) else ""
        yield "The applications are those that lenders reported under the HMDA." + (
            f" Those of {partial} are of some lenders or states, or a sample, and are not the "
            "nation's."
            if partial
            else ""
        )


def _of_files(read: Read) -> Iterator[str]:
    if excluded := int(read(EXCLUSIONS)["loans"].sum()):
        yield (
            f"{counted(excluded, 'loan record')} {'was' if excluded == 1 else 'were'} left out, as "
            "repeated, incomplete, or outside the places, dates and kinds of loan that are covered."
        )
    files = read(SOURCES)
    for kind, fate in ((IS_UNUSED, "not used"), (HAS_WARNING, "read with a warning")):
        if count := files.filter(kind).height:
            yield (
                f"{counted(count, 'file')} {'was' if count == 1 else 'were'} {fate}. The list of "
                "files, at the end, says why."
            )


def _without_denials(read: Read) -> pl.DataFrame:
    return read(HMDA_FILES).filter(~pl.col("has_denials"), pl.col("used") > 0)


def _named(cohorts: pl.DataFrame) -> str:
    names = [source_in_words(name) for name in cohorts["source"].unique().sort()]
    others = [counted(len(names) - _MOST_NAMED, "more source")] * (len(names) > _MOST_NAMED)
    return in_words([*names[:_MOST_NAMED], *others])
