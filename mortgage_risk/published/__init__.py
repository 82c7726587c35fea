"""The papers' tables, as frames in this project's units and words."""

from importlib.resources import files

import polars as pl

from mortgage_risk.vocabulary import CHANNELS, CONVENTIONAL

_CONVENTIONAL = pl.col("channel") == CONVENTIONAL


def _table(name: str) -> pl.DataFrame:
    return pl.read_csv(files(__name__).joinpath(f"{name}.csv").read_bytes())


def hcai_lookup() -> pl.DataFrame:
    """Default rates by scenario, product, DTI, CLTV and score, with `average` margins."""
    return _table("hcai_lookup").select(
        pl.exclude("default_rate_pct"), default_rate=pl.col("default_rate_pct") / 100
    )


def channel_volumes() -> pl.DataFrame:
    """Owner-occupied purchase loans by quarter and channel, 1998 to 2013."""
    volumes = _table("hcai_volumes")
    return pl.concat(
        volumes.select(
            quarter=pl.format("{}Q{}", "year", "quarter"),
            channel=pl.lit(channel),
            volume=pl.col("loans") * pl.col(f"{channel}_pct") / 100,
        )
        for channel in CHANNELS
    )


def lcp_demand_shares() -> pl.DataFrame:
    """The low-credit-profile share of credit demand, by survey wave and race."""
    return _table("lcp_demand_share").select(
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
    by_race = _table("access_rates").with_columns(channel=pl.lit("all"))
    return pl.concat([by_race, _table("access_channels")], how="diagonal_relaxed").select(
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
    return _table("lcp_borrowers")


def outstanding_logits() -> pl.DataFrame:
    """Twelve models of default, by delinquency status, scenario and investor."""
    return _table("outstanding_logit").rename({"estimate": "coefficient", "status": "delinquency"})


def freddie_mac_volumes() -> pl.DataFrame:
    """The `loans` in each `quarter`'s standard file, from which the samples are drawn."""
    return _table("freddie_mac_volumes")


def printed_results() -> dict[str, pl.DataFrame]:
    """The results to compare ours with, in percent as printed."""
    names = (
        *("hcai_periods", "hcai_series", "stressed_default_slices", "fannie_mae_vintages"),
        *("lcp_demand_share", "access_rates"),
    )
    # The conventional real denial rate is an input of ours, so it would prove nothing.
    by_channel = (
        _table("access_channels")
        .filter(~_CONVENTIONAL)
        .select("year", "race", "channel", "real_denial_pct", "dopr_pct")
    )
    return {name: _table(name) for name in names} | {"access_by_channel": by_channel}
