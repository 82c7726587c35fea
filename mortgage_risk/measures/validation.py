"""Each published figure that the loaded data lets us recompute, with ours beside it."""

from collections.abc import Callable, Iterator, Mapping

import polars as pl

from mortgage_risk.store.schema import Table
from mortgage_risk.store.tables import access, analyses, hcai, stressed_default

_LOADED = "The paper had licensed data for the whole market. Ours is the loans loaded."
_ENTERPRISES = f"{_LOADED} The public Enterprise files omit the riskiest loans."
# The Urban Institute's later releases of the index, in percent.
_URBAN = {
    "2000Q1": {"all": 14.76, "gse": 6.70, "fvr": 20.48, "pp": 17.09},
    "2007Q4": {"gse": 7.7},
    "2011Q2": {"all": 6.69, "gse": 1.37, "fvr": 11.03, "pp": 3.21},
    "2019Q1": {"all": 5.98, "gse": 3.07, "fvr": 12.15, "pp": 2.77},
}
_ITEMS = {"credit_score": "score {}", "dti": "DTI {}", "cltv": "CLTV {}", "area": "metro {}"}


def validation(
    read: Callable[[Table], pl.DataFrame], printed: Mapping[str, pl.DataFrame]
) -> pl.DataFrame:
    """`printed` has the papers' tables by name, in percent."""
    return (
        pl.concat(_comparisons(read, printed))
        .drop_nulls("ours")
        .with_columns(difference=pl.col("ours") - pl.col("published"))
    )


def _comparisons(
    read: Callable[[Table], pl.DataFrame], printed: Mapping[str, pl.DataFrame]
) -> Iterator[pl.DataFrame]:
    def compare(
        source: str,
        figure: str,
        ours: pl.DataFrame,
        theirs: pl.DataFrame,
        values: tuple[str, str],
        why: str,
    ) -> pl.DataFrame:
        key = [name for name in theirs.columns if name in ours.columns]
        both = ours.join(theirs.cast({name: ours.schema[name] for name in key}), on=key)
        return both.select(
            source=pl.lit(source),
            figure=pl.lit(figure),
            item=pl.concat_str((pl.format(_ITEMS.get(n, "{}"), n) for n in key), separator=", "),
            published=pl.col(values[1]) / 100,
            ours=values[0],
            why=pl.lit(why),
            from_loaded_data="inputs" not in figure,
        )

    yield compare(
        "Li and Goodman (2014), Table 1",
        "HCAI by period",
        read(hcai.HCAI_PERIODS).filter(lookup="published"),
        printed["hcai_periods"].filter(scenario="weighted"),
        ("period_risk", "period_pct"),
        f"{_ENTERPRISES} They may cover only some of a period's quarters.",
    )
    urban = [(quarter, *pair) for quarter, channels in _URBAN.items() for pair in channels.items()]
    yield compare(
        "Urban Institute, HCAI data",
        "HCAI by quarter",
        read(hcai.HCAI).filter(lookup="published", scenario="weighted"),
        pl.DataFrame(urban, ["quarter", "channel", "percent"], orient="row"),
        ("total_risk", "percent"),
        _ENTERPRISES,
    )
    plain = {"rate_type": "fixed", "documentation": "full", "amortization": "full"}
    yield compare(
        "Davis et al. (2019), Table 3",
        "Default table",
        read(stressed_default.DEFAULT_TABLES).filter(
            table_set="baseline", segment="enterprise", purpose="purchase", **plain
        ),
        printed["stressed_default_slices"],
        ("default_rate", "default_rate_pct"),
        f"{_ENTERPRISES} A cell with few loans has a logit's rate.",
    )
    shocks = read(stressed_default.HOUSE_PRICE_SHOCKS)
    for name, column, percent in (("shock", "loss", 41), ("price trend", "trend_slope", 1.4)):
        yield compare(
            "Davis et al. (2019), section 5",
            f"Washington's {name}",
            shocks,
            pl.DataFrame({"area": "47900", "year": 2006, "percent": float(percent)}),
            (column, "percent"),
            "FHFA revises the index with each release, and the paper's trend ends in 2018.",
        )
    yield compare(
        "Li et al. (2014), Table A.7",
        "LCP share of demand",
        read(access.LCP_DEMAND).filter(basis="survey"),
        printed["lcp_demand_share"].with_columns(pl.col("race").replace("asian_other", "asian")),
        ("share", "share_pct"),
        "The paper does not say which year's dollars its thresholds are in.",
    )
    overall = read(access.ACCESS).filter(channel="all", purpose="all")
    for basis, why in (
        ("published_inputs", "Its inputs are printed as whole percents."),
        ("matched", _LOADED),
    ):
        for title, name, theirs in (
            ("Real denial rate", "real_denial_rate", "real_denial"),
            ("Deter rate", "deter_rate", "deter"),
            ("DOPR", "dopr", "dopr"),
        ):
            yield compare(
                "Li et al. (2014), Tables 3 and A.3",
                f"{title}, {basis}".replace("_", " "),
                overall.filter(basis=basis),
                printed["access_rates"],
                (name, f"{theirs}_pct"),
                why,
            )
    rates = read(analyses.RISK_FACTOR_SERIES).filter(
        pl.col("year").is_in([1998, 2006]), segment="all", purpose="purchase", score_group="all"
    )
    rise = pl.col("value").filter(year=2006).first() - pl.col("value").filter(year=1998).first()
    yield compare(
        "Davis et al. (2019), Figure 10",
        "Rise from 1998 to 2006",
        rates.group_by("variable").agg(rise=rise),
        pl.DataFrame(
            {
                "variable": ["stressed_default_rate", "rate_without_risky_features"],
                "points": [15.7, 7.0],
            }
        ),
        ("rise", "points"),
        _LOADED,
    )
