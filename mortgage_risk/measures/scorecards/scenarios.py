"""What each scorecard assumes of the three years after a loan is made."""

from collections.abc import Iterator, Sequence

import polars as pl

from mortgage_risk.measures.scorecards.model import YEARS
from mortgage_risk.measures.scorecards.settings import ScorecardSettings
from mortgage_risk.measures.scorecards.tables import SCORECARD_SCENARIOS
from mortgage_risk.measures.supervisory_scenarios import supervisory_scenarios

CYCLE, STRESS = "through_the_cycle", "stress"
_PAPERS_SCENARIO = "severely_adverse_2014"


def scenarios(files: Sequence[pl.DataFrame], settings: ScorecardSettings) -> pl.DataFrame:
    """The paper's two, and one for each Federal Reserve scenario that has its historic file."""
    # A name ends in its year, and so the latest scenarios come last.
    by_name = dict(_supervisory_paths(files))
    names = sorted(by_name, key=lambda name: (name[-4:], name))
    supervisory = {name: by_name[name] for name in names}
    cycle = _path(
        house_prices=[(1 + settings.cycle_price_growth) ** year - 1 for year in YEARS],
        unemployment=[settings.cycle_unemployment] * len(YEARS),
        rate_change=[0.0] * len(YEARS),
        origin="The paper's long-run averages, or your settings.",
    )
    # The paper prints the stress path of prices only.
    is_papers = settings.stress_prices == ScorecardSettings().stress_prices
    prices = "Prices are the paper's." if is_papers else "Prices are your setting."
    stress = _path(
        house_prices=settings.stress_prices,
        unemployment=settings.stress_unemployment,
        rate_change=settings.stress_rate_changes,
        origin=f"{prices} Unemployment and rates are our assumption, or your settings.",
    )
    # Another year's rates and unemployment belong with that year's prices.
    if papers := next((name for name in supervisory if name.endswith(_PAPERS_SCENARIO)), None):
        origin = f"{prices} The rest is {papers}."
        stress = supervisory[papers].with_columns(stress["house_prices"], origin=pl.lit(origin))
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
    house_prices: Sequence[float],
    unemployment: Sequence[float],
    rate_change: Sequence[float],
    origin: str,
) -> pl.DataFrame:
    columns = {
        "years": YEARS,
        "house_prices": house_prices,
        "unemployment": unemployment,
        "rate_change": rate_change,
        "origin": origin,
    }
    return pl.DataFrame(columns, strict=False)


def _supervisory_paths(files: Sequence[pl.DataFrame]) -> Iterator[tuple[str, pl.DataFrame]]:
    for name, rows, start in supervisory_scenarios(files):
        first_day = rows["day"].head(1)
        year_ends = [first_day.dt.offset_by(f"{12 * n - 3}mo").item() for n in YEARS]
        path = rows.filter(pl.col("day").is_in(year_ends)).drop_nulls()
        if start and path.height == len(YEARS):
            scenario = _path(
                house_prices=(path["house_prices"] / start["house_prices"] - 1).to_list(),
                unemployment=path["unemployment"].to_list(),
                rate_change=(path["mortgage_rate"] - start["mortgage_rate"]).to_list(),
                origin="The Federal Reserve's scenario file.",
            )
            yield name, scenario
