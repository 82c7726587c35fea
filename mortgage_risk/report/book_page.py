"""Gathers what the page of `score --report` shows: a lender's book against the market."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import polars as pl

from mortgage_risk.evidence.scope import ON_REFERENCE
from mortgage_risk.evidence.table_fits import BORROWS
from mortgage_risk.loans.coverage import LOANS_EXCLUDED
from mortgage_risk.questions.book_against_market import Comparison
from mortgage_risk.report import book_charts, wording
from mortgage_risk.report.book_charts import title_of
from mortgage_risk.report.findings.figures import Finding
from mortgage_risk.report.headlines import MEASURES
from mortgage_risk.report.rendering import render_page
from mortgage_risk.report.wording import counted, period_in_words
from mortgage_risk.summary.vocabulary import HCAI, STRESSED_RATE
from mortgage_risk.vocabulary.codes import NSMO_NOTICE, REFERENCE

_LISTED_LOANS = 10
_ALIKE = 0.05  # a book within this share of the benchmark's risk is about as risky
_TOP = 0.1  # the share of the benchmark's loans that count as its riskiest
_DIGITS = 5  # of a risk, so that one at a threshold is not over it by a rounding error
_FEATURES = {
    "adjustable rate": pl.col("rate_type") == "adjustable",
    "low documentation": pl.col("documentation") == "low",
    "interest-only": pl.col("interest_only"),
    "growing balance": pl.col("negative_amortization"),
    "balloon payment": pl.col("balloon"),
    "prepayment penalty": pl.col("prepayment_penalty"),
    "term over 30 years": pl.col("term_months") > 360,
    "investor": pl.col("occupancy") == "investor",
    "second home": pl.col("occupancy") == "second_home",
}


@dataclass(frozen=True)
class ScoredBook:
    name: str
    size: int  # its loans, with the excluded ones
    loans: pl.DataFrame  # the `kept` ones of `ScoredLoans`
    comparisons: Sequence[Comparison]
    warnings: Sequence[str]
    simulated: bool


def render(book: ScoredBook, least_loans: int) -> str:
    """A book of under `least_loans` is said to be too small to judge a lender by."""
    levels = [one.nation for one in book.comparisons if one.nation]
    return render_page(
        "book.html",
        book_charts.sections([one for one in book.comparisons if not one.is_withheld]),
        book.simulated,
        book=book,
        span=_span(book.loans["origination_date"]),
        findings=list(_findings(book.comparisons)),
        figures=[(title_of(one), MEASURES[one.measure], one) for one in book.comparisons],
        limits=list(_limits(book, least_loans)),
        riskiest=list(_riskiest(book.loans)),
        period_in_words=period_in_words,
        notice=NSMO_NOTICE if any(level.is_surveyed for level in levels) else "",
    )


def _span(dates: pl.Series) -> str:
    months = dates.drop_nulls().sort().dt.strftime("%B %Y").unique(maintain_order=True)
    if months.len() < 2:
        return "".join(f", made in {month}" for month in months)
    return f", made between {months[0]} and {months[-1]}"


def _findings(comparisons: Sequence[Comparison]) -> Iterator[Finding]:
    """On the measure that rates most of the loans. The stressed rate tells them apart better."""
    compared = [one for one in comparisons if one.benchmark and one.is_informed]
    main = max(compared, key=lambda one: (one.cells.height, one.measure != HCAI), default=None)
    if not main or not main.benchmark:
        return
    level, measure = main.benchmark.level, MEASURES[main.measure]
    scope = f"The benchmark: {level.scope} ({period_in_words(level.period)})"
    purpose, gap = wording.PURPOSES[main.purpose].lower(), main.risk - level.risk
    is_alike = abs(gap) <= _ALIKE * level.risk
    standing = "about as risky as" if is_alike else "riskier than" if gap > 0 else "safer than"
    fate = (
        "be expected to fall 90 days behind"
        if main.measure == HCAI
        else "default in a repeat of the 2007 crisis"
    )
    yield Finding(
        f"The book's {counted(main.cells.height, f'rated {purpose} loan')} "
        f"{'is' if main.cells.height == 1 else 'are'} {standing} the benchmark's.",
        f"On average, {measure.percent(main.risk)} of loans like them would {fate}, against "
        f"{measure.percent(level.risk)}.{_whole_market(main)}",
        scope,
    )

    parts = main.benchmark.parts.sort(pl.col("contribution") * (gap or 1), descending=True)
    (factor, part), (other, offset) = parts.select("factor", "contribution")[[0, -1]].rows()
    if not is_alike:
        against = (
            f" {wording.FACTORS[other]} pull the other way, by {measure.points(offset)} points."
            if offset * gap < 0 and abs(offset) > _ALIKE * abs(gap)
            else ""
        )
        yield Finding(
            f"The largest cause is {wording.FACTORS[factor].lower()}.",
            f"That accounts for {measure.points(part)} points, in a difference of "
            f"{measure.points(gap)}.{against}",
            scope,
        )

    threshold, their_share = _riskiest_end(main.benchmark.cells)
    count = int((main.cells["weighted_risk"].round(_DIGITS) > threshold).sum())
    yield Finding(
        f"High-risk loans are {count / main.cells.height:.0%} of its rated {purpose} loans, and "
        f"{their_share:.0%} of the benchmark's.",
        f"They are the ones with a chance of default above {threshold:.1%}. The book has "
        f"{count:,}.",
        scope,
    )


def _whole_market(comparison: Comparison) -> str:
    if not (nation := comparison.nation):
        return ""
    figure = MEASURES[comparison.measure].percent(nation.risk)
    return f" For the whole market it was {figure} in {period_in_words(nation.period)}."


def _riskiest_end(cells: pl.DataFrame) -> tuple[float, float]:
    """A round risk that about `_TOP` of the loans exceed, and their exact share."""
    ranked = cells.select(
        risk=(pl.col("weighted_risk") / pl.col("weight")).round(_DIGITS),
        share=pl.col("weight") / pl.col("weight").sum(),
    ).sort("risk")
    threshold = round(ranked.filter(pl.col("share").cum_sum() >= 1 - _TOP)["risk"][0], 3)
    return threshold, float(ranked.filter(pl.col("risk") > threshold)["share"].sum())


def _limits(book: ScoredBook, least_loans: int) -> Iterator[str]:
    loans = book.loans
    yield (
        "Each loan is given the default rate of past loans with the same credit score, "
        "loan-to-value ratio, debt-to-income ratio and features. Each counts once, whatever its "
        "size. How the book's own loans have performed is not used."
    )
    if book.size < least_loans:
        yield (
            f"The book has only {counted(book.size, 'loan')}. One more could move the "
            "figures a lot, so they say little of how the lender lends."
        )
    if excluded := book.size - loans.height:
        yield LOANS_EXCLUDED(loans=excluded).text
    unrated = loans.filter(pl.col(STRESSED_RATE).is_null())
    is_incomplete = pl.any_horizontal(pl.col("credit_score", "cltv", "dti").is_null())
    if count := unrated.filter(is_incomplete).height:
        yield (
            f"There is no stressed default rate for {counted(count, 'loan')}, for lack of a "
            "credit score, loan-to-value ratio or debt-to-income ratio. The HCAI takes the "
            "market's average for what is missing."
        )
    if count := unrated.filter(~is_incomplete).height:
        yield (
            f"There is no stressed default rate for {counted(count, 'loan')} of a kind that the "
            "past loans lack, such as adjustable-rate loans. Those kinds tend to be riskier, so "
            "the book's average may be too low."
        )
    if REFERENCE in loans["table_segment"]:
        yield f"For the stressed default rate, loans are {ON_REFERENCE}."
    if borrowing := loans.filter(BORROWS).height:
        yield (
            f"{counted(borrowing, 'government-insured or private-label loan')} "
            f"{'is' if borrowing == 1 else 'are'} rated like Fannie Mae and Freddie Mac loans. "
            "That overstates the risk of VA loans."
        )
    benchmarks = [one.benchmark for one in book.comparisons if one.benchmark]
    if benchmarks and not any(benchmark.level.is_market for benchmark in benchmarks):
        only_enterprises = all(set(one.cells["channel"]) == {"enterprise"} for one in benchmarks)
        yield "The benchmark is not the whole market." + only_enterprises * (
            " Government-insured loans, in particular, are riskier than Fannie Mae's and Freddie "
            "Mac's."
        )


def _riskiest(loans: pl.DataFrame) -> Iterator[tuple[str, list[dict[str, object]]]]:
    """By the stressed rate, and then by the HCAI among those that have no such rate."""
    features = (pl.when(has).then(pl.lit(name)) for name, has in _FEATURES.items())
    described = loans.with_columns(
        kind=pl.concat_str(
            pl.col("purpose").replace(wording.PURPOSES),
            *features,
            separator=", ",
            ignore_nulls=True,
        )
    )
    has_rate = pl.col(STRESSED_RATE).is_not_null()
    for title, measure, rows in (
        ("By the stressed default rate", STRESSED_RATE, described.filter(has_rate)),
        ("By the HCAI, among the loans with no stressed rate", HCAI, described.filter(~has_rate)),
    ):
        ranked = rows.drop_nulls(measure).sort(measure, descending=True, maintain_order=True)
        if ranked.height:
            yield title, ranked.head(_LISTED_LOANS).to_dicts()
