"""A portfolio's losses under some scenarios: loan by loan, in total, by group and by year."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from datetime import date
from functools import cached_property
from pathlib import Path

import polars as pl

from mortgage_risk.errors import InputError
from mortgage_risk.files.cell_types import with_types
from mortgage_risk.measures.losses.expected_losses import error_factor
from mortgage_risk.measures.losses.scenarios import Scenario
from mortgage_risk.questions.book_reading import beside
from mortgage_risk.questions.stress import groups
from mortgage_risk.questions.stress.break_even import BreakEven, break_even
from mortgage_risk.questions.stress.change import Change, change_since
from mortgage_risk.questions.stress.portfolio import (
    IS_OWED,
    IS_RATED,
    IS_UNRATED,
    RATED,
    UNRATED,
    LossModel,
    Portfolio,
    by_scenario,
)
from mortgage_risk.vocabulary.notices import Notice, NoticeKind, Severity

SCHEDULED = "current_balance"  # what makes a loan `approximate` if it lacks one
MUCH_UNRATED = NoticeKind(
    "much_unrated",
    Severity.WARNING,
    "{share:.0%} of the balance could not be rated, so the losses are too low for the whole. At "
    "the other loans' rate, it would add ${loss:,.0f} to the worst loss.",
)
MOSTLY_UNRATED = NoticeKind(
    "mostly_unrated",
    Severity.WARNING,
    "{share:.0%} of the balance could not be rated. The other loans may be very unlike it, so do "
    "not quote these figures for the whole.",
)
_MOST_UNRATED = 0.05
_WEIGHT, _BALANCE, _LOSS = map(pl.col, ("weight", "balance", "expected_loss"))
_IS_APPROXIMATE = IS_RATED & pl.col("approximate").is_not_null()
_FIRST_FIGURES = (
    *("balance", "current_ltv", "default_probability", "payoff_probability", "severity"),
    *("gross_loss", "expected_loss"),
)


def _count(is_counted: pl.Expr) -> pl.Expr:
    return (_WEIGHT * is_counted).sum().round().cast(pl.Int64)


def _sum(dollars: pl.Expr, is_counted: pl.Expr = IS_RATED) -> pl.Expr:
    return (_WEIGHT * dollars * is_counted).sum()


_SUMS = {
    "loans": _count(IS_RATED),
    "balance": _sum(_BALANCE),
    "gross_loss": _sum(pl.col("gross_loss")),
    "expected_loss": _sum(_LOSS),
    "loss_rate": (_sum(_LOSS) / _sum(_BALANCE)).fill_nan(None),
    "approximate_balance": _sum(_BALANCE, _IS_APPROXIMATE),
    "unrated_loans": _count(IS_UNRATED),
    "unrated_balance": _sum(_BALANCE, IS_UNRATED),
}


@dataclass(frozen=True)
class Question:
    """The command's options."""

    scenarios: Sequence[str | Path] = ()
    prices: Sequence[float] = ()
    as_of: date | str | None = None
    by: str | Sequence[str] = ()
    loss: float | str | None = None
    against: Path | str | None = None
    against_as_of: date | str | None = None
    map_file: Path | str | None = None


