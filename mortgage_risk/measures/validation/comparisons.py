"""Each published figure that the loaded data lets us recompute, with ours beside it.

Like is set against like. A figure of the whole market meets only our `market`, and one of a
channel or segment only ours from national sources. An HCAI that a setting redefines meets none.
"""

from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass

import polars as pl

from mortgage_risk.evidence.figures import IS_SURVEYED, one_scope
from mortgage_risk.evidence.tables import SCOPES, TABLE_FITS
from mortgage_risk.measures.access.published import printed_results as access_figures
from mortgage_risk.measures.access.tables import ACCESS, LCP_DEMAND
from mortgage_risk.measures.hcai.published import printed_results as hcai_figures
from mortgage_risk.measures.hcai.settings import HcaiSettings
from mortgage_risk.measures.hcai.tables import HCAI, HCAI_PERIODS, URBAN_HCAI
from mortgage_risk.measures.hcai.urban_institute import yearly_means
from mortgage_risk.measures.nsmo.tables import NSMO_HCAI, NSMO_SCOPES, NSMO_STRESSED_DEFAULT
from mortgage_risk.measures.stressed_default.analysis_tables import RISK_FACTOR_SERIES
from mortgage_risk.measures.stressed_default.published import aei_fha_years
from mortgage_risk.measures.stressed_default.published import printed_results as stressed_figures
from mortgage_risk.measures.stressed_default.tables import (
    DEFAULT_TABLES,
    HOUSE_PRICE_SHOCKS,
    STRESSED_DEFAULT,
    VINTAGE_DEFAULTS,
)
from mortgage_risk.measures.validation.tables import NMDB_CHECKS, VALIDATION
from mortgage_risk.store.rows import Read, Rows
from mortgage_risk.store.schema import Table
from mortgage_risk.vocabulary.codes import MARKET, PURPOSES
from mortgage_risk.vocabulary.phrases import capitalized

COMPARED_TABLES = (
    *(HCAI, HCAI_PERIODS, LCP_DEMAND, ACCESS, SCOPES),
    *(DEFAULT_TABLES, TABLE_FITS, VINTAGE_DEFAULTS, RISK_FACTOR_SERIES, HOUSE_PRICE_SHOCKS),
    *(URBAN_HCAI, STRESSED_DEFAULT, NSMO_HCAI, NSMO_SCOPES, NSMO_STRESSED_DEFAULT, NMDB_CHECKS),
)
_LOADED = "The paper had licensed data for the whole market. Ours is the loans in `scope`."
_ENTERPRISES = f"{_LOADED} The public Enterprise files omit the riskiest loans."
_ITEMS = {"credit_score": "score {}", "dti": "DTI {}", "cltv": "CLTV {}", "area": "metro {}"}
_MOST = 0.6  # of FHA's loans, in the purposes that have a rate
_RISK_IN_PERCENT = 100 * pl.col("total_risk")
_TABLE_3 = {"segment": "enterprise", "purpose": "purchase"}

_Read = Callable[[Table], pl.DataFrame]
_Printed = Mapping[str, pl.DataFrame]


@dataclass(frozen=True)
class _Comparison:
    """`ours` has a fraction as `ours`, and `theirs` a `percent`. The columns they share match."""

    id: str  # of the kind of figure, which unlike its words never changes
    source: str
    figure: str
    ours: pl.DataFrame
    theirs: pl.DataFrame
    why: str
    from_loaded_data: bool = True

    def rows(self) -> pl.DataFrame:
        key = [name for name in self.theirs.columns if name in self.ours.columns]
        theirs = self.theirs.cast({name: self.ours.schema[name] for name in key})
        both = self.ours.join(theirs, on=key)
        labels = (pl.format(_ITEMS.get(name, "{}"), name) for name in key)
        return both.select(
            source=pl.lit(self.source),
            figure=pl.lit(self.figure),
            item=pl.concat_str(labels, separator=", "),
            published=pl.col("percent") / 100,
            ours="ours",
            why=pl.lit(self.why),
            from_loaded_data=self.from_loaded_data,
            scope="scope" if "scope" in both else pl.lit(None, pl.String),
            figure_id=pl.lit(self.id),
        )


def compare_with_published(read: Read, settings: HcaiSettings) -> Iterator[Rows]:
    yield Rows(VALIDATION, validation(read, printed_results(), settings))


def validation(read: _Read, printed: _Printed, settings: HcaiSettings) -> pl.DataFrame:
    """Set our figures beside the `printed` ones, which are the papers' tables, in percent."""
    groups = (
        *([_compare_hcai] if settings.is_as_published else []),
        _compare_defaults,
        _compare_fha,
        _compare_shocks,
        _compare_access,
        _compare_profiles,
    )
    return (
        pl.concat(comparison.rows() for group in groups for comparison in group(read, printed))
        .drop_nulls(["ours", "published"])
        .with_columns(difference=pl.col("ours") - pl.col("published"))
    )


