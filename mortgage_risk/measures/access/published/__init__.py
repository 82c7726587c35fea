"""The tables of Li et al. (2014), in this project's units and words."""

import polars as pl

from mortgage_risk.store.printed_tables import printed_table
from mortgage_risk.vocabulary.codes import CONVENTIONAL

_CONVENTIONAL = pl.col("channel") == CONVENTIONAL


def lcp_demand_shares() -> pl.DataFrame:
    """The low-credit-profile share of credit demand, by survey wave and race."""
    return printed_table(__name__, "lcp_demand_share").select(
        "survey_year",
        race=pl.col("race").replace("asian_other", "asian"),
        share=pl.col("share_pct") / 100,
        share_low=pl.col("low95_pct") / 100,
        share_high=pl.col("high95_pct") / 100,
    )


def access_inputs() -> pl.DataFrame:
    """Denial rates and low-credit-profile shares by race and channel, 1998 to 2012.

    Two printed results stand in for inputs that the paper omits: the conventional real denial
    rate, and the deter rate of all races together.
    """
    by_race = printed_table(__name__, "access_rates").with_columns(channel=pl.lit("all"))
    return pl.concat(
        [by_race, printed_table(__name__, "access_channels")], how="diagonal_relaxed"
    ).select(
        "year",
        "race",
        "channel",
        observed_denial_rate=pl.col("observed_denial_pct") / 100,
        lcp_borrower_share=pl.col("lcp_borrowers_pct") / 100,
        lcp_lending_share=pl.col("lcp_lending_pct") / 100,
        lcp_application_share=pl.col("lcp_applications_pct") / 100,
        printed_real_denial_rate=pl.when(_CONVENTIONAL).then("real_denial_pct") / 100,
        printed_deter_rate=pl.when(race="all").then("deter_pct") / 100,
    )


def lcp_borrowers() -> pl.DataFrame:
    """Whether a borrower has a low credit profile, by CLTV, DTI and score."""
    return printed_table(__name__, "lcp_borrowers")


def printed_results() -> dict[str, pl.DataFrame]:
    """The results to compare ours with, in percent as printed."""
    # The conventional real denial rate is an input of ours, so it would prove nothing.
    by_channel = (
        printed_table(__name__, "access_channels")
        .filter(~_CONVENTIONAL)
        .select("year", "race", "channel", "real_denial_pct", "dopr_pct")
    )
    return {
        "lcp_demand_share": printed_table(__name__, "lcp_demand_share"),
        "access_rates": printed_table(__name__, "access_rates"),
        "access_by_channel": by_channel,
    }
