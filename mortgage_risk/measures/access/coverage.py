"""What the access measures rest on, or why they were skipped."""

from collections.abc import Iterator

import polars as pl

from mortgage_risk.loans.measure_coverage import LoadedData
from mortgage_risk.loans.shared_notices import enterprise_gap
from mortgage_risk.loans.weights.tables import HMDA_FILES
from mortgage_risk.measures.access.demand import NEW_QUESTIONS
from mortgage_risk.measures.access.tables import (
    ACCESS,
    DENIALS,
    LCP_DEMAND,
    MATCH_RATES,
    NOT_URBANS,
)
from mortgage_risk.vocabulary.codes import NSMO
from mortgage_risk.vocabulary.notices import Notice, NoticeKind, Severity

_FROM_HMDA_AND_SURVEY = ("access_matched", "access_nsmo")

HMDA_NEEDED = NoticeKind(
    "hmda_needed", Severity.SKIPPED, "Add HMDA's loan application registers, with all records."
)
HMDA_RECORDS = NoticeKind(
    "hmda_records",
    Severity.NOTE,
    "The applications are those that were decided, among {records:,} records of {years:spans} that "
    "lenders reported under the HMDA.",
)
HMDA_NOT_NATIONAL = NoticeKind(
    "hmda_not_national",
    Severity.GAP,
    "The applications of {years:spans} are of some lenders or states, or a sample, and are not "
    "the nation's.",
    ("access_matched",),
)
HMDA_REPEATED = NoticeKind(
    "hmda_release_repeated",
    Severity.GAP,
    "{records:,} records were left out as another release of the same: see `hmda_files`. Give the "
    "parts of one release the same source in their map files.",
)
HMDA_WITHOUT_DENIALS = NoticeKind(
    "hmda_without_denials",
    Severity.GAP,
    "Some HMDA files of {years:spans} hold only the loans that were made, and so give no "
    "denial rate.",
)


def denials(data: LoadedData) -> Iterator[Notice]:
    files = data.read(HMDA_FILES)
    if (usable := files.filter("has_denials")).is_empty():
        yield HMDA_NEEDED()
    else:
        yield HMDA_RECORDS(records=int(usable["used"].sum()), years=set(usable["year"]))
        overall = data.read(DENIALS).filter(race="all", channel="all", purpose="all")
        if local := set(overall.remove("national")["year"]):
            yield HMDA_NOT_NATIONAL(years=local)
        if repeated := int(files["records"].sum()) - int(files["used"].sum()):
            yield HMDA_REPEATED(records=repeated)
    if (made := files.filter(~pl.col("has_denials"), pl.col("used") > 0)).height:
        yield HMDA_WITHOUT_DENIALS(years=set(made["year"]))


ONLY_PRINTED_SHARES = NoticeKind(
    "only_printed_lcp_shares",
    Severity.GAP,
    "The shares are only those printed by Li et al. (2014). Add the summary extract of the Survey "
    "of Consumer Finances to compute your own.",
)
SCF_WAVES = NoticeKind(
    "scf_waves",
    Severity.NOTE,
    "The survey's waves of {years:and} are set beside the shares printed by Li et al. (2014).",
)
SCF_QUESTIONS_CHANGED = NoticeKind(
    "scf_questions_changed",
    Severity.NOTE,
    "The questions of the Survey of Consumer Finances changed in {year}: later shares are not "
    "comparable.",
    _FROM_HMDA_AND_SURVEY,
)
SCF_INTERVALS_APPROXIMATE = NoticeKind(
    "scf_intervals_approximate",
    Severity.GAP,
    "Intervals for {years:and} are approximate: add their replicate weights.",
)


def lcp_demand(data: LoadedData) -> Iterator[Notice]:
    shares = data.read(LCP_DEMAND)
    if not (waves := set(shares.filter(basis="survey")["survey_year"])):
        yield ONLY_PRINTED_SHARES()
        return
    yield SCF_WAVES(years=waves)
    if max(waves) >= NEW_QUESTIONS:
        yield SCF_QUESTIONS_CHANGED(year=NEW_QUESTIONS)
    if approximate := set(shares.filter(interval_basis="bootstrap")["survey_year"]):
        yield SCF_INTERVALS_APPROXIMATE(years=approximate)


PAPERS_INPUTS = NoticeKind(
    "access_from_papers_inputs",
    Severity.GAP,
    "The equations of Li et al. (2014) are applied to that paper's own inputs, of {years:spans}. "
    "None of the loaded files is used: for those, see `access_matched`.",
)


def access(data: LoadedData) -> Iterator[Notice]:
    yield PAPERS_INPUTS(years=set(data.read(ACCESS).filter(basis="published_inputs")["year"]))


