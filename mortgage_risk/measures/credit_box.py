"""What if loans outside a credit box had not been made?"""

import polars as pl
from pydantic import Field

from mortgage_risk.measures import rubin
from mortgage_risk.measures.hcai.levels import is_risky
from mortgage_risk.settings import HcaiSettings
from mortgage_risk.toml_models import Model

_GROUPS = ("year", "segment", "state")
_KEY = ["purpose", "by", "group"]
_MEASURES = ("shut_out", "baseline_rate", "remaining_rate", "baseline_hcai", "remaining_hcai")


class CreditBox(Model):
    """A loan at a limit is inside the box. So is one whose value is unknown."""

    max_dti: float | None = Field(default=None, ge=1)
    max_cltv: float | None = Field(default=None, ge=2)
    min_credit_score: float | None = Field(default=None, ge=300, le=850)
    no_risky_products: bool = False
    full_documentation: bool = False


def sum_box(completed: pl.DataFrame, box: CreditBox, settings: HcaiSettings) -> pl.DataFrame:
    """Sums over completed loans with their `weight` and rates. Batches can be stacked."""
    outside = pl.any_horizontal(
        pl.col("dti") > pl.lit(box.max_dti, pl.Float64),
        pl.col("cltv") > pl.lit(box.max_cltv, pl.Float64),
        pl.col("credit_score") < pl.lit(box.min_credit_score, pl.Float64),
        is_risky(settings) & box.no_risky_products,
        (pl.col("documentation") == "low") & box.full_documentation,
    ).fill_null(False)
    values = {"shut_out": outside.cast(pl.Float64)}
    for name, risk in (("rate", "stressed_default_rate"), ("hcai", "hcai")):
        values |= {
            f"baseline_{name}": pl.col(risk),
            f"remaining_{name}": pl.when(~outside).then(risk),
        }
    return pl.concat(
        completed.with_columns(value=value, weight="market_weight" if "hcai" in name else "weight")
        .group_by("purpose", *_GROUPS, "imputation")
        .agg(measure=pl.lit(name), **rubin.sums(pl.col("value")))
        for name, value in values.items()
    )


def what_if(sums: pl.DataFrame, confidence: float) -> pl.DataFrame:
    """The share shut out and the risk that remains: in all, and by year, segment and state."""
    groups = {"all": pl.lit("all"), **{name: pl.col(name).cast(pl.String) for name in _GROUPS}}
    draws = (
        pl.concat(sums.with_columns(by=pl.lit(by), group=group) for by, group in groups.items())
        .drop_nulls("group")
        .group_by(*_KEY, "measure", "imputation")
        .agg(pl.col("loans", "^w.*$").sum())
        .filter(pl.col("w") > 0)
        .with_columns(**rubin.mean_of_sums())
    )
    pooled = rubin.pooled_interval(draws, [*_KEY, "measure"], confidence)
    result = draws.filter(measure="shut_out", imputation=1).select(*_KEY, "loans")
    for name in _MEASURES:
        ends = {
            f"{name}_{end}": pl.col(end).clip(0, 1)
            for end in ("low", "high")
            if "baseline" not in name
        }
        figures = pooled.filter(measure=name).select(*_KEY, pl.col("value").alias(name), **ends)
        result = result.join(figures, on=_KEY, how="left")
    return result.sort(_KEY)
