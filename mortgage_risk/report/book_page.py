"""Gathers what the page of `score --report` shows: a lender's book against the market."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import polars as pl

from mortgage_risk.evidence.scope import ON_REFERENCE
from mortgage_risk.evidence.table_fits import BORROWS
from mortgage_risk.loans.coverage import LOANS_EXCLUDED
from mortgage_risk.measures.smooth_rate.rating import SMOOTH_RATE, caveats_of
from mortgage_risk.questions.book_against_market import Benchmark, Comparison, taken_together
from mortgage_risk.questions.factors_as_read import Factor, has_purposes
from mortgage_risk.questions.seasoning import AS_OF_ORIGINATION
from mortgage_risk.report import book_charts, wording
from mortgage_risk.report.book_charts import BAND_ENDS, title_of
from mortgage_risk.report.findings.ranking import Finding
from mortgage_risk.report.headlines import MEASURES
from mortgage_risk.report.method import Method
from mortgage_risk.report.provenance import Inputs
from mortgage_risk.report.rendering import render_page
from mortgage_risk.report.wording import counted, periods_in_words
from mortgage_risk.summary.vocabulary import HCAI, STRESSED_RATE
from mortgage_risk.vocabulary.codes import NSMO_NOTICE, REFERENCE
from mortgage_risk.vocabulary.loan_terms import IS_LONG_TERM
from mortgage_risk.vocabulary.phrases import in_words

_LISTED_LOANS = 10
_ALIKE = 0.05  # a book within this share of the benchmark's risk is about as risky
_TOP = 0.1  # the share of the benchmark's loans that count as its riskiest
_FEATURES = {
    "adjustable rate": pl.col("rate_type") == "adjustable",
    "low documentation": pl.col("documentation") == "low",
    "interest-only": pl.col("interest_only"),
    "growing balance": pl.col("negative_amortization"),
    "balloon payment": pl.col("balloon"),
    "prepayment penalty": pl.col("prepayment_penalty"),
    "term over 30 years": IS_LONG_TERM,
    "investor": pl.col("occupancy") == "investor",
    "second home": pl.col("occupancy") == "second_home",
}


@dataclass(frozen=True)
class ScoredBook:
    name: str
    every_loan: pl.DataFrame  # with the excluded ones, and with their scores and `reason`
    loans: pl.DataFrame  # the `kept` ones of `ScoredLoans`
    comparisons: Sequence[Comparison]
    warnings: Sequence[str]
    simulated: bool
    factors: Sequence[Factor] = ()
    assumptions: Sequence[str] = ()  # those that are not among the warnings

    @property
    def size(self) -> int:
        return self.every_loan.height


def render(book: ScoredBook, method: Method, inputs: Inputs) -> str:
    least_loans = method.settings.evidence.min_effective_loans
    levels = [one.nation for one in book.comparisons if one.nation]
    return render_page(
        "book.html",
        book_charts.sections([one for one in book.comparisons if not one.is_withheld]),
        book.simulated,
        method,
        on_every_download=[*book.warnings, *book.assumptions],
        inputs=inputs,
        book=book,
        span=_span(book.every_loan["origination_date"]),
        findings=list(_findings(book.comparisons, method, has_purposes(book.factors))),
        assumed=_assumed(book.factors),
        figures=[(title_of(one), MEASURES[one.measure], one) for one in book.comparisons],
        limits=list(_limits(book, least_loans)),
        riskiest=list(_riskiest(book.every_loan)),
        periods_in_words=periods_in_words,
        caveats_of=caveats_of,
        notice=NSMO_NOTICE if any(level.is_surveyed for level in levels) else "",
    )


def _span(dates: pl.Series) -> str:
    months = dates.drop_nulls().unique().sort().dt.strftime("%B %Y").unique(maintain_order=True)
    if months.len() < 2:
        return "".join(f", made in {month}" for month in months)
    return f", made between {months[0]} and {months[-1]}"


def _assumed(factors: Sequence[Factor]) -> str:
    names = [one.name[0].lower() + one.name[1:] for one in factors if one.is_assumed]
    return in_words(names) if names else ""


def _findings(
    comparisons: Sequence[Comparison], method: Method, knows_purposes: bool
) -> Iterator[Finding]:
    """On the measure that rates most loans, over every purpose. The overall answer is first."""
    informed = [one for one in comparisons if one.is_informed]

    def rated_loans(name: str) -> int:
        return sum(one.cells.height for one in informed if one.measure == name and one.benchmark)

    name = max((STRESSED_RATE, HCAI), key=rated_loans)  # the first tells loans apart better
    of_measure = [one for one in informed if one.measure == name]
    by_purpose = {one.purpose: one.benchmark for one in of_measure if one.benchmark}
    if not by_purpose:
        return
    whole, measure = taken_together(list(by_purpose.values())), MEASURES[name]
    level, gap, loans = whole.level, whole.gap, whole.book_cells.height
    scope = f"The benchmark: {level.scope} ({periods_in_words(level.periods)})"
    purposes = [wording.PURPOSES[purpose].lower() for purpose in by_purpose]
    unmatched = [group for one in of_measure for group in one.unmatched]
    kinds = in_words(whole.book_cells["kind"].unique().sort())
    noun = f"rated {purposes[0]} loan" if len(purposes) == 1 and knows_purposes else "rated loan"
    count = sum(group.loans for group in unmatched)
    subject = (
        f"Of the book's {counted(loans + count, noun)}, the {counted(loans, f'{kinds} loan')} "
        "with a benchmark"
        if count
        else f"The book's {counted(loans, noun)}"
    )
    fate = (
        "be expected to fall 90 days behind"
        if name == HCAI
        else f"default in a repeat of {method.crisis}"
    )
    verdict = f"{'is' if loans == 1 else 'are'} {_standing(whole)} the benchmark's"
    if level.is_other_time:
        verdict = "can be set only against another time's loans, so there is no verdict"
    taken_as = "" if knows_purposes else f" They are taken to be {in_words(purposes)} loans."
    risk = sum(group.loans * group.risk for group in unmatched) / max(count, 1)
    overall = measure.percent((count * risk + loans * whole.book_risk) / (count + loans))
    yield Finding(
        f"{subject} {verdict}.",
        f"On average, {measure.percent(whole.book_risk)} of loans like them would {fate}, against "
        f"{measure.percent(level.risk)} for loans of the same kind and purpose.{taken_as}"
        + (f" For all {loans + count:,} it is {overall}." if count else ""),
        scope,
    )
    if count:
        names = in_words(sorted({group.kind for group in unmatched}))
        yield Finding(
            f"The other {counted(count, f'{names} loan')} {'has' if count == 1 else 'have'} "
            "no like benchmark.",
            f"Their rate is {measure.percent(risk)}. The benchmark has no loans of their kind and "
            "time, so the other findings leave them out.",
            scope,
        )
    if len(purposes) > 1 and not level.is_other_time:
        pairs = list(zip(purposes, by_purpose.values(), strict=True))
        is_shared = {_standing(one) for _, one in pairs} == {_standing(whole)}
        yield Finding(
            "That holds for each purpose." if is_shared else "The answer differs by purpose.",
            " ".join(
                f"For its {counted(one.book_cells.height, f'{purpose} loan')}, it is "
                f"{measure.percent(one.book_risk)} against {measure.percent(one.level.risk)}."
                for purpose, one in pairs
            ),
            scope,
        )

    if not _is_alike(whole):
        parts = whole.parts.sort(pl.col("contribution") * gap, descending=True)
        (factor, part), (other, offset) = parts[[0, -1]].rows()
        against = (
            f" {wording.FACTORS[other]} pull the other way, by {measure.points(offset)} points."
            if offset * gap < 0 and abs(offset) > _ALIKE * abs(gap)
            else ""
        )
        is_named = factor == "product" or (against and other == "product")
        yield Finding(
            f"The largest cause is {wording.FACTORS[factor].lower()}.",
            f"That accounts for {measure.points(part)} points, in a difference of "
            f"{measure.points(gap)}.{against}{f' {wording.LOAN_FEATURES}' if is_named else ''}",
            scope,
        )

    percent = min(BAND_ENDS[name], key=lambda end: abs(_share_from(end, whole.cells) - _TOP))
    share = _share_from(percent, whole.book_cells)
    yield Finding(
        f"High-risk loans are {share:.0%} of the loans compared, and "
        f"{_share_from(percent, whole.cells):.0%} of the benchmark's.",
        f"They are the ones with a chance of default of {percent}% or more. The book has "
        f"{f'{round(share * loans):,}' if share else 'none'}.",
        scope,
    )


def _is_alike(benchmark: Benchmark) -> bool:
    return abs(benchmark.gap) <= _ALIKE * benchmark.level.risk


def _standing(benchmark: Benchmark) -> str:
    if _is_alike(benchmark):
        return "about as risky as"
    return "riskier than" if benchmark.gap > 0 else "safer than"


def _share_from(percent: int, cells: pl.DataFrame) -> float:
    """The share of the loans in the chart's bands from this risk up."""
    weight = pl.col("weight")
    is_in = book_charts.RISK_PERCENT.ge(percent)
    return float(cells.select(weight.filter(is_in).sum() / weight.sum()).item())


