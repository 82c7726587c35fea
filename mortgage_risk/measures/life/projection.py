"""Walks loans along paths of the economy, to each quarter's chance of default and of payoff."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
import polars as pl

from mortgage_risk.arrays.groups import Floats, Ints
from mortgage_risk.measures.life.late_loans import roll_chances
from mortgage_risk.measures.life.model import LifeModel
from mortgage_risk.measures.life.paths import Paths, at
from mortgage_risk.measures.life.terms import Design, Starts, completed
from mortgage_risk.measures.logit import expit

BLOCK_LOANS = 256  # few enough for their quarters to stay in the processor's cache
PREPARED_LOANS = 400 * BLOCK_LOANS


class Projection(NamedTuple):
    """Each array is loans by quarters. A loan with no LTV or date of origination has NaN chances.

    A loan's two rows of chances add up to one, if the walk reaches the end of its term.
    """

    default: Floats  # the chance, as seen from the start, of first being 180 days late in it
    payoff: Floats  # the same of being repaid, early or at maturity, without having defaulted
    balance: Floats  # dollars owed as the quarter starts, if the loan is still there
    current_ltv: Floats  # that balance over the home's value then, in percent


def project(
    loans: pl.DataFrame,
    model: LifeModel,
    paths: Paths,
    quarters: int | None = None,
    forbearance: bool = False,
) -> Projection:
    """Project a block of loans for some `quarters`, or to the end of the longest.

    The loans have the columns of the table `loans`, of which only `origination_date` and `ltv` are
    needed. Each starts at origination, or at its `as_of` with its `current_balance` and
    `months_late`. With `forbearance`, default includes the spells of 2020-21 that mostly cured:
    that is for comparing with outcomes that count them, and never for a forecast.
    """
    starts, late = prepared(completed(loans, paths), model, paths)
    return walk(starts, late, model.matrix(forbearance), paths, quarters)


def projections(
    loans: pl.DataFrame,
    model: LifeModel,
    paths: Paths,
    quarters: int | Ints | None = None,
    forbearance: bool = False,
) -> Iterator[tuple[slice, Projection]]:
    """As `project`, for any number of loans: the rows of each small block, and its projection.

    If `quarters` has a number for each loan, a block is walked for the largest of its own.
    """
    coefficients = model.matrix(forbearance)
    for first in range(0, loans.height, PREPARED_LOANS):
        starts, late = prepared(completed(loans.slice(first, PREPARED_LOANS), paths), model, paths)
        for start in range(0, len(late.chance), BLOCK_LOANS):
            block = slice(start, min(start + BLOCK_LOANS, len(late.chance)))
            rows = slice(first + block.start, first + block.stop)
            length = int(quarters[rows].max()) if isinstance(quarters, np.ndarray) else quarters
            yield rows, walk(starts[block], late.take(block), coefficients, paths, length)


def hazards(log_odds: Floats, quarters_left: Ints) -> tuple[Floats, Floats]:
    """The chance of default once each quarter is reached, and that of payoff if there is none."""
    default, payoff = expit(log_odds)
    payoff[np.arange(payoff.shape[1]) >= quarters_left[:, None] - 1] = 1
    return default, payoff


def survival(default: Floats, payoff: Floats) -> Floats:
    """The chance of reaching each quarter, with one more column for outlasting them all."""
    alive = np.ones((len(default), default.shape[1] + 1))
    np.cumprod((1 - default) * (1 - payoff), axis=1, out=alive[:, 1:])
    return alive


class Late(NamedTuple):
    chance: Floats  # that the present delinquency goes on to 180 days
    quarter: Ints  # in which it would get there

    def take(self, rows: slice | Ints) -> "Late":
        return Late(self.chance[rows], self.quarter[rows])


def walk(
    loans: Starts, late: Late, coefficients: Floats, paths: Paths, quarters: int | None
) -> Projection:
    length = max(int(loans.quarters_left.max(initial=0)) if quarters is None else quarters, 1)
    design = Design.of(loans, paths, length)
    default, payoff = hazards(design.log_odds(coefficients), loans.quarters_left)
    if late.chance.any():
        # A late loan rolls on to default, or else it cures and lives as any other.
        until = np.minimum(late.quarter, loans.quarters_left - 1)[:, None] - np.arange(length)
        default += (1 - default) * late.chance[:, None] * (until == 0)
        payoff *= (until <= 0) | (late.chance[:, None] == 0)
    reached = survival(default, payoff)[:, :-1]
    default *= reached
    payoff *= reached - default
    return Projection(default, payoff, loans.balance[:, None] * design.owed, design.current_ltv)


def prepared(loans: pl.DataFrame, model: LifeModel, paths: Paths) -> tuple[Starts, Late]:
    """Where the walks of `completed` loans start."""
    starts = Starts.of(loans, paths, model.means)
    prices = at(paths.log_prices, starts.place, np.c_[starts.made, starts.month])
    current_ltv = pl.Series("current_ltv", starts.ltv * np.exp(prices[:, 0] - prices[:, 1]))
    return starts, Late(*roll_chances(loans.with_columns(current_ltv)))
