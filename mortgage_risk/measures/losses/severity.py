"""What a default costs before insurance: the chance that it ends in a sale, and the sale's loss.

Amounts are shares of the balance at default, unless they are said to be dollars.
"""

from dataclasses import dataclass, fields
from datetime import date
from functools import cache
from typing import NamedTuple

import numpy as np
import polars as pl
from scipy.special import ndtr

from mortgage_risk.arrays.groups import Floats, Ints
from mortgage_risk.errors import InputError
from mortgage_risk.measures.life.late_loans import DEFAULT_MONTHS
from mortgage_risk.measures.life.paths import Paths, at, month_of
from mortgage_risk.measures.life.projection import Projection
from mortgage_risk.measures.life.terms import TRAITS, Starts
from mortgage_risk.measures.logit import expit
from mortgage_risk.measures.losses.tables import SEVERITY_MODEL
from mortgage_risk.store.printed_tables import printed_table

SERVICING_FEE = 0.35  # points of the note rate that the holder never gets, by Fannie Mae's formula
_COST_MONTH, _COST_GROWTH = month_of(date(2012, 7, 1)), 0.025  # fixed costs are in those dollars
# Sales grow no rarer below the first of these LTVs, and later loans gain nothing above the second.
_SAFE_LTV, _DEEP_LTV = 50, 140
_PAST_HELP_MONTHS = 12  # by when a late loan has missed the workouts that save later loans
_SIZE, _LTV, _EARLY = map(list(TRAITS).index, ("loan_size", "original_ltv", "made_before_2009"))


class Sales(NamedTuple):
    """Homes that might be sold after a default. The arrays broadcast together."""

    balance: Floats  # in dollars
    log_ltv: Floats  # of that balance over the home's indexed value at the sale, over 80%
    size: Floats  # this and the next are the life model's terms
    original_ltv: Floats
    is_later: Floats  # whether the loan was made since 2009
    rate: Floats  # the note rate, in percent
    unpaid_months: Floats  # from the last payment to the sale
    month: Ints  # of the sale

    @classmethod
    def at(
        cls, loans: Starts, paths: Paths, balance: Floats, month: Ints, unpaid_months: Floats
    ) -> "Sales":
        """Each array that is given has a row for each loan."""
        made = loans.made[:, None]
        rise = at(paths.log_prices, loans.place, month) - at(paths.log_prices, loans.place, made)
        ltv = balance * (loans.ltv / loans.balance / 80)[:, None]
        return cls(
            balance=balance.clip(1),
            log_ltv=np.log(ltv.clip(1e-4)) - rise,
            size=loans.traits[:, [_SIZE]],
            original_ltv=loans.traits[:, [_LTV]],
            is_later=1 - loans.traits[:, [_EARLY]],
            rate=loans.rate[:, None],
            unpaid_months=unpaid_months,
            month=month,
        )

    @property
    def monthly_interest(self) -> Floats:
        return np.asarray((self.rate - SERVICING_FEE).clip(0) / 1200)

    @property
    def cost_level(self) -> Floats:
        """What a dollar of fixed cost comes to, at the time of the sale."""
        return np.asarray(
            np.exp((self.month - _COST_MONTH) * (np.log1p(_COST_GROWTH) / 12)) / self.balance
        )


@dataclass(frozen=True)
class Severity:
    """The terms of `severity_model`. docs/models.md defines each."""

    sale_intercept: float
    sale_ltv: float
    sale_equity_since_2009: float
    unpaid_months: float
    fixed_cost: float
    cost_share: float
    proceeds_intercept: float
    proceeds_size: float
    proceeds_original_ltv: float
    proceeds_spread: float
    insurance_collected: float
    recourse: float
    fitted_sales: float = 0  # the number of the user's sales that it was fitted on

    @classmethod
    def of(cls, rows: pl.DataFrame) -> "Severity":
        """From the rows of `severity_model`."""
        values = dict(rows["term", "value"].rows())
        if odd := set(values) ^ set(TERMS):
            raise InputError(
                f"The data folder's `{SEVERITY_MODEL.name}` has other terms (`{min(odd)}` "
                "differs). Run `mortgage-risk run` on the folder again."
            )
        sales = rows.filter(term="proceeds_intercept")["loans"].item()
        return cls(**values, fitted_sales=sales or 0)

    def sales(self, loans: Starts, walk: Projection, paths: Paths, months_late: Ints) -> Sales:
        """The sale that would follow a default in each quarter of each loan's walk."""
        late = np.maximum(months_late, DEFAULT_MONTHS)[:, None]
        wait = max(round(self.unpaid_months) - DEFAULT_MONTHS, 0)
        month = loans.month[:, None] + wait + 3 * np.arange(walk.balance.shape[1])
        sales = Sales.at(loans, paths, walk.balance, month, (late + wait).astype(float))
        help_left = np.interp(late, (DEFAULT_MONTHS, _PAST_HELP_MONTHS), (1, 0))
        return sales._replace(is_later=sales.is_later * help_left)

    def sale_chance(self, sales: Sales) -> Floats:
        """Other defaults cure, are modified, or are repaid from the owner's equity."""
        log_ltv = sales.log_ltv.clip(np.log(_SAFE_LTV / 80))
        later = sales.is_later * (np.log(_DEEP_LTV / 80) - log_ltv).clip(0)
        slopes = self.sale_ltv * log_ltv + self.sale_equity_since_2009 * later
        return expit(self.sale_intercept + slopes)

    def costs(self, sales: Sales) -> Floats:
        return self.cost_share + self.fixed_cost * sales.cost_level

    def claim(self, sales: Sales) -> Floats:
        """The balance, with unpaid interest and costs."""
        return 1 + sales.unpaid_months * sales.monthly_interest + self.costs(sales)

    def log_proceeds(self, sales: Sales) -> Floats:
        """The log of the mean price that such homes fetch."""
        traits = self.proceeds_size * sales.size + self.proceeds_original_ltv * sales.original_ltv
        return np.asarray(self.proceeds_intercept + traits - np.log(0.8) - sales.log_ltv)

    def shortfall(self, owed: Floats, log_proceeds: Floats) -> Floats:
        """The mean amount by which a lognormal price falls short of what is `owed`.

        A surplus goes to the borrower, so some homes lose even where the mean one would not.
        """
        owed, spread = owed.clip(1e-9), self.proceeds_spread
        z = (np.log(owed) - log_proceeds) / spread + spread / 2
        return np.asarray(owed * ndtr(z) - np.exp(log_proceeds) * ndtr(z - spread))


TERMS = tuple(field.name for field in fields(Severity) if field.name != "fitted_sales")


@cache
def shipped_rows() -> pl.DataFrame:
    """The model that `cli/reference_losses.py` calibrated to Fannie Mae's published tables."""
    return SEVERITY_MODEL.conform(printed_table(f"{__package__}.published", SEVERITY_MODEL.name))
