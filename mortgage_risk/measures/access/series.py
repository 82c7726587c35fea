"""The rates of every basis: the matched loans, the surveys, and the paper's own inputs."""

from collections.abc import Iterator

import polars as pl

from mortgage_risk.evidence.figures import broken_claims
from mortgage_risk.evidence.settings import EvidenceSettings
from mortgage_risk.measures.access.channels import HAS_INVESTOR, investor_rates
from mortgage_risk.measures.access.published import access_inputs
from mortgage_risk.measures.access.rates import denial_rates, progression_rates, ratios, wave_for
from mortgage_risk.measures.access.scope import PAPER
from mortgage_risk.measures.access.settings import AccessSettings
from mortgage_risk.measures.access.survey_rates import access_from_surveys
from mortgage_risk.measures.access.tables import ACCESS, ACCESS_RATIOS
from mortgage_risk.store.rows import Rows
from mortgage_risk.vocabulary.codes import CONVENTIONAL

_WITHIN = ["year", "race"]
_DENIED = pl.col("observed_denial_rate")


def access_rates(
    matched: pl.DataFrame,
    nsmo_loans: pl.DataFrame,
    nsmo_scopes: pl.DataFrame,
    denials: pl.DataFrame,
    lcp_demand: pl.DataFrame,
    settings: AccessSettings,
    evidence: EvidenceSettings,
) -> Iterator[Rows]:
    from_paper = access_from_published(access_inputs(), lcp_demand, settings)
    surveyed = access_from_surveys(nsmo_loans, nsmo_scopes, denials, lcp_demand, settings, evidence)
    rates = pl.concat([matched, *surveyed, from_paper], how="diagonal_relaxed")
    yield Rows(ACCESS, rates)
    yield Rows(ACCESS_RATIOS, ratios(rates))


def broken_access_claims(rates: pl.DataFrame, evidence: EvidenceSettings) -> list[str]:
    """A row that has its real denial rate may still say why it has no DOPR."""
    is_about_denial = pl.col("real_denial_rate").is_null() | pl.col("dopr").is_not_null()
    of_denial = rates.with_columns(pl.when(is_about_denial).then("withheld"))
    return broken_claims(of_denial, "real_denial_rate", evidence)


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
