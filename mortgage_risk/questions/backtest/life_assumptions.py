"""What the life model had to assume about the tested loans, in words."""

from collections.abc import Iterator
from datetime import date

import polars as pl

from mortgage_risk.measures.life.paths import PRICE_GROWTH, Paths, month_of, path_month
from mortgage_risk.measures.life.published import shipped_series
from mortgage_risk.questions.backtest.tested_loans import moves_much
from mortgage_risk.vocabulary.phrases import in_words, years_in_words

# What `Paths` takes to follow each series' end.
_AFTERWARDS = {
    "house_prices": f"house prices ({{:mid-%Y}}, then {PRICE_GROWTH:.0%} growth a year)",
    "unemployment": "unemployment ({:%B %Y}, then a return to its median)",
    "mortgage_rate": "mortgage rates ({:%B %Y}, then no change)",
}


def forbearance_both_ways(chances: pl.DataFrame, is_counted: bool) -> Iterator[str]:
    """Of each loan's `year`, and its chance with forbearance `counted` and `left_out`."""
    chances = chances.drop_nulls()
    counted, left_out = pl.col("counted").mean(), pl.col("left_out").mean()
    is_moved = moves_much(counted, left_out) if is_counted else moves_much(left_out, counted)
    moved = chances.filter(is_moved.over("year"))
    if moved.is_empty():
        return
    parts = {f"the loans of {years_in_words(moved['year'].unique())}": moved}
    if moved.height < chances.height and chances.select(is_moved).item():
        parts["all the loans"] = chances
    figures = (
        f"{own.select(counted).item():.2%} with it and {own.select(left_out).item():.2%} without "
        f"for {which}"
        for which, own in parts.items()
    )
    yield (
        f"The outcomes are taken to {'count' if is_counted else 'leave out'} months late in the "
        "forbearance of 2020-21, so the life model does too. It predicts "
        f"{', and '.join(figures)}. If they {'leave it out' if is_counted else 'count it'}, "
        f"judge by the figure {'without' if is_counted else 'with'} it."
    )


def past_the_series(loans: pl.DataFrame, paths: Paths, own: pl.DataFrame | None) -> Iterator[str]:
    """The loans are seen to an age of `months`. `own` are the series that a data folder has."""
    areas = ["US", *pl.concat(paths.places["cbsa", "zip3", "state"]).drop_nulls().unique()]
    known = pl.concat(
        one.select("series", "area", "day") for one in (shipped_series(), own) if one is not None
    )
    # The nation's prices and unemployment are the means of the states'.
    if "US" not in paths.places["state"]:
        known = known.filter(pl.col("area").is_in(areas))
    ends = dict(known.group_by("series").agg(pl.col("day").max()).rows())
    ends["house_prices"] = date(ends["house_prices"].year, 7, 1)  # which a year's index stands for
    through = loans.select(path_month("origination_date") + pl.col("months")).to_series()
    later = {name: (through > month_of(ends[name])).sum() for name in _AFTERWARDS}
    if passed := [words.format(ends[name]) for name, words in _AFTERWARDS.items() if later[name]]:
        yield (
            f"{max(later.values()):,} loans are followed past the end of the life model's "
            f"{in_words(passed)}. For those months it forecasts. Newer series in a data folder "
            "would take their place."
        )


def coarse_prices(loans: pl.DataFrame, paths: Paths) -> Iterator[str]:
    areas = paths.places["price_area"].gather(paths.rows(loans)[0])
    kinds = {"state": "by state only", "nation": "the nation's"}
    counts = {words: (areas == kind).sum() for kind, words in kinds.items()}
    if said := [f"{words} for {count:,} loans" for words, count in counts.items() if count]:
        yield f"The life model's house prices are {in_words(said)}."
