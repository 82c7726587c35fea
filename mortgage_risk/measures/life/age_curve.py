"""The ages whose effects a run's loans can show, and the curve beyond them."""

import math

import polars as pl

from mortgage_risk.measures.life.expected import age_at
from mortgage_risk.measures.life.model import LifeModel, shipped_model
from mortgage_risk.measures.life.terms import AGE_BANDS, AGES, BASE_AGE
from mortgage_risk.vocabulary.notices import Notice, NoticeKind, Severity

# The age in months at which each band ends. The last has no end, so it is judged by its first year.
_ENDS = dict(zip(AGES, (*AGE_BANDS[1:], AGE_BANDS[-1] + 12), strict=True))
_STARTS = dict(zip(AGES, AGE_BANDS, strict=True))
_FAR = 3  # times the assumed odds, or that fraction of them

AGES_CONTINUED = NoticeKind(
    "ages_continued",
    Severity.NOTE,
    "Too few of those loans lived long enough to show the effect of age from {months} months on, "
    "so it continues from there in the shape of the shipped curves.",
)
FAR_AGE_CURVE = NoticeKind(
    "far_age_curve",
    Severity.WARNING,
    "In the life model that was fitted on your histories, the odds of default from {months} months "
    "of age are {fitted:.2f} times those of the third year, where the shipped model assumes "
    "{assumed:.2f}. Check that the histories follow sound loans for as long as those that default.",
)


def seen_ages(loans: pl.DataFrame, least: int) -> list[str]:
    """The bands in whose last quarter the `least` number of loans `with_dated_ends` are at risk.

    A band in which the loans run out shows only its stragglers, who may be those about to default.
    Effects are measured against the base, so none is seen without it.
    """
    entry = age_at("as_of")
    leaves = entry + 3 * pl.col("quarters")
    at_risk = loans.select(**{age: ((entry < e) & (leaves >= e)).sum() for age, e in _ENDS.items()})
    seen = [age for age in AGES if at_risk[age].item() >= max(least, 1)]
    return seen if BASE_AGE in seen else []


def followed_within(loans: pl.DataFrame, seen: list[str]) -> pl.DataFrame:
    """Loans that outlive the last band `seen` leave the fit at its end, with neither outcome."""
    if not _later(seen):
        return loans
    most, quarters = (_ENDS[seen[-1]] - age_at("as_of")) // 3, pl.col("quarters")
    return loans.with_columns(
        quarters=pl.min_horizontal(quarters, most),
        may_outlast=pl.col("may_outlast") | (quarters > most),
    )


def continued(coefficients: pl.DataFrame, seen: list[str]) -> pl.DataFrame:
    """The later bands, which have their shipped values, move as far as the last band `seen` did."""
    if not (later := _later(seen)):
        return coefficients
    last = _beside_shipped(coefficients).filter(term=seen[-1])
    moves = dict(last.select("outcome", pl.col("coefficient") - pl.col("shipped")).rows())
    move = pl.col("outcome").replace_strict(moves, default=0.0, return_dtype=pl.Float64)
    is_later = pl.col("term").is_in(later)
    return coefficients.with_columns(
        coefficient=pl.col("coefficient") + move * is_later,
        basis=pl.when(is_later).then(pl.lit("continued")).otherwise("basis"),
    )


def age_notices(model: LifeModel) -> list[Notice]:
    """Where a run's own curve stops being fitted, and where it is farthest from the assumed one."""
    ages = _beside_shipped(model.coefficients).filter(pl.col("term").is_in(AGES), outcome="default")
    notices = []
    if later := ages.filter(basis="continued")["term"].to_list():
        notices.append(AGES_CONTINUED(months=min(_STARTS[age] for age in later)))
    gap = (pl.col("coefficient") - pl.col("shipped")).abs()
    # Hardly any loan can default in the first band, so a ratio of its odds means little.
    far = ages.filter(gap > math.log(_FAR), pl.col("term") != AGES[0], basis="fitted")
    for age, own, shipped in far.top_k(1, by=gap)["term", "coefficient", "shipped"].rows():
        notices.append(
            FAR_AGE_CURVE(months=_STARTS[age], fitted=math.exp(own), assumed=math.exp(shipped))
        )
    return notices


def _later(seen: list[str]) -> tuple[str, ...]:
    return AGES[AGES.index(seen[-1]) + 1 :] if seen else ()


def _beside_shipped(coefficients: pl.DataFrame) -> pl.DataFrame:
    shipped = shipped_model().coefficients.select("outcome", "term", shipped="coefficient")
    return coefficients.join(shipped, on=["outcome", "term"])
