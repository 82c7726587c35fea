"""The charts of a book against its benchmark."""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from itertools import pairwise

import polars as pl

from mortgage_risk.questions.book_against_market import Benchmark, Comparison, taken_together
from mortgage_risk.report import charts, wording
from mortgage_risk.report.charts import Chart, Choice, PageSection, Unit
from mortgage_risk.report.headlines import MEASURES
from mortgage_risk.summary.vocabulary import HCAI, STRESSED_RATE

BAND_ENDS = {HCAI: (1, 2, 4, 8, 16), STRESSED_RATE: (2, 5, 10, 20, 30)}  # in percent
# Of a cell. It is rounded so that one at a band's end is not under it by a rounding error.
RISK_PERCENT = (100 * pl.col("weighted_risk") / pl.col("weight")).round(6)
_FACTORS = {
    "credit_score": "Credit score",
    "cltv": "Combined loan-to-value ratio, in percent",
    "dti": "Debt-to-income ratio, in percent",
}
_SHARE = Unit("Percent of the rated loans", decimals=0)
_SOURCE = "the book and the benchmark's loans"


def title_of(comparison: Comparison) -> str:
    title = MEASURES[comparison.measure].title
    if comparison.measure == HCAI:
        return title
    return f"{title}: {wording.PURPOSES[comparison.purpose].lower()}"


def sections(comparisons: Sequence[Comparison]) -> list[PageSection]:
    if not comparisons:
        return []
    ranked = sorted(comparisons, key=_place)
    compared = [(one, one.benchmark) for one in ranked if one.benchmark]
    drawn = sorted([*_of_all_purposes(ranked), *ranked], key=_place)
    measure = Choice("Measure", "title", {title_of(one): title_of(one) for one in drawn})
    spread = charts.stacked(
        *(rows for one in drawn for rows in _shares(one, _risk_band(one.measure)))
    )
    spread_chart = Chart(
        "Loans by their chance of default",
        "bars",
        spread,
        _SHARE,
        _SOURCE,
        [measure],
        "Chance of default",
    )
    causes = []
    if compared:
        causes.append(
            Chart(
                "Each factor's part in the difference",
                "bars",
                charts.stacked(*(_parts(one, one.benchmark) for one in drawn if one.benchmark)),
                Unit("Percentage points by which it makes the book riskier", decimals=2, suffix=""),
                _SOURCE,
                [measure],
                label_name="Factor",
                note="The parts add up to the book's risk less the benchmark's. "
                + wording.LOAN_FEATURES,
            )
        )
    if mixes := [
        rows.with_columns(factor=pl.lit(factor), purpose=pl.lit(one.purpose))
        for one, _ in compared
        if one.measure == STRESSED_RATE
        for factor in _FACTORS
        for rows in _shares(one, _bucket(factor))
    ]:
        purposes = Choice(
            "Purpose", "purpose", {one.purpose: wording.PURPOSES[one.purpose] for one in ranked}
        )
        choices = [Choice("Factor", "factor", _FACTORS), purposes]
        causes.append(
            Chart(
                "Loans by risk factor",
                "bars",
                charts.stacked(*mixes),
                _SHARE,
                _SOURCE,
                choices,
                "Range",
            )
        )
    return [
        PageSection(
            "The spread of risk",
            "An average can hide a few very risky loans. This shows how many loans are at each "
            "level.",
            [spread_chart],
        ),
        PageSection(
            "What drives the difference",
            "The gap between the book and the benchmark is shared among the things in which their "
            "loans differ.",
            causes,
        ),
    ]


def _place(comparison: Comparison) -> tuple[int, bool]:
    """The measure that rates most loans comes first, as it does in the findings."""
    return -comparison.cells.height, comparison.measure == HCAI


def _of_all_purposes(comparisons: Sequence[Comparison]) -> list[Comparison]:
    """The stressed rate of the loans that the findings pool, if they have several purposes."""
    own = [one for one in comparisons if one.measure == STRESSED_RATE and one.is_informed]
    benchmarks = [one.benchmark for one in own if one.benchmark]
    if len(benchmarks) < 2:
        return []
    cells = pl.concat(one.cells for one in own)
    return [replace(own[0], purpose="all", cells=cells, benchmark=taken_together(benchmarks))]


def _risk_band(measure: str) -> pl.Expr:
    """Each cell's `place` among the bands, and the band's `label`."""
    ends = BAND_ENDS[measure]
    labels = [
        f"Under {ends[0]}%",
        *(f"{a}% to {b}%" for a, b in pairwise(ends)),
        f"{ends[-1]}% or more",
    ]
    place = pl.sum_horizontal(RISK_PERCENT.ge(end) for end in ends).cast(pl.Int32)
    return pl.struct(place=place, label=place.replace_strict(dict(enumerate(labels))))


def _bucket(factor: str) -> pl.Expr:
    bucket = pl.col(factor)
    return pl.struct(
        place=bucket.str.extract(r"(\d+)").cast(pl.Int32),
        label=wording.range_in_words(bucket),
    )


def _shares(comparison: Comparison, group: pl.Expr) -> Iterator[pl.DataFrame]:
    """The book's and the benchmark's shares of each `group` that either has."""
    sides = {"The book": (comparison.cells, "Its loans that have this rate")}
    if benchmark := comparison.benchmark:
        sides["The book"] = (benchmark.book_cells, "Its rated loans that have a benchmark")
        sides["The benchmark"] = (benchmark.cells, _described(benchmark))
    sums = {
        name: cells.group_by(group.alias("group")).agg(pl.col("weight").sum()).unnest("group")
        for name, (cells, _) in sides.items()
    }
    groups = pl.concat(sums.values()).select("place", "label").unique()
    for name, (_, scope) in sides.items():
        weight = pl.col("weight").fill_null(0)
        yield (
            groups.join(sums[name], on=["place", "label"], how="left")
            .sort("place")
            .select(
                "label",
                title=pl.lit(title_of(comparison)),
                series=pl.lit(name),
                value=weight / weight.sum(),
                loans=weight.cast(pl.Int64) if name == "The book" else pl.lit(None, pl.Int64),
                scope=pl.lit(scope),
            )
        )


def _parts(comparison: Comparison, benchmark: Benchmark) -> pl.DataFrame:
    varying = benchmark.parts.filter(pl.col("contribution").abs() > 1e-9)
    return charts.named(varying, "factor", wording.FACTORS, "label").select(
        "label",
        title=pl.lit(title_of(comparison)),
        value="contribution",
        scope=pl.lit(f"The book, against this benchmark: {_described(benchmark)}"),
    )


def _described(benchmark: Benchmark) -> str:
    return f"{benchmark.level.scope} ({wording.periods_in_words(benchmark.level.periods)})"
