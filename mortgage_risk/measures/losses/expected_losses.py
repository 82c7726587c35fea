"""Each loan's expected loss under some scenarios.

It is the sum, over quarters, of the chance of default, times the chance that a default ends in a
sale, times the balance and the severity. A loss counts in the year of its default, undiscounted.
"""

from collections.abc import Iterator, Sequence
from concurrent.futures import ThreadPoolExecutor
from datetime import date
from functools import partial
from multiprocessing import cpu_count
from typing import NamedTuple

import numpy as np
import polars as pl
from threadpoolctl import threadpool_limits

from mortgage_risk.arrays.groups import Bools, Floats, Ints, floats, nullable
from mortgage_risk.evidence.settings import EvidenceSettings
from mortgage_risk.measures.life.age_curve import age_notices
from mortgage_risk.measures.life.expected import age_at
from mortgage_risk.measures.life.late_loans import DEFAULT_MONTHS
from mortgage_risk.measures.life.model import LifeModel, shipped_model
from mortgage_risk.measures.life.path_limits import path_warnings
from mortgage_risk.measures.life.paths import Paths
from mortgage_risk.measures.life.projection import BLOCK_LOANS, Late, prepared, walk
from mortgage_risk.measures.life.tables import ECONOMIC_SERIES
from mortgage_risk.measures.life.terms import LOAN_COLUMNS, TRAITS, Starts, completed
from mortgage_risk.measures.losses import notices as said
from mortgage_risk.measures.losses.cover import COVER_COLUMNS, Cover, with_cover
from mortgage_risk.measures.losses.scenarios import Scenario
from mortgage_risk.measures.losses.severity import Severity, shipped_rows
from mortgage_risk.vocabulary.notices import Notice
from mortgage_risk.vocabulary.quarters import FIRST_YEAR

# Published losses were within these factors of the model's, above and below these loss rates.
_SEVERE, _CALM = (0.01, 1.5), (0.001, 3)
MOST_YEARS = 50
FIGURES = (
    *("balance", "current_ltv", "default_probability", "payoff_probability", "sale_probability"),
    *("severity", "gross_loss", "expected_loss"),
)
YEARLY = ("balance", "defaulted_balance", "paid_off_balance", "gross_loss", "expected_loss")
_STANDING = {"current_balance": pl.Float64(), "months_late": pl.Int32(), "ending": pl.String()}
_READ = (*LOAN_COLUMNS, *COVER_COLUMNS, *_STANDING, "msa", "roll_chance", "value_factor", "weight")
_BALANCE, _ENDING, _LTV = pl.col("current_balance"), pl.col("ending"), pl.coalesce("ltv", "cltv")
_LEAST_COMBINED_LTV = 40  # a lower one is the junior lien's own
_MOST_THREADS = 4
_CHUNK_LOANS = 800 * BLOCK_LOANS

# A home that was taken is still at risk while the book has a balance for it.
HAS_ENDED = (
    _ENDING.is_in(["paid_off", "removed"])
    | (_BALANCE == 0)
    | ((_ENDING == "lost_home") & _BALANCE.is_null())
).fill_null(False)
# Why a loan that has not ended gets no figures. The first that applies is given.
UNRATED = {
    "its status or balance cannot be read": _ENDING == "unknown",
    "it has no date of origination": pl.col("origination_date").is_null(),
    f"it was made before {FIRST_YEAR - 10}": pl.col("origination_date").dt.year() < FIRST_YEAR - 10,
    "it was made after the starting date": age_at("as_of") < 0,
    "it has no LTV": (_LTV > 0).not_().fill_null(True),
    "it is a junior lien with no combined LTV": TRAITS["junior_lien"]
    & (pl.max_horizontal("ltv", "cltv") < _LEAST_COMBINED_LTV)
    & (pl.col("cltv") > pl.col("ltv")).not_().fill_null(True),
    "it has no balance": (pl.coalesce(_BALANCE, "loan_amount") > 0).not_().fill_null(True),
    f"its term is over {MOST_YEARS} years": pl.col("term_months") > 12 * MOST_YEARS,
    "its term is over, and it has no current balance": _BALANCE.is_null()
    & (age_at("as_of") >= pl.col("term_months")),
}


class Models(NamedTuple):
    life: LifeModel
    severity: Severity
    series: pl.DataFrame  # a data folder's `economic_series`, which the shipped ones complete

    @classmethod
    def shipped(cls) -> "Models":
        return cls(shipped_model(), Severity.of(shipped_rows()), ECONOMIC_SERIES.empty())


