"""Runs a holding, and sets each published figure against the truth for the scope that it states."""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import cache
from pathlib import Path
from typing import Any

import polars as pl
from publishing import published

from mortgage_risk.api import Results
from mortgage_risk.config.data_folder import DataFolder
from mortgage_risk.demo.economy_files import write_economy
from trial.cuts import Holding, cut, write
from trial.nation import with_risks
from trial.reading import Reader
from trial.stock import MONTHS, true_stock

NEAR = 0.10  # of the truth
CHANCE = 0.05  # of figures may lie outside their intervals
_Z = 1.96
# The further models are not judged, so they are made as cheap as they can be.
_SETTINGS = (
    "[analyses]\nforest_trees = 1\ntree_folds = 2\nsample_loans = 1000\n[run]\nworkers = 1\n"
    # Those are of real loans, and so cannot give a simulated market's rates.
    "[stressed_default]\nreference_tables = false\n"
)


@dataclass(frozen=True)
class Figure:
    """`query` gives `period`, `part`, `value`, and perhaps `low`, `high` and `state`."""

    name: str
    query: str
    truth: pl.Expr  # of a true loan
    loaded: pl.Expr  # of a published loan


def _figures() -> Iterator[Figure]:
    for table, period in (("hcai", "quarter"), ("hcai_by_year", "year")):
        query = (
            f"SELECT *, {period} AS period, channel AS part, total_risk AS value, "
            f"total_risk_low AS low, total_risk_high AS high FROM {table} "
            "WHERE lookup = 'published' AND scenario = 'weighted'"
        )
        yield Figure(table, query, pl.col("hcai"), pl.col("hcai"))
    yearly = "SELECT *, year AS period, segment AS part"
    query = f"{yearly}, rate AS value, rate_low AS low, rate_high AS high FROM stressed_default"
    yield Figure("stressed_default", query, pl.col("stressed"), pl.col("stressed_default_rate"))
    for flag in ("defaulted_90", "defaulted_180"):
        for truth, rows in ((flag, "lifetime IS NOT false"), (f"{flag}_so_far", "NOT lifetime")):
            query = f"{yearly}, {flag} AS value FROM vintage_defaults WHERE {rows}"
            yield Figure("vintage_defaults", query, pl.col(truth), pl.col(flag))
    factors = {name: pl.col(name) for name in ("credit_score", "cltv", "dti")}
    factors["low_score_share"] = pl.col("credit_score") < 660
    factors["low_documentation_share"] = pl.col("documentation") == "low"
    for name, value in factors.items():
        query = (
            f"{yearly} FROM risk_factors WHERE variable = '{name}' AND score_group = 'all' "
            "AND segment NOT IN ('jumbo', 'private_conforming')"
        )
        yield Figure("risk_factors", query, value, value)
    query = (
        "SELECT *, year AS period, area AS part, nullif(area, 'US') AS state, cltv AS value "
        "FROM local_risk WHERE area IN ('US', 'CA', 'TX', 'FL', 'NY', 'OH', 'IL')"
    )
    yield Figure("local_risk", query, pl.col("cltv"), pl.col("cltv"))


def try_holding(seed: int, folder: Path) -> pl.DataFrame:
    """A row for each figure of one holding, with its `truth` and its `verdict`."""
    holding = write_holding(seed, folder)
    return judge(holding, published(DataFolder(folder))).with_columns(
        seed=seed, cuts=pl.lit(", ".join(holding.cuts))
    )


def write_holding(seed: int, folder: Path) -> Holding:
    holding = cut(seed)
    write(holding, folder / "raw")
    write_economy(folder / "raw")
    (folder / "settings.toml").write_text(_SETTINGS, encoding="utf-8")
    return holding


