"""What the stressed default rates and their analyses rest on, or why they were skipped."""

import polars as pl

from mortgage_risk.evidence.cohorts import HAS_LIFETIME
from mortgage_risk.evidence.fits import BORROWS
from mortgage_risk.evidence.notes import (
    Note,
    cohorts_named,
    listed,
    share,
    skipped,
    trusted,
    withheld,
)
from mortgage_risk.evidence.scope import ON_REFERENCE
from mortgage_risk.evidence.tables import COHORTS, TABLE_FITS
from mortgage_risk.loans.facts import (
    ONLY_SURVEY,
    PRICE_LAYOUTS,
    Facts,
    enterprise_gap,
    followed,
    market_gaps,
    no_loans,
    with_lifetimes,
)
from mortgage_risk.measures.stressed_default.analysis_tables import MODEL_SCORES
from mortgage_risk.measures.stressed_default.reference import has_reference
from mortgage_risk.measures.stressed_default.settings import ShockSettings, StressedDefaultSettings
from mortgage_risk.measures.stressed_default.tables import (
    DEFAULT_MODELS,
    HOUSE_PRICE_SHOCKS,
    STRESSED_DEFAULT,
    VINTAGE_DEFAULTS,
)
from mortgage_risk.quarters import year_spans
from mortgage_risk.vocabulary import REFERENCE


def stressed_default(facts: Facts) -> Note:
    settings, rated = facts.settings(StressedDefaultSettings), facts.count("stressed_default_rate")
    if not facts.count() and facts.read(STRESSED_DEFAULT)["rate"].count():
        return Note(
            f"{ONLY_SURVEY} They are {ON_REFERENCE}.",
            ["FHA, VA and rural loans borrow those tables, and adjustable-rate loans get no rate."],
        )
    if not facts.count():
        return no_loans(facts)
    if not rated and has_reference(settings):
        return skipped(
            "No loan has a score, CLTV and DTI, and is of a kind that the tables have. The "
            f"reference tables have only plain fixed-rate loans. {_own_tables_need(facts)} "
            f"{_left_out(facts)}".strip()
        )
    if not rated:
        return skipped(f"{_own_tables_need(facts)} {_left_out(facts)}".strip())
    borrowing = facts.loans.filter(BORROWS).select(pl.format("{} {}", "segment", "purpose"))
    on_reference = facts.loans.filter(table_segment=REFERENCE)
    partial = facts.read(TABLE_FITS).filter(~pl.col("whole"))["fitted_on"].unique().sort()
    return Note(
        _own_tables(facts),
        [
            f"{share(on_reference['loans'].sum(), facts.count())} are "
            f"{ON_REFERENCE}. {_own_tables_need(facts)}"
            if on_reference.height
            else "",
            _left_out(facts),
            *(f"Some of the tables rest only on {loans}." for loans in partial),
            withheld(
                facts.read(STRESSED_DEFAULT).filter(segment="all", purpose="purchase"),
                "year",
                "stressed_default",
            ),
            f"{share(facts.count() - rated, facts.count())} have no rate: they lack a risk "
            "factor, or those years have too few loans of their kind."
            if rated < facts.count()
            else "",
            f"For want of their own, these use the Enterprise tables: "
            f"{listed(borrowing.to_series())}."
            if borrowing.height
            else "",
            *market_gaps(facts),
        ],
    )


def _own_tables(facts: Facts) -> str:
    own = facts.read(DEFAULT_MODELS).filter(table_set="baseline").remove(segment=REFERENCE)
    if own.is_empty():
        return ""
    years = facts.settings(StressedDefaultSettings).cohort_years
    used = with_lifetimes(facts, years, "defaulted_180").join(own, on="segment", how="semi")
    loans = f"{listed(own['segment'])} loans of {listed(used['year'])}"
    return f"Tables from the loaded {loans}. {trusted(used)}".strip()


def _own_tables_need(facts: Facts) -> str:
    settings = facts.settings(StressedDefaultSettings)
    return (
        f"Tables of your own need loans of {listed(settings.cohort_years)} with a score, CLTV, DTI "
        f"and 180-day outcome: at least {settings.min_loans} loans and "
        f"{settings.min_defaults} defaults of the same purpose, in the Enterprise segment or "
        f"the loans' own. Add those years' files, {followed(facts)}."
    )


def _left_out(facts: Facts) -> str:
    is_biased = ~HAS_LIFETIME & (pl.col("outcomes") != "none")
    years = facts.settings(StressedDefaultSettings).cohort_years
    left_out = cohorts_named(facts.read(COHORTS).filter(is_biased, pl.col("year").is_in(years)))
    return f"The outcomes of {left_out} are not a lifetime's: see `cohorts`." if left_out else ""


