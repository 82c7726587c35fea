"""What each scorecard assumes of the three years after a loan is made."""

import re
from collections.abc import Iterator, Sequence

import polars as pl

from mortgage_risk.measures.scorecards.model import YEARS
from mortgage_risk.measures.scorecards.settings import ScorecardSettings
from mortgage_risk.measures.scorecards.tables import SCORECARD_SCENARIOS

CYCLE, STRESS = "through_the_cycle", "stress"
_HISTORY = "actual"


def scenarios(files: Sequence[pl.DataFrame], settings: ScorecardSettings) -> pl.DataFrame:
    """The paper's two, and one for each Federal Reserve scenario that has its historic file."""
    supervisory = dict(sorted(_supervisory(files), key=lambda found: found[0][-4:] + found[0]))
    growth = [(1 + settings.cycle_price_growth) ** n - 1 for n in YEARS]
    cycle = _path(
        growth, [settings.cycle_unemployment] * 3, [0.0] * 3, "The paper's long-run averages."
    )
    # The paper prints the stress path of prices only.
    stress = _path(
        settings.stress_prices,
        settings.stress_unemployment,
        settings.stress_rate_changes,
        "Prices are the paper's. Unemployment and rates are our assumption, or your settings.",
    )
    for name in [name for name in supervisory if "severely_adverse" in name][-1:]:
        stress = supervisory[name].with_columns(
            stress["house_prices"], origin=pl.lit(f"Prices are the paper's. The rest is {name}.")
        )
    paths = {CYCLE: cycle, STRESS: stress, **supervisory}
    return pl.concat(
        SCORECARD_SCENARIOS.conform(path.with_columns(scorecard=pl.lit(name)))
        for name, path in paths.items()
    )


def under(loans: pl.DataFrame, path: pl.DataFrame) -> pl.DataFrame:
    """The loans, as if the economy took one scenario's path."""
    names = ("house_prices", "unemployment", "rate_change")
    rows = path.iter_rows(named=True)
    return loans.with_columns(
        **{f"{name}_{row['years']}": row[name] for row in rows for name in names}
    )


def _path(
    prices: Sequence[float], jobless: Sequence[float], rates: Sequence[float], origin: str
) -> pl.DataFrame:
    columns = {"house_prices": prices, "unemployment": jobless, "rate_change": rates}
    return pl.DataFrame({"years": YEARS, **columns, "origin": origin}, strict=False)


def _supervisory(files: Sequence[pl.DataFrame]) -> Iterator[tuple[str, pl.DataFrame]]:
    is_history = pl.col("scenario").str.to_lowercase() == _HISTORY
    # Each year's index has its own base, so a scenario starts from the history that ends before it.
    endings = {
        row["day"]: row
        for f in files
        for row in f.filter(is_history).sort("day").tail(1).to_dicts()
    }
    for file in files:
        for (name,), rows in (
            file.filter(~is_history).sort("day").group_by("scenario", maintain_order=True)
        ):
            first = rows["day"].head(1)
            start = endings.get(first.dt.offset_by("-3mo").item())
            ends = [first.dt.offset_by(f"{12 * n - 3}mo").item() for n in YEARS]
            path = rows.filter(pl.col("day").is_in(ends)).drop_nulls()
            if start and None not in start.values() and path.height == len(YEARS):
                label = re.sub(r"[^a-z0-9]+", "_", f"{name} {first.item().year}".lower())
                yield (
                    label,
                    _path(
                        (path["house_prices"] / start["house_prices"] - 1).to_list(),
                        path["unemployment"].to_list(),
                        (path["mortgage_rate"] - start["mortgage_rate"]).to_list(),
                        "The Federal Reserve's scenario file.",
                    ),
                )