def judge(holding: Holding, results: Results) -> pl.DataFrame:
    loaded = results.query("SELECT *, origination_quarter AS quarter FROM loans")
    own_tables = results.query("SELECT DISTINCT segment FROM default_models")["segment"].to_list()
    reader = Reader(holding, loaded)

    @cache
    def described(scope: str, period: str, state: str | None) -> pl.DataFrame:
        borrows = ~pl.col("segment").is_in(own_tables) & ("are rated like" in scope)
        return with_risks(reader.loans(scope, period, state), borrows)

    rows = []
    for figure in _figures():
        for row in results.query(figure.query).iter_rows(named=True):
            loans = described(row["scope"], str(row["period"]), row.get("state"))
            rows.append(_compared(figure, row, loans, loaded))
    rows += _outstanding(holding, results)
    value, truth = pl.col("value"), pl.col("truth")
    return pl.DataFrame(rows, infer_schema_length=None).with_columns(
        verdict=pl.when(value.is_null() & _is_near(pl.col("plain_mean")))
        .then(pl.lit("withheld without need"))
        .when(value.is_null())
        .then(pl.lit("withheld"))
        .when(_is_near(value) | truth.is_between("low", "high"))
        .then(pl.lit("right"))
        .otherwise(pl.lit("wrong"))
    )


def _outstanding(holding: Holding, results: Results) -> Iterator[dict[str, Any]]:
    series = results.query(
        "SELECT *, quarter AS period, investor AS part, default_probability AS value "
        "FROM outstanding_risk WHERE basis = 'published'"
    )
    risk = pl.col("default_probability")
    for row in series.filter(pl.col("quarter").is_in(list(MONTHS))).iter_rows(named=True):
        loans = true_stock(holding, row["scope"], row["quarter"])
        held = pl.concat(one.loans.select("number") for one in holding.sources)
        plain_mean, _ = _mean_and_spread(loans.join(held, on="number"), risk)
        yield _against_truth("outstanding_risk", row, loans, risk) | {"plain_mean": plain_mean}


def _is_near(value: pl.Expr) -> pl.Expr:
    return (value - pl.col("truth")).abs() <= NEAR * pl.col("truth") + 1e-12


def _compared(
    figure: Figure, row: dict[str, Any], loans: pl.DataFrame, loaded: pl.DataFrame
) -> dict[str, Any]:
    held = loaded.filter(
        pl.col("quarter").str.starts_with(str(row["period"])),
        pl.col("source").is_in(loans["source"].unique().implode()),
        pl.col("state") == row["state"] if row.get("state") else pl.lit(True),
    )
    if "; only the " in row["scope"]:
        loans = _narrowed(loans, held, figure, row["scope"])
    counted = held if held["weight"].sum() else held.with_columns(weight=1.0)
    plain_mean, _ = _mean_and_spread(counted, figure.loaded)
    return _against_truth(figure.name, row, loans, figure.truth) | {"plain_mean": plain_mean}


def _against_truth(
    name: str, row: dict[str, Any], loans: pl.DataFrame, true_value: pl.Expr
) -> dict[str, Any]:
    truth, spread = _mean_and_spread(loans, true_value)
    # A figure with no interval of its own is given the one that its effective loans imply.
    half = _Z * (spread or 0) / (row["effective_loans"] or 1) ** 0.5
    value = row["value"]
    low, high = (
        (None, None)
        if value is None
        else (row.get("low", value - half), row.get("high", value + half))
    )
    return {
        "figure": name,
        "of": row.get("variable", true_value.meta.output_name()),
        **{key: str(row[key]) for key in ("period", "part", "scope")},
        **{"value": value, "low": low, "high": high, "truth": truth, "withheld": row["withheld"]},
    }


def _narrowed(loans: pl.DataFrame, held: pl.DataFrame, figure: Figure, scope: str) -> pl.DataFrame:
    """The loans like those held that have the figure: of the same source and kind of product."""
    kind = ["source"]
    has_figure = figure.loaded.is_not_null()
    if "can be rated" in scope:
        true_kinds = loans.select("loan_id", "rate_type", "documentation", "interest_only")
        kind += true_kinds.columns[1:]
        held = held.select("source", "loan_id", "stressed_default_rate").join(
            true_kinds, on="loan_id"
        )
    shares = held.group_by(kind).agg(share=has_figure.mean())
    return loans.join(shares, on=kind).with_columns(pl.col("weight") * pl.col("share"))


def _mean_and_spread(loans: pl.DataFrame, value: pl.Expr) -> tuple[float | None, float | None]:
    known = loans.select("weight", value=value.cast(pl.Float64)).drop_nulls()
    weight, values = pl.col("weight") / pl.col("weight").sum(), pl.col("value")
    mean = (weight * values).sum()
    if not known["weight"].sum():
        return None, None
    found = known.select(mean=mean, spread=(weight * (values - mean) ** 2).sum().sqrt())
    return found["mean"].item(), found["spread"].item()
