"""What the curves by age and the roll rates rest on, or why they were skipped."""

from collections.abc import Iterator

import polars as pl

from mortgage_risk.evidence.tables import COHORTS
from mortgage_risk.loans.measure_coverage import LoadedData
from mortgage_risk.loans.shared_notices import (
    cohort_in_words,
    enterprise_gap,
    withheld,
    years_by_source,
)
from mortgage_risk.measures.curves.tables import (
    DEFAULT,
    REMOVED,
    ROLL_RATES,
    STATES,
    VINTAGE_CURVES,
)
from mortgage_risk.measures.outstanding.coverage import HISTORIES_NEEDED
from mortgage_risk.vocabulary.notices import Notice, NoticeKind, Severity

_SERIOUSLY_LATE = STATES[3:]
_MANY_BESIDE_DEFAULTS = 0.1
_CLEANED = "A loan that `exclusions` counts is not among them."

CURVES = NoticeKind(
    "vintage_curves",
    Severity.NOTE,
    "The curves follow {loans:,} {loans:loan|loans} of {years:spans} that {loans:has|have} monthly "
    f"histories, to an age of at most {{months}} months. {_CLEANED}",
)
NO_CURVE = NoticeKind(
    "no_vintage_curve",
    Severity.GAP,
    "No vintage has histories that can give a curve: `vintage_curves` says why.",
)
BROKEN_OFF = NoticeKind(
    "histories_break_off",
    Severity.GAP,
    "Many histories of {cohorts:and} break off, or begin late. The curves take those loans to have "
    "fared like the others in the months that they lack.",
    item_words={"cohorts": cohort_in_words},
)
LATE_LOANS_REMOVED = NoticeKind(
    "late_loans_removed",
    Severity.GAP,
    "{removed:,} {removed:loan was|loans were} repurchased or sold when 90 or more days late, "
    "beside {defaults:,} that {defaults:was|were} seen to default. Many of those would have "
    "defaulted, so the curves of default by age are too low.",
)
DEFAULTS_UNMARKED = NoticeKind(
    "forbearance_of_defaults_unmarked",
    Severity.NOTE,
    "For some defaults of the loans of {years:spans}, the files cannot tell whether the loan was "
    "in forbearance: see `forbearance_known_share`.",
)
MOVES = NoticeKind(
    "roll_rates",
    Severity.NOTE,
    "The rates rest on {moves:,} {moves:move|moves} from one month to the next, in "
    f"{{quarters:spans}}, by the loans that have histories. {_CLEANED}",
)
NO_MOVES = NoticeKind(
    "consecutive_months_needed",
    Severity.SKIPPED,
    "No loan has a payment status in two months running. Add the histories of every month.",
)
MOVES_UNMARKED = NoticeKind(
    "forbearance_of_moves_unmarked",
    Severity.NOTE,
    "In {quarters:spans}, the files of some loans cannot tell who was in forbearance. Their "
    "`forbearance` is `unmarked`.",
)


def vintage_curves(data: LoadedData) -> Iterator[Notice]:
    curves = data.read(VINTAGE_CURVES).filter(segment="all")
    if curves.is_empty():
        yield HISTORIES_NEEDED()
        return
    given = curves.drop_nulls("default_rate")
    if given.is_empty():
        yield NO_CURVE()
        return
    years = set(given["year"])
    loans = int(
        curves.filter(pl.col("year").is_in(years), purpose="all", age_months=0)["loans"].sum()
    )
    yield CURVES(loans=loans, years=years, months=max(given["age_months"]))
    yield from withheld(curves.remove(pl.col("year").is_in(years)), "year", VINTAGE_CURVES.name)
    patchy = data.read(COHORTS).filter(
        pl.col("outcomes").is_in(["incomplete", "late_start"]), ~pl.col("survivors")
    )
    of_segments = data.read(VINTAGE_CURVES).drop_nulls("default_rate")
    patchy = patchy.join(of_segments, on=["year", "segment"], how="semi")
    if patchy.height:
        yield BROKEN_OFF(cohorts=years_by_source(patchy))
    yield from _late_loans_removed(data)
    if unmarked := set(given.filter(pl.col("forbearance_known_share") < 1)["year"]):
        yield DEFAULTS_UNMARKED(years=unmarked)
    yield from enterprise_gap(data)


def _late_loans_removed(data: LoadedData) -> Iterator[Notice]:
    """Ginnie Mae's issuers may buy a loan out of its pool at 90 days, before it can default."""
    moves = pl.col("moves")
    investors = (
        data.read(ROLL_RATES)
        .filter(pl.col("investor") != "all", period_type="year", forbearance="all")
        .group_by("investor")
        .agg(
            removed=moves.filter(
                pl.col("from_state").is_in(_SERIOUSLY_LATE), to_state=REMOVED
            ).sum(),
            defaults=moves.filter(to_state=DEFAULT).sum(),
        )
        .filter(pl.col("removed") > _MANY_BESIDE_DEFAULTS * pl.col("defaults"))
    )
    if investors.height:
        yield LATE_LOANS_REMOVED(**investors.drop("investor").sum().row(0, named=True))


def roll_rates(data: LoadedData) -> Iterator[Notice]:
    rates = data.read(ROLL_RATES).filter(investor="all", period_type="quarter")
    if rates.is_empty():
        yield NO_MOVES() if data.read(COHORTS)["histories"].sum() else HISTORIES_NEEDED()
        return
    total = rates.filter(forbearance="all")
    yield MOVES(moves=int(total["moves"].sum()), quarters=set(total["period"]))
    has_none = pl.col("rate").is_null().all().over("period")
    yield from withheld(total.filter(has_none), "period", ROLL_RATES.name)
    if unmarked := set(rates.filter(forbearance="unmarked")["period"]):
        yield MOVES_UNMARKED(quarters=unmarked)


READS = (VINTAGE_CURVES, ROLL_RATES)
MEASURES = {"vintage_curves": vintage_curves, "roll_rates": roll_rates}
