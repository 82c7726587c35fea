"""What the HCAI and the stressed default rates rest on."""

import polars as pl

from mortgage_risk.evidence.cohorts import COHORT, HAS_LIFETIME
from mortgage_risk.pipeline.coverage.facts import (
    ADD_LOANS,
    Facts,
    Note,
    cohorts_named,
    enterprise_gap,
    listed,
    market_gaps,
    no_loans,
    share,
    skipped,
    withheld,
)
from mortgage_risk.quarters import QUARTER_YEAR, spans, year_spans


def hcai(facts: Facts) -> Note:
    index = facts.hcai.filter(channel="all", lookup="published", scenario="weighted")
    if index.is_empty():
        reason = skipped(f"There are no owner-occupied purchase loans. {ADD_LOANS}")
        return reason if facts.count() else no_loans(facts)
    kinds = index["weights"].str.split(", ").explode()
    return Note(
        f"The published lookup on {index['loans'].sum():,} owner-occupied purchase loans, in "
        f"{spans(index['quarter'])}. Weights: {listed(kinds)}.",
        [
            *market_gaps(facts, purchases_only=True),
            withheld(index, "quarter", "hcai"),
            "No loan is marked as a risky product, so product risk is zero."
            if index["product_risk"].count() and not index["product_risk"].abs().sum()
            else "",
        ],
    )


def hcai_estimated(facts: Facts) -> Note:
    settings = facts.settings.hcai
    years = f"{listed(settings.normal_years)} and of {listed(settings.stressed_years)}"
    index = facts.hcai.filter(channel="all", lookup="estimated", scenario="weighted")
    if index.is_empty():
        return skipped(
            f"It needs owner-occupied purchase loans of {years}, with 90-day outcomes: at least "
            f"{settings.min_loans:,} loans and {settings.min_defaults} defaults in each. Add "
            f"those years' files, {_followed(facts)}."
        )
    unscored = index.filter(pl.col("scored_share") < 1 - 1e-9)
    used = _with_lifetimes(
        facts, [*settings.normal_years, *settings.stressed_years], "defaulted_90"
    )
    return Note(
        f"A lookup estimated on the loans of {cohorts_named(used)}. {_trusted(used)}".strip(),
        [
            *market_gaps(facts, purchases_only=True),
            "It has no rate for kinds of loan that those years lack: see `hcai.scored_share`."
            if unscored.height
            else "",
        ],
    )


def stressed_default(facts: Facts) -> Note:
    settings, rated = facts.settings.stressed_default, facts.count("stressed_default_rate")
    if not facts.count():
        return no_loans(facts)
    if not rated:
        return skipped(
            f"Its tables need loans of {listed(settings.cohort_years)} with a score, CLTV, DTI "
            f"and 180-day outcome: at least {settings.min_loans} loans and "
            f"{settings.min_defaults} defaults of the same purpose, in the Enterprise segment or "
            f"the loans' own. Add those years' files, {_followed(facts)}. "
            f"{_left_out(facts)}".strip()
        )
    own = facts.models.filter(table_set="baseline")["segment"]
    borrowing = facts.loans.filter(
        pl.col("segment") != pl.col("table_segment"), pl.col("segment") != "portfolio"
    ).select(pl.format("{} {}", "segment", "purpose"))
    used = _with_lifetimes(facts, settings.cohort_years, "defaulted_180").filter(
        pl.col("segment").is_in(own.implode())
    )
    partial = facts.table_fits.filter(~pl.col("whole"))["fitted_on"].unique().sort()
    return Note(
        f"Tables from the loaded {listed(own)} loans of {listed(used['year'])}. "
        f"{_trusted(used)}".strip(),
        [
            _left_out(facts),
            *(f"Some of the tables rest only on {loans}." for loans in partial),
            withheld(
                facts.stressed.filter(segment="all", purpose="purchase"), "year", "stressed_default"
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


def vintage_defaults(facts: Facts) -> Note:
    given = facts.vintages.drop_nulls("defaulted_180")
    if given.is_empty():
        return skipped("Add loans with 180-day outcomes, followed from their origination.")
    young = year_spans(given.filter(~pl.col("lifetime"))["year"])
    return Note(
        f"The vintages of {year_spans(given['year'])}. {_trusted(facts.cohorts)}".strip(),
        [
            f"The rates of {young} are only the defaults so far." if young else "",
            enterprise_gap(facts),
        ],
    )


def _with_lifetimes(facts: Facts, years: list[int], outcome: str) -> pl.DataFrame:
    """The cohorts of some years that fill tables of an `outcome`."""
    cohorts = facts.cohorts.filter(HAS_LIFETIME, pl.col("year").is_in(years))
    counts = facts.loans.group_by("source", "segment", QUARTER_YEAR).agg(pl.col(outcome).sum())
    return cohorts.join(counts.filter(pl.col(outcome) == 0), on=COHORT, how="anti")


def _followed(facts: Facts) -> str:
    return (
        f"with histories of {facts.settings.evidence.min_months_observed} months from origination"
    )


def _trusted(cohorts: pl.DataFrame) -> str:
    trusted = cohorts_named(cohorts.filter(outcomes="trusted"))
    advice = (
        "are trusted to be a lifetime's: give `observed_through` in the map to have it checked."
    )
    return f"The default flags of {trusted} {advice}" if trusted else ""


def _left_out(facts: Facts) -> str:
    is_biased = ~HAS_LIFETIME & (pl.col("outcomes") != "none")
    years = facts.settings.stressed_default.cohort_years
    left_out = cohorts_named(facts.cohorts.filter(is_biased, pl.col("year").is_in(years)))
    return f"The outcomes of {left_out} are not a lifetime's: see `cohorts`." if left_out else ""


def shocks(facts: Facts) -> Note:
    shocks, settings = facts.shocks, facts.settings.shock
    if shocks.is_empty():
        wanted = {
            "fhfa_(annual_state|annual_cbsa|quarterly|master)": "FHFA's annual house prices",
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
    if facts.model_scores.is_empty():
        years = listed(facts.settings.stressed_default.cohort_years)
        return skipped(
            f"They need enough Enterprise or PLS purchases of {years} to fill the tables."
        )
    return Note(
        f"Fitted on the loaded {listed(facts.model_scores['segment'])} purchases.",
        [enterprise_gap(facts)],
    )
