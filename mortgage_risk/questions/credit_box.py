"""What if loans outside a credit box had not been made?"""

import polars as pl
from pydantic import Field

from mortgage_risk.config.toml_models import Model
from mortgage_risk.evidence import figures
from mortgage_risk.evidence.period_claims import pooled_scope
from mortgage_risk.evidence.settings import EvidenceSettings
from mortgage_risk.measures import rubin
from mortgage_risk.measures.aggregates import ratio
from mortgage_risk.measures.hcai.lookup_cells import is_risky
from mortgage_risk.measures.hcai.settings import HcaiSettings

_GROUPS = ("year", "segment", "state")
_KEY = ["purpose", "by", "group"]
_YEAR_KEY = ["year", "purpose", "segments"]
_UNRATED = "most of its loans have no stressed default rate: `coverage` says what to add"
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


def what_if(
    weighted: pl.DataFrame,
    pooled: pl.DataFrame,
    scopes: pl.DataFrame,
    box: CreditBox,
    confidence: float,
    settings: EvidenceSettings,
) -> pl.DataFrame:
    """The share shut out and the risk that remains: in all, and by year, segment and state.

    The sums are `weighted` for single years, and `pooled` on a scale that all the years share.
    A year that its `scopes` stop is left out of the figures that pool years.
    """
    stopped = pl.coalesce(
        figures.UNSUPPORTED,
        pl.when(box.min_credit_score is not None).then(figures.NO_SCORE_DONORS),
        pl.when(box.max_dti is not None).then(figures.NO_DTI_DONORS),
    )
    year_scopes = scopes.with_columns(stopped=stopped.drop_nulls().first().over(_YEAR_KEY))
    groups = {"all": pl.lit("all"), **{name: pl.col(name).cast(pl.String) for name in _GROUPS}}
    sums = (
        pl.concat(
            (weighted if by == "year" else pooled).with_columns(
                by=pl.lit(by), group=group, segments=group if by == "segment" else pl.lit("all")
            )
            for by, group in groups.items()
        )
        .drop_nulls("group")
        .with_columns(pl.col("year").cast(pl.Int32))
        .join(year_scopes.select(*_YEAR_KEY, "stopped").unique(), on=_YEAR_KEY, how="left")
    )
    is_usable = pl.col("stopped").is_null()
    sums = sums.filter(is_usable | ~is_usable.any().over(_KEY))
    rows = _mean_measures(sums, confidence).join(_group_scopes(sums, year_scopes), on=_KEY)
    return _supported(rows, settings).sort(_KEY)


def _group_scopes(sums: pl.DataFrame, year_scopes: pl.DataFrame) -> pl.DataFrame:
    """Each group's `scope` over the years that it has sums for, and why it is `stopped`, if so."""
    years = sums.select(*_KEY, "year", "segments").unique()
    rows = [
        (*key, pooled_scope(scopes.drop_nulls("scope")), scopes.sort("period")["stopped"][0])
        for key, scopes in years.join(year_scopes, on=_YEAR_KEY, how="left").group_by(_KEY)
    ]
    return pl.DataFrame(rows, dict.fromkeys([*_KEY, "scope", "stopped"], pl.String), orient="row")


def _mean_measures(sums: pl.DataFrame, confidence: float) -> pl.DataFrame:
    totals = sums.group_by(*_KEY, "measure", "imputation").agg(pl.col("loans", "^w.*$").sum())
    draws = totals.filter(pl.col("w") > 0).with_columns(**rubin.mean_of_sums())
    means = rubin.pooled_interval(draws, [*_KEY, "measure"], confidence)

    def mean(column: str, measure: str) -> pl.Expr:
        return pl.col(column).filter(measure=measure).mean()

    result = totals.group_by(_KEY).agg(
        loans=mean("loans", "shut_out").round().cast(pl.UInt32),
        scored_share=ratio(mean("w", "baseline_rate"), mean("w", "shut_out")),
        **{
            f"effective_{name}": figures.effective_loans(mean("w", name), mean("ww", name))
            for name in _MEASURES
        },
    )
    for name in _MEASURES:
        ends = () if name.startswith("baseline") else ("low", "high")
        interval = {f"{name}_{end}": pl.col(end).clip(0, 1) for end in ends}
        estimate = means.filter(measure=name).select(*_KEY, pl.col("value").alias(name), **interval)
        result = result.join(estimate, on=_KEY, how="left")
    return result


def _supported(rows: pl.DataFrame, settings: EvidenceSettings) -> pl.DataFrame:
    """Each risk rests on fewer loans than the row does, and is null where those are too few."""
    is_area = pl.col("by") == "state"
    least = pl.when(is_area).then(settings.min_area_loans).otherwise(settings.min_effective_loans)
    is_rated = pl.col("scored_share") >= settings.min_scored_share
    with_risks = rows.with_columns(
        *(
            pl.when(pl.col(f"effective_{name}") >= least, is_rated | ("rate" not in name)).then(
                pl.col(f"^{name}.*$")
            )
            for name in _MEASURES
        ),
        effective_loans="effective_shut_out",
        risks_withheld=pl.coalesce(
            pl.when(~is_rated.fill_null(False)).then(pl.lit(_UNRATED)),
            figures.too_few(least, pl.col("effective_remaining_rate")),
            # Only purchases have an HCAI.
            pl.when(purpose="purchase").then(
                figures.too_few(least, pl.col("effective_remaining_hcai"))
            ),
        ),
    )
    values = [column for column in rows.columns if column.startswith(_MEASURES)]
    supported = figures.withholding(with_risks, values, pl.col("stopped"), figures.too_few(least))
    return supported.select(
        *_KEY,
        "loans",
        *values,
        "scored_share",
        "scope",
        "effective_loans",
        "withheld",
        "risks_withheld",
    )