MATCHES_NEEDED = NoticeKind(
    "matched_loans_needed",
    Severity.SKIPPED,
    "Add HMDA's registers, and loans of the same years in every channel.",
)
ALL_WITHHELD = NoticeKind("access_all_withheld", Severity.SKIPPED, "Every figure is withheld.")
MATCHED_SHARES = NoticeKind(
    "hmda_match_rates",
    Severity.NOTE,
    "HMDA's originations matched a loan: {rates}.",
    item_words={"rates": "{1:.0%} in {0}".format},
)
MATCHED_SCOPE = NoticeKind("access_scope", Severity.NOTE, "For {years:spans}: {scope}.")
HOW_TO_READ = NoticeKind(
    "access_interpretation",
    Severity.NOTE,
    f"These rates are no test of discrimination. {NOT_URBANS}",
)
GROUPS_WITHHELD = NoticeKind(
    "access_groups_withheld", Severity.GAP, "{withheld:,} of {groups:,} groups are withheld."
)
WHY_WITHHELD = NoticeKind(
    "access_withheld", Severity.GAP, "For {races} in {years:spans}: {reason}."
)


def access_matched(data: LoadedData) -> Iterator[Notice]:
    rows = data.read(ACCESS).filter(basis="matched")
    if (shown := rows.drop_nulls("real_denial_rate")).is_empty():
        yield ALL_WITHHELD() if rows.height else MATCHES_NEEDED()
        yield from _why_withheld(rows)
        return
    rates = data.read(MATCH_RATES).filter(channel="all").select("year", "hmda_match_rate")
    yield MATCHED_SHARES(rates=rates.drop_nulls().sort("year").rows())
    for (scope,), group in shown.sort("year").group_by("scope", maintain_order=True):
        yield MATCHED_SCOPE(years=set(group["year"]), scope=scope)
    yield HOW_TO_READ()
    if shown.height < rows.height:
        yield GROUPS_WITHHELD(withheld=rows.height - shown.height, groups=rows.height)
    yield from _why_withheld(rows)
    yield from enterprise_gap(data)


SURVEYS_NEEDED = NoticeKind(
    "access_surveys_needed",
    Severity.SKIPPED,
    "For access since 2013 with no loan file, add the National Survey of Mortgage Originations, "
    "HMDA's registers of every state and the Survey of Consumer Finances.",
)
ONLY_BORROWERS = NoticeKind(
    "access_only_borrowers",
    Severity.GAP,
    "There is only NSMO's LCP share of borrowers, in {years:spans}. For real denial rates, add "
    "HMDA's whole registers of every state for those years.",
)
BORROWERS_AND_DENIALS = NoticeKind(
    "access_from_nsmo",
    Severity.NOTE,
    "NSMO's borrowers are combined with HMDA's denials, in {years:spans}.",
)
MORE_LCP = NoticeKind(
    "nsmo_overstates_lcp",
    Severity.GAP,
    "NSMO's VantageScores put more borrowers among the LCP than FICO scores would.",
)
DOPR_NOT_COMPARABLE = NoticeKind(
    "dopr_not_comparable",
    Severity.GAP,
    "DOPR is not comparable across the consumer survey's new questions of {year}.",
)


def access_nsmo(data: LoadedData) -> Iterator[Notice]:
    rows = data.read(ACCESS).filter(basis=NSMO)
    if (with_denials := rows.drop_nulls("real_denial_rate")).is_empty():
        yield ONLY_BORROWERS(years=set(rows["year"])) if rows.height else SURVEYS_NEEDED()
        return
    yield BORROWERS_AND_DENIALS(years=set(with_denials["year"]))
    yield from (HOW_TO_READ(), MORE_LCP())
    if (rows.drop_nulls("dopr")["survey_year"] >= NEW_QUESTIONS).any():
        yield DOPR_NOT_COMPARABLE(year=NEW_QUESTIONS)
    yield from _why_withheld(rows)


def _why_withheld(rows: pl.DataFrame) -> Iterator[Notice]:
    overall = rows.filter(channel="all", purpose="all").drop_nulls("withheld")
    for (reason,), group in overall.sort("withheld").group_by("withheld", maintain_order=True):
        yield WHY_WITHHELD(races=set(group["race"]), years=set(group["year"]), reason=reason)


READS = (HMDA_FILES, DENIALS, LCP_DEMAND, ACCESS, MATCH_RATES)
FROM_PAPERS = ("access",)
MEASURES = {
    "denials": denials,
    "lcp_demand": lcp_demand,
    "access": access,
    "access_matched": access_matched,
    "access_nsmo": access_nsmo,
}