class Losses(NamedTuple):
    # For each scenario in turn, a row for each loan in order: `scenario`, FIGURES, `cover`,
    # `approximate` and `reason`. A loan that has ended has zeros, and one with a reason has nulls.
    loans: pl.DataFrame
    # For each `scenario` and `year` from the start: the sums of YEARLY, by any `weight`.
    years: pl.DataFrame
    notices: list[Notice]


def error_factor(loss_rate: pl.Expr) -> pl.Expr:
    """How many times too high or too low the loss of many loans may be, given the economy."""
    (severe, least), (calm, most) = _SEVERE, _CALM
    calmness = (severe / loss_rate.fill_null(0).clip(calm, severe)).log(severe / calm)
    return least * (most / least) ** calmness


def expected_losses(
    loans: pl.DataFrame,
    models: Models,
    scenarios: Sequence[Scenario],
    start: date | None,
    evidence: EvidenceSettings,
) -> Losses:
    """From the loans as they stand at `start`, or else from each one's origination."""
    loans = loans.select(name for name in dict.fromkeys(_READ) if name in loans)
    actual = Paths.of(loans, models.series)
    figures = np.full((len(scenarios), len(FIGURES), loans.height), np.nan)
    years = np.zeros((len(scenarios), len(YEARLY), MOST_YEARS))
    notices = [*age_notices(models.life)]
    labels = []
    threads = min(cpu_count(), _MOST_THREADS)
    with ThreadPoolExecutor(threads) as pool, threadpool_limits(1):
        for first in range(0, max(loans.height, 1), _CHUNK_LOANS):
            chunk = _as_they_stand(loans.slice(first, _CHUNK_LOANS), actual, start)
            labels.append(
                chunk.with_columns(models.life.approximations(chunk)).select(
                    "cover", "approximate", "reason", "has_ended", "ending"
                )
            )
            rated = chunk.with_row_index("row", first).filter(
                pl.col("reason").is_null(), ~pl.col("has_ended")
            )
            if rated.is_empty():
                continue
            book, rows = _Book.of(rated, models, actual), rated["row"].to_numpy()
            for number, scenario in enumerate(scenarios):
                for paths, members, noticed in _economies(scenario, actual, book.starts):
                    notices += noticed
                    if start and not first:
                        notices += path_warnings(paths, start, evidence)
                    blocks = _blocks(book.starts, members)
                    work = partial(_block_losses, book, models, paths)
                    for block, (own, sums) in zip(blocks, pool.map(work, blocks), strict=True):
                        figures[number][:, rows[block]] = own
                        years[number] += sums
    names = pl.Series("scenario", [one.name for one in scenarios], pl.String)
    labelled = pl.concat(labels)
    notices += said.rests_on(models.life, models.severity)
    notices += said.series_ended(actual, models.series, start)
    return Losses(
        pl.concat(map(partial(_loan_rows, labelled), names, figures)),
        _year_rows(names, years),
        list(dict.fromkeys(notices)),
    )


def _as_they_stand(loans: pl.DataFrame, paths: Paths, start: date | None) -> pl.DataFrame:
    """`completed`, and with what decides whether and how each is walked."""
    unknown = {
        n: pl.lit(None, kind) for n, kind in _STANDING.items() if n not in loans or not start
    }
    loans = with_cover(
        completed(loans.with_columns(**unknown, as_of=pl.lit(start, pl.Date)), paths)
    )
    reason = pl.coalesce(pl.when(is_so).then(pl.lit(why)) for why, is_so in UNRATED.items())
    is_junior, is_held = TRAITS["junior_lien"], _ENDING.eq_missing("lost_home")
    paid_down = (_BALANCE / pl.col("loan_amount")).fill_null(1)
    return loans.with_columns(
        # A junior lien defaults by the debt of all liens, which its own payments hardly lower.
        ltv=pl.when(is_junior).then(pl.max_horizontal("ltv", "cltv")).otherwise("ltv"),
        value_factor=pl.col("value_factor") * pl.when(is_junior).then(paid_down).otherwise(1),
        months_late=pl.max_horizontal("months_late", is_held * DEFAULT_MONTHS).cast(pl.Int32),
        is_junior=is_junior,
        is_held=is_held,
        has_ended=HAS_ENDED,
        reason=pl.when(~HAS_ENDED).then(reason),
    )


