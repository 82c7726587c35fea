"""The rates from the paper's own denial rates, borrower shares and demand shares."""

import polars as pl

from mortgage_risk.measures.access.channels import HAS_INVESTOR, investor_rates
from mortgage_risk.measures.access.rates import denial_rates, progression_rates, wave_for
from mortgage_risk.measures.access.scope import PAPER
from mortgage_risk.measures.access.settings import AccessSettings
from mortgage_risk.vocabulary import CONVENTIONAL

_WITHIN = ["year", "race"]
_DENIED = pl.col("observed_denial_rate")


def access_from_published(
    inputs: pl.DataFrame, demand: pl.DataFrame, settings: AccessSettings
) -> pl.DataFrame:
    """A row for each year, race and channel of `inputs`."""
    rates = denial_rates(_with_conventional_inputs(inputs)).with_columns(
        purpose=pl.lit("all"),
        basis=pl.lit("published_inputs"),
        **PAPER.columns(),
        withheld=pl.lit(None, pl.String),
    )
    by_race = progression_rates(_with_demand(rates.filter(channel="all"), demand, settings)).select(
        *_WITHIN, "survey_year", "lcp_demand_share", "dapr", "deter_rate", "assumption_broken"
    )
    return (
        investor_rates(rates, _WITHIN)
        .join(by_race, on=_WITHIN)
        .with_columns(dopr=pl.col("dapr") * pl.col("aopr"))  # with the race's DAPR (note 26)
    )


def _with_conventional_inputs(inputs: pl.DataFrame) -> pl.DataFrame:
    """Table 4 has no conventional borrowers, so equations 6 and 7 are solved for their share."""
    conventional = pl.col("channel") == CONVENTIONAL
    applicants, lending = _DENIED / pl.col("printed_real_denial_rate"), pl.col("lcp_lending_share")
    investor_lending = lending.filter(HAS_INVESTOR).sum().over(_WITHIN)
    whole_market = pl.when(channel="all").then(1.0)
    return inputs.with_columns(
        _DENIED.fill_null(_DENIED.filter(conventional).first().over(_WITHIN)),
        pl.col("lcp_borrower_share").fill_null((applicants - _DENIED) / (1 - _DENIED)),
        pl.coalesce(lending, pl.when(conventional).then(investor_lending), whole_market),
        pl.col("lcp_application_share").fill_null(whole_market),
    )


def _with_demand(
    rates: pl.DataFrame, demand: pl.DataFrame, settings: AccessSettings
) -> pl.DataFrame:
    """Table A.7 has no share for all races together, so that is solved from equation 9."""
    shares = demand.filter(basis="published").select(
        pl.col("survey_year").cast(pl.Int64), "race", lcp_demand_share="share"
    )
    waves = set(shares["survey_year"])
    survey_years = [wave_for(year, waves, settings.wave_reach_years) for year in rates["year"]]
    applicants, dapr = pl.col("lcp_applicant_share"), 1 - pl.col("printed_deter_rate")
    implied_demand = applicants / (applicants + dapr * (1 - applicants))
    return (
        rates.with_columns(survey_year=pl.Series(survey_years, dtype=pl.Int64))
        .join(shares, on=["survey_year", "race"], how="left")
        .with_columns(pl.col("lcp_demand_share").fill_null(implied_demand))
    )