def vintage_defaults(facts: Facts) -> Note:
    given = facts.read(VINTAGE_DEFAULTS).drop_nulls("defaulted_180")
    if given.is_empty():
        return skipped("Add loans with 180-day outcomes, followed from their origination.")
    young = year_spans(given.filter(~pl.col("lifetime"))["year"])
    return Note(
        f"The vintages of {year_spans(given['year'])}. {trusted(facts.read(COHORTS))}".strip(),
        [
            f"The rates of {young} are only the defaults so far." if young else "",
            enterprise_gap(facts),
        ],
    )


def shocks(facts: Facts) -> Note:
    shocks, settings = facts.read(HOUSE_PRICE_SHOCKS), facts.settings(ShockSettings)
    if shocks.is_empty():
        wanted = {
            PRICE_LAYOUTS: "FHFA's annual house prices",
            "^cpi$": "the CPI (CPIAUCNS.csv from FRED)",
        }
        if lacking := [files for layout, files in wanted.items() if not facts.has(layout)]:
            return skipped(f"Add {' and '.join(lacking)}.")
        return skipped(f"No area has {settings.min_years} years of both house prices and CPI.")
    areas = shocks.unique(["area_type", "area"])
    states, metros = (areas.filter(area_type=kind) for kind in ("state", "cbsa"))
    first, last = shocks.select(pl.col("year").min(), last=pl.col("year").max()).row(0)
    return Note(
        f"{states.height} states and {metros.height} metro areas, {first} to {last}, the last year "
        "with both house prices and CPI. The trend ends in "
        f"{min(settings.trend_end_year or last, last)}. "
        f"{(metros['area'] != metros['index_area']).sum()} metro series are short or broken, "
        "and take their state's.",
        [
            "" if states.height else "Add hpi_at_state.xlsx for loans outside these metros.",
            "" if metros.height else "Add hpi_at_cbsa.xlsx for metro areas.",
        ],
    )


def local_risk(facts: Facts) -> Note:
    shocked, rated = facts.count("shock_cltv"), facts.count("shock_default_rate")
    if not facts.count():
        return no_loans(facts)
    if not shocked:
        return skipped(
            "No loan has a shock CLTV. It needs a CLTV, a state or metro area, and "
            "`house_price_shocks` for the loan's year."
        )
    return Note(
        f"{share(shocked, facts.count())} have a shock CLTV: {facts.count('by_metro'):,} from "
        "their metro area, and the rest from their state.",
        [
            "The others lack a CLTV, or house prices and CPI for their place and year."
            if shocked < facts.count()
            else "",
            f"{shocked - rated:,} of them have no rate from the shock tables."
            if rated < shocked
            else "",
            *market_gaps(facts),
        ],
    )


def risk_factors(facts: Facts) -> Note:
    if not facts.count():
        return no_loans(facts)
    private = facts.loans.filter(pl.col("segment").is_in(["pls", "portfolio"]))
    unsized = int(private["loans"].sum()) - int(private["jumbo"].sum())
    return Note(
        f"Yearly series over {facts.count():,} loans.",
        [
            f"{unsized:,} PLS and portfolio loans are neither conforming nor jumbo: they lack an "
            "amount, or their county's limit is unknown. Add FHFA's limits for their years."
            if unsized
            else "",
            *market_gaps(facts),
        ],
    )


def other_models(facts: Facts) -> Note:
    if facts.read(MODEL_SCORES).is_empty():
        years = listed(facts.settings(StressedDefaultSettings).cohort_years)
        return skipped(
            f"They need enough Enterprise or PLS purchases of {years} to fill the tables."
        )
    return Note(
        f"Fitted on the loaded {listed(facts.read(MODEL_SCORES)['segment'])} purchases.",
        [enterprise_gap(facts)],
    )


READS = (
    DEFAULT_MODELS,
    TABLE_FITS,
    STRESSED_DEFAULT,
    VINTAGE_DEFAULTS,
    HOUSE_PRICE_SHOCKS,
    MODEL_SCORES,
)
SETTINGS = (StressedDefaultSettings, ShockSettings)
NOTES = {
    "stressed_default": stressed_default,
    "vintage_defaults": vintage_defaults,
    "house_price_shocks": shocks,
    "local_risk": local_risk,
    "risk_factors": risk_factors,
    "other_models": other_models,
}