class _Book(NamedTuple):
    """What a walk needs of each loan, under any scenario."""

    starts: Starts
    late: Late
    cover: Cover
    months_late: Ints
    is_held: Bools  # the home has been taken, and so will be sold
    is_junior: Bools
    weight: Floats
    coefficients: Floats

    @classmethod
    def of(cls, loans: pl.DataFrame, models: Models, actual: Paths) -> "_Book":
        starts, late = prepared(loans, models.life, actual)
        value = 100 * starts.balance / (starts.ltv * floats(loans["value_factor"]))
        return cls(
            starts,
            late,
            Cover.of(loans.with_columns(original_value=value), models.severity),
            loans["months_late"].to_numpy().astype(np.intp),
            loans["is_held"].to_numpy(),
            loans["is_junior"].to_numpy(),
            floats(loans["weight"], null=0) if "weight" in loans else np.ones(loans.height),
            models.life.matrix(forbearance=False),
        )


def _economies(
    scenario: Scenario, actual: Paths, loans: Starts
) -> Iterator[tuple[Paths, Ints, Sequence[Notice]]]:
    """The scenario's paths from each month in which some loans start, and those loans."""
    months = loans.month.clip(0) if scenario.moves else np.zeros_like(loans.month)
    for month in np.unique(months):
        paths, notices = scenario.paths(actual, int(month))
        yield paths, np.flatnonzero(months == month), notices


def _blocks(loans: Starts, members: Ints) -> list[Ints]:
    """Loans with like lives go together, since a block is walked to the end of its longest."""
    in_order = members[np.argsort(loans.quarters_left[members], kind="stable")]
    return np.array_split(in_order, -(-len(members) // BLOCK_LOANS))


def _block_losses(book: _Book, models: Models, paths: Paths, rows: Ints) -> tuple[Floats, Floats]:
    """FIGURES by loans, and YEARLY by years."""
    loans, cover, severity = book.starts[rows], book.cover.take(rows), models.severity
    life = walk(loans, book.late.take(rows), book.coefficients, paths, None)
    sales = severity.sales(loans, life, paths, book.months_late[rows])
    sold = life.default * np.maximum(severity.sale_chance(sales), book.is_held[rows, None])
    claim, log_proceeds = severity.claim(sales), severity.log_proceeds(sales)
    # The first lien bears the costs of a sale, and takes its proceeds.
    claim[book.is_junior[rows]], log_proceeds[book.is_junior[rows]] = 1, -np.inf
    net = gross = severity.shortfall(claim, log_proceeds)
    if (cover.first_paid + cover.rest_paid).any():
        net = (gross - cover.paid(severity, sales, claim, log_proceeds, gross)).clip(0)
    sold_dollars = sold * life.balance
    gross, net = sold_dollars * gross, sold_dollars * net * (1 - cover.recourse)
    figures = (
        loans.balance,
        life.current_ltv[:, 0],
        *(chances.sum(axis=1).clip(0, 1) for chances in (life.default, life.payoff, sold)),
        net.sum(axis=1) / sold_dollars.sum(axis=1).clip(1e-300),
        gross.sum(axis=1),
        net.sum(axis=1),
    )
    weight, ended = book.weight[rows], life.default + life.payoff
    owed = ((1 - ended.cumsum(axis=1) + ended).clip(0) * life.balance)[:, ::4]
    quarterly = (life.default * life.balance, life.payoff * life.balance, gross, net)
    year = np.arange(ended.shape[1]) // 4
    by_year = [
        np.bincount(year[::4], weight @ owed, MOST_YEARS),
        *(np.bincount(year, weight @ dollars, MOST_YEARS) for dollars in quarterly),
    ]
    return np.array(figures), np.array(by_year)


def _loan_rows(labels: pl.DataFrame, scenario: str, figures: Floats) -> pl.DataFrame:
    has_ended, is_rated = pl.col("has_ended"), pl.col("reason").is_null()
    of_ended: dict[str, pl.Expr | float] = dict.fromkeys(FIGURES, 0.0)
    of_ended["payoff_probability"] = (_ENDING.fill_null("paid_off") == "paid_off").cast(pl.Float64)
    return labels.with_columns(map(nullable, FIGURES, figures)).select(
        pl.lit(scenario).alias("scenario"),
        *(
            pl.when(has_ended).then(one).otherwise(name).alias(name)
            for name, one in of_ended.items()
        ),
        pl.when(is_rated & ~has_ended).then(pl.col("cover", "approximate")),
        "reason",
    )


def _year_rows(scenarios: pl.Series, sums: Floats) -> pl.DataFrame:
    keys = scenarios.to_frame().join(
        pl.DataFrame({"year": range(1, MOST_YEARS + 1)}), how="cross", maintain_order="left_right"
    )
    columns = (pl.Series(name, sums[:, at].ravel()) for at, name in enumerate(YEARLY))
    return keys.with_columns(columns).filter(pl.col("balance") > 0)