def _national(read: _Read, table: Table, group: str) -> pl.DataFrame:
    """The rows from national sources, with `market` renamed `all`, as the papers call it."""
    return (
        read(table)
        .filter(pl.col(group) != "all", "national")
        .with_columns(pl.col(group).replace(MARKET, "all"))
    )


def _whole_survey(read: _Read, table: Table) -> pl.DataFrame:
    """The survey's rows, without the years of which only a part was loaded."""
    partial = read(NSMO_SCOPES).filter(~pl.col("national"), purpose="purchase")["period"]
    return read(table).filter(~pl.col("year").cast(pl.String).is_in(partial.implode()))


def _compare_hcai(read: _Read, printed: _Printed) -> Iterator[_Comparison]:
    periods, quarters = (
        _national(read, table, "channel").filter(lookup="published")
        for table in (HCAI_PERIODS, HCAI)
    )
    yield _Comparison(
        id="hcai_by_period",
        source="Li and Goodman (2014), Table 1",
        figure="HCAI by period",
        ours=periods.rename({"period_risk": "ours"}),
        theirs=printed["hcai_periods"]
        .filter(scenario="weighted")
        .rename({"period_pct": "percent"}),
        why=f"{_ENTERPRISES} They may cover only some of a period's quarters.",
    )
    urban = read(URBAN_HCAI).select("quarter", "channel", percent=_RISK_IN_PERCENT)
    yield _Comparison(
        id="hcai_by_quarter",
        source="Urban Institute, HCAI data",
        figure="HCAI by quarter",
        ours=quarters.filter(scenario="weighted").rename({"total_risk": "ours"}),
        theirs=urban.with_columns(pl.col("channel").replace(MARKET, "all")),
        why=_ENTERPRISES,
    )
    yield _Comparison(
        id="surveyed_hcai",
        source="Urban Institute, HCAI data",
        figure="HCAI by year, from NSMO",
        ours=_whole_survey(read, NSMO_HCAI)
        .filter(scenario="weighted")
        .rename({"total_risk": "ours"}),
        theirs=yearly_means(read(URBAN_HCAI)).select("channel", "year", percent=_RISK_IN_PERCENT),
        why="Theirs is the mean of the quarters. Ours is a sample, with VantageScores.",
    )


def _compare_fha(read: _Read, printed: _Printed) -> Iterator[_Comparison]:
    """AEI's rate pools the purposes, so ours does here, for the years that have each of them."""
    years = aei_fha_years(printed["aei_fha_months"])
    national = read(SCOPES).filter("national", segments="fha").select("period", "purpose")
    loaded = (
        read(STRESSED_DEFAULT)
        .filter(~IS_SURVEYED)
        .with_columns(period=pl.col("year").cast(pl.String))
        .join(national, on=["period", "purpose"])
    )
    size = pl.col("weighted_loans")
    for figure_id, name, rates in (
        ("fha_stressed_rate", "loaded loans", loaded),
        ("surveyed_fha_stressed_rate", "NSMO", _whole_survey(read, NSMO_STRESSED_DEFAULT)),
    ):
        fha = rates.filter(segment="fha").filter(pl.col("scale").n_unique().over("year") == 1)
        is_given = pl.col("rate").is_not_null()
        pooled = fha.group_by("year").agg(
            scope=pl.col("scope").filter(purpose="purchase").first(),
            ours=(size * pl.col("rate")).sum() / size.filter(is_given).sum(),
            covered=size.filter(is_given).sum() / size.sum(),
            purposes=pl.len(),
        )
        yield _Comparison(
            id=figure_id,
            source="American Enterprise Institute, National Mortgage Default Rate",
            figure=f"FHA's stressed default rate, from {name}",
            ours=pooled.filter(pl.col("purposes") > 1, pl.col("covered") > _MOST),
            theirs=years,
            why="Theirs is the mean of the months, for all purposes. "
            "Ours pools the purposes that have a rate, and may borrow the Enterprise tables.",
        )


def _compare_profiles(read: _Read, _: _Printed) -> Iterator[_Comparison]:
    key = ["year", "channel", "lending", "sample"]
    by_figure = read(NMDB_CHECKS).partition_by("figure", "series", as_dict=True)
    for (figure, series), checks in sorted(by_figure.items()):
        yield _Comparison(
            id=series.lower(),
            source="FHFA, National Mortgage Database",
            figure=figure,
            ours=checks.drop("published"),
            theirs=checks.select(*key, percent=100 * pl.col("published")),
            why="Theirs is every loan of the channel. Ours is the loans in `scope` that report it.",
        )