@dataclass(frozen=True)
class StressTest:
    """Sums are in dollars, and weighted. `loans` and `balance` count only the rated loans."""

    portfolio: Portfolio
    scenarios: Sequence[Scenario]
    figures: Mapping[str, pl.DataFrame]  # for each scenario, with a row for each loan
    years: pl.DataFrame  # by scenario, and by year from the start
    by: Sequence[str]  # the columns that were asked for
    model_notices: Sequence[Notice]
    break_even: BreakEven | None
    change: Change | None

    @classmethod
    def of(
        cls,
        portfolio: Portfolio,
        model: LossModel,
        scenarios: Sequence[Scenario],
        by: str | Sequence[str] = (),
        loss: float | None = None,
        last: Portfolio | None = None,
    ) -> "StressTest":
        """With a `loss`, it finds the fall that costs so much. It splits the change from `last`."""
        columns, loans = groups.chosen_columns(portfolio, by), portfolio.loans
        if UNRATED in loans["status"] and RATED not in loans["status"]:
            counts = loans["reason"].drop_nulls().value_counts(sort=True).rows()
            raise InputError(
                f"{portfolio.name}: no loan can be rated."
                + "".join(f"\n  {count:,}: {words}" for words, count in counts)
            )
        losses = model.losses(loans, scenarios, portfolio.start)
        figures = by_scenario(loans, losses)
        if portfolio.start:
            is_scheduled = IS_RATED & loans["current_balance"].is_null()
            cause = pl.coalesce("approximate", pl.when(is_scheduled).then(pl.lit(SCHEDULED)))
            figures = {name: rows.with_columns(cause) for name, rows in figures.items()}
        return cls(
            *(portfolio, scenarios, figures, losses.years, columns, losses.notices),
            break_even=break_even(portfolio, model, loss) if loss else None,
            change=change_since(last, portfolio, figures, model, scenarios) if last else None,
        )

    @property
    def notices(self) -> list[Notice]:
        found = [*self.portfolio.notices, *self.model_notices]
        worst = self.totals.filter(scenario=self.worst)
        rated, unrated, rate = worst["balance", "unrated_balance", "loss_rate"].row(0)
        if self.portfolio.is_mostly_unrated:
            found.insert(0, MOSTLY_UNRATED(share=unrated / (rated + unrated)))
        elif unrated > _MOST_UNRATED * (rated + unrated):
            loss = float(f"{rate * unrated:.3g}")
            found.insert(0, MUCH_UNRATED(share=unrated / (rated + unrated), loss=loss))
        return list(dict.fromkeys([*found, *(self.change.notices if self.change else ())]))

    @cached_property
    def totals(self) -> pl.DataFrame:
        """A row for each scenario. `low` and `high` allow for the model's error."""
        totals = pl.concat(
            rows.select(scenario=pl.lit(name), **_SUMS) for name, rows in self.figures.items()
        )
        flows = self.years.group_by(pl.col("scenario").cast(pl.String)).agg(
            pl.col("defaulted_balance", "paid_off_balance").sum()
        )
        factor = error_factor(pl.col("loss_rate"))
        totals = totals.with_columns(low=_LOSS / factor, high=_LOSS * factor)
        totals = totals.join(flows, on="scenario", how="left", maintain_order="left")
        return totals.with_columns(pl.col("defaulted_balance", "paid_off_balance").fill_null(0))

    @property
    def worst(self) -> str:
        """The scenario with the largest loss."""
        return str(self.totals.sort("expected_loss", maintain_order=True)["scenario"][-1])

    @cached_property
    def groups(self) -> pl.DataFrame:
        """A row for each column, scenario and group. Each column's groups add up to the totals."""
        parts: list[pl.DataFrame] = []
        for name in self.by or groups.USUAL:
            labels = self._labels(name)
            parts += (
                rows.lazy()
                .with_columns(labels)
                .filter(IS_OWED)
                .group_by("group")
                .agg(**_SUMS)
                .sort("group", nulls_last=True)
                .select(
                    pl.lit(name).alias("by"),
                    pl.col("group").cast(pl.String),
                    pl.lit(scenario).alias("scenario"),
                    *_SUMS,
                )
                .collect()
                for scenario, rows in self.figures.items()
            )
        return pl.concat(parts)

    @cached_property
    def unrated(self) -> pl.DataFrame:
        """The `loans` and `balance` that have each `reason`."""
        rows = self.figures[self.worst].with_columns(self.portfolio.loans["reason"])
        return _tally(rows, "reason", IS_UNRATED)

    @cached_property
    def approximate(self) -> pl.DataFrame:
        """The same for each way in which rated loans are `approximate`."""
        return _tally(self.figures[self.worst], "approximate", _IS_APPROXIMATE)

    @cached_property
    def covers(self) -> pl.DataFrame:
        """The same for each kind of `cover` that rated loans have."""
        return _tally(self.figures[self.worst], "cover", IS_RATED)

    def largest(self, count: int) -> pl.DataFrame:
        """The loans that lose most in the worst scenario, with their fields and figures."""
        rows = self.figures[self.worst].with_row_index("row").filter(_LOSS > 0)
        top = rows.top_k(count, by=["expected_loss", "row"], reverse=[False, True])
        top = top.sort("expected_loss", descending=True, maintain_order=True)
        return self.portfolio.loans[top["row"]].with_columns(*top, delinquency=groups.DELINQUENCY)

    def share_of_worst(self, share: float) -> tuple[int, float]:
        """How many loans make up the share that loses most, and their share of the worst loss."""
        rows = self.figures[self.worst].select("status", _WEIGHT, _LOSS).filter(IS_RATED)
        is_among = _WEIGHT.cum_sum() <= share * _WEIGHT.sum()
        parts = _count(is_among), (_sum(_LOSS, is_among) / _sum(_LOSS)).alias("share")
        return rows.sort(_LOSS, descending=True).select(parts).row(0)

    def rows(self, with_own_columns: bool = False) -> pl.DataFrame:
        """A row for each scenario and loan, in the loans' order, with the columns asked for."""
        portfolio = self.portfolio
        own = with_types(portfolio.own_columns) if with_own_columns else pl.DataFrame()
        asked = [self._labels(name).alias(name) for name in self.by if name not in own]
        parts = []
        for name, figures in self.figures.items():
            rows = figures.select(
                portfolio.loans["loan_id"],
                pl.lit(name).alias("scenario"),
                *_FIRST_FIGURES,
                portfolio.loans["reason"],
                pl.exclude(*_FIRST_FIGURES, "weight"),
                as_of=portfolio.start or portfolio.loans["origination_date"],
                simulated=portfolio.simulated,
            )
            theirs = [
                one for one in asked if one.name not in rows or not one.equals(rows[one.name])
            ]
            parts.append(beside(pl.DataFrame([*own, *theirs]), rows))
        return pl.concat(parts)

    def _labels(self, name: str) -> pl.Series:
        any_figures = next(iter(self.figures.values()))
        return groups.labels(self.portfolio, any_figures, name, is_asked=name in self.by)


def _tally(rows: pl.DataFrame, column: str, is_counted: pl.Expr) -> pl.DataFrame:
    sums = {"loans": _count(is_counted), "balance": _sum(_BALANCE, is_counted)}
    tally = rows.lazy().filter(is_counted).group_by(column).agg(**sums)
    return tally.sort("balance", column, descending=[True, False]).collect()