def _limits(book: ScoredBook, least_loans: int) -> Iterator[str]:
    loans = book.loans
    yield (
        "Each loan is given the default rate of past loans with the same credit score, "
        "loan-to-value ratio, debt-to-income ratio and features. Each counts once, whatever its "
        "size. How the book's own loans have performed is not used."
    )
    yield AS_OF_ORIGINATION
    if book.size < least_loans:
        yield (
            f"The book has only {counted(book.size, 'loan')}. One more could move the "
            "figures a lot, so they say little of how the lender lends."
        )
    if excluded := book.size - loans.height:
        yield LOANS_EXCLUDED(loans=excluded).text
    unrated = loans.filter(pl.col(STRESSED_RATE).is_null())
    needed = pl.col("credit_score", "cltv", "dti", "purpose", "rate_type", "term_months", "segment")
    is_incomplete = pl.any_horizontal(needed.is_null())
    if count := unrated.filter(is_incomplete).height:
        yield (
            f"There is no stressed default rate for {counted(count, 'loan')}, for lack of a "
            "value that it needs. The HCAI takes the market's average for a missing credit score, "
            "loan-to-value ratio or debt-to-income ratio."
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
    if any(one.benchmark for one in book.comparisons):
        yield (
            "Each loan is set against loans of its purpose, of its kind (conventional, FHA, VA, "
            "rural or private-label) and of its year, or the nearest within two years. A "
            "book that is too new for that is set against the latest loans, with no verdict. The "
            "whole market has every kind, so no finding rests on it."
        )
    if any(
        one.benchmark and set(one.benchmark.cells["channel"]) == {"enterprise"}
        for one in book.comparisons
    ):
        yield (
            "The benchmark has only loans that Fannie Mae or Freddie Mac bought. Their public "
            "files have no jumbo loans, and few or none with an adjustable rate or a risky feature."
        )


def _riskiest(loans: pl.DataFrame) -> Iterator[tuple[str, list[dict[str, object]]]]:
    """By the smooth rate, and then the loans that have none, such as junior liens."""
    features = (pl.when(has).then(pl.lit(name)) for name, has in _FEATURES.items())
    kind = pl.concat_str(
        pl.col("purpose").replace(wording.PURPOSES), *features, separator=", ", ignore_nulls=True
    )
    has_rate = pl.col(SMOOTH_RATE).is_not_null()
    for title, is_listed, risk in (
        ("By the smooth stressed rate", has_rate, [pl.col(SMOOTH_RATE)]),
        (
            "Not rated and perhaps riskier still, from the lowest credit score",
            ~has_rate,
            [-pl.col("credit_score"), pl.col("cltv")],
        ),
    ):
        ranked = (
            loans.lazy()
            .filter(is_listed)
            .sort(risk, descending=True, nulls_last=True, maintain_order=True)
        )
        listed = ranked.head(_LISTED_LOANS).with_columns(kind=kind).collect()
        if count := loans.select(is_listed.sum()).item():
            yield f"{title} ({listed.height} of {count:,})", listed.to_dicts()