def _compare_defaults(read: _Read, printed: _Printed) -> Iterator[_Comparison]:
    for fitted_on in read(TABLE_FITS).filter("national", **_TABLE_3)["fitted_on"]:
        plain = {"rate_type": "fixed", "documentation": "full", "amortization": "full"}
        yield _Comparison(
            id="default_table",
            source="Davis et al. (2019), Table 3",
            figure="Default table",
            ours=read(DEFAULT_TABLES)
            .filter(table_set="baseline", **_TABLE_3, **plain)
            .with_columns(ours="default_rate", scope=pl.lit(capitalized(fitted_on))),
            theirs=printed["stressed_default_slices"].rename({"default_rate_pct": "percent"}),
            why=f"{_ENTERPRISES} A cell with few loans has a logit's rate.",
        )
    yield _Comparison(
        id="vintage_defaults",
        source="Fannie Mae, statistical summary",
        figure="Ever 180 days late, by vintage",
        ours=_whole_vintages(read),
        theirs=printed["fannie_mae_vintages"].rename({"defaulted_180_pct": "percent"}),
        why="Theirs is Fannie Mae's loans, observed to 2021. Ours is the loans in `scope`.",
    )
    rates = _national(read, RISK_FACTOR_SERIES, "segment").filter(
        pl.col("year").is_in([1998, 2006]), segment="all", purpose="purchase", score_group="all"
    )
    rise = pl.col("value").filter(year=2006).first() - pl.col("value").filter(year=1998).first()
    variables = ["stressed_default_rate", "rate_without_risky_features"]
    yield _Comparison(
        id="rise_to_2006",
        source="Davis et al. (2019), Figure 10",
        figure="Rise from 1998 to 2006",
        ours=rates.group_by("variable", "scope").agg(ours=rise),
        theirs=pl.DataFrame({"variable": variables, "percent": [15.7, 7.0]}),
        why=_LOADED,
    )


def _whole_vintages(read: _Read) -> pl.DataFrame:
    """Lifetime Enterprise rates by balance, over the purposes of Fannie Mae's primary file."""
    vintages = _national(read, VINTAGE_DEFAULTS, "segment").filter(
        pl.col("purpose").is_in(PURPOSES), "lifetime", segment="enterprise"
    )
    balance, rate = pl.col("balance"), pl.col("defaulted_180_by_balance")
    return (
        vintages.drop_nulls("defaulted_180_by_balance")
        .filter(pl.len().over("year") == len(PURPOSES))
        .sort("year", "purpose")
        .group_by("year")
        .agg(**one_scope(), ours=(balance * rate).sum() / balance.sum())
    )


def _compare_shocks(read: _Read, _: _Printed) -> Iterator[_Comparison]:
    for name, column, percent in (("shock", "loss", 41.0), ("price trend", "trend_slope", 1.4)):
        yield _Comparison(
            id=f"washington_{column}",
            source="Davis et al. (2019), section 5",
            figure=f"Washington's {name}",
            ours=read(HOUSE_PRICE_SHOCKS).rename({column: "ours"}),
            theirs=pl.DataFrame({"area": "47900", "year": 2006, "percent": percent}),
            why="FHFA revises the index with each release, and the paper's trend ends in 2018.",
        )


def _compare_access(read: _Read, printed: _Printed) -> Iterator[_Comparison]:
    yield _Comparison(
        id="lcp_demand_share",
        source="Li et al. (2014), Table A.7",
        figure="LCP share of demand",
        ours=read(LCP_DEMAND).filter(basis="survey").rename({"share": "ours"}),
        theirs=printed["lcp_demand_share"]
        .with_columns(pl.col("race").replace("asian_other", "asian"))
        .rename({"share_pct": "percent"}),
        why="The paper does not say which year's dollars its thresholds are in.",
    )
    rates = read(ACCESS).filter("national", purpose="all")
    by_race, by_channel = printed["access_rates"], printed["access_by_channel"]
    for basis, why in (
        ("published_inputs", "Its inputs are printed as whole percents."),
        ("matched", _LOADED),
    ):
        each_channel = rates.filter(basis=basis)
        all_channels = each_channel.filter(channel="all")
        for title, name, ours, theirs in (
            ("Real denial rate", "real_denial_rate", all_channels, by_race),
            ("Deter rate", "deter_rate", all_channels, by_race),
            ("DOPR", "dopr", all_channels, by_race),
            ("Real denial rate by channel", "real_denial_rate", each_channel, by_channel),
            ("DOPR by channel", "dopr", each_channel, by_channel),
        ):
            yield _Comparison(
                id=f"{name}_by_channel" if theirs is by_channel else name,
                source="Li et al. (2014), Tables 3 and A.3",
                figure=f"{title}, {basis}".replace("_", " "),
                ours=ours.rename({name: "ours"}),
                theirs=theirs.rename({f"{name.removesuffix('_rate')}_pct": "percent"}),
                why=why,
                from_loaded_data=basis == "matched",
            )


def printed_results() -> dict[str, pl.DataFrame]:
    return hcai_figures() | stressed_figures() | access_figures()
