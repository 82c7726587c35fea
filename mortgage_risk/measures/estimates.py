"""The estimator behind a figure for any group of loans: its value, and its whole interval.

A weighted mean is uncertain for three reasons. Its loans are a sample. The default tables that
rated them are estimates, whose errors all the loans of a cell share, so that this part does not
shrink as loans are added. And some values were imputed, whose spread Rubin's rules add. Two groups
share the tables' errors, so their difference has an interval of its own.

Groups are numbered from 0, and each array has a row for each.
"""

from dataclasses import dataclass, fields
from statistics import NormalDist
from typing import NamedTuple, Protocol

import numpy as np
import polars as pl
from scipy import sparse, special

from mortgage_risk.arrays.groups import Floats, Groups, Ints, floats, nullable
from mortgage_risk.loans.imputation.completed import EVERY_IMPUTATION
from mortgage_risk.measures import rubin

# The two estimates whose product is a loan's rate, by their numbers in `rate_errors`.
ESTIMATES = ("cell", "factors")


class Interval(NamedTuple):
    """Each group's figure with the ends of its interval. NaN where a group has none."""

    value: Floats
    low: Floats
    high: Floats

    def take(self, groups: Ints) -> "Interval":
        return Interval._make(part[groups] for part in self)

    def clipped(self, least: float = 0, most: float = np.inf) -> "Interval":
        return Interval(self.value, self.low.clip(least, most), self.high.clip(least, most))

    def minus(self, other: "Interval") -> "Interval":
        """The difference of two independent figures, by Newcombe's (1998) rule."""
        difference = self.value - other.value
        below = np.hypot(self.value - self.low, other.high - other.value)
        above = np.hypot(self.high - self.value, other.value - other.low)
        return Interval(difference, difference - below, difference + above)

    def holding(self, other: "Interval") -> "Interval":
        """The same value, in an interval that is widened to hold the other."""
        return Interval(self.value, np.fmin(self.low, other.low), np.fmax(self.high, other.high))

    def columns(self, value: str = "value", prefix: str = "") -> list[pl.Series]:
        names = (value, f"{prefix}low", f"{prefix}high")
        return [nullable(name, part) for name, part in zip(names, self, strict=True)]


class Estimate(Protocol):
    """A figure for each group."""

    def interval(self, confidence: float) -> Interval: ...

    def change(self, groups: Ints, others: Ints, confidence: float) -> Interval:
        """Each of `groups` less the one of `others` beside it, which has none of its loans."""

    def gap(self, groups: Ints, wholes: Ints, confidence: float) -> Interval:
        """Each of `groups` less the one of `wholes` beside it, of which it is a part."""


@dataclass(frozen=True)
class TableErrors:
    """The rows of `rate_errors` as matrices, in which each move is relative to its estimate."""

    estimates: Ints  # their numbers, in order
    moves: sparse.csr_array  # a column for each independent error
    shifts: Floats  # a column for each imputation

    @classmethod
    def of(cls, rate_errors: pl.DataFrame) -> "TableErrors":
        rows = rate_errors.sort("estimate")
        loadings, shifts = (_matrix(rows[name]) for name in ("loadings", "shifts"))
        logits, logit = np.unique(rows["logit"].to_numpy(), return_inverse=True)
        row, term = np.nonzero(loadings)
        shared = sparse.coo_array(
            (loadings[row, term], (row, logit[row] * loadings.shape[1] + term)),
            shape=(rows.height, len(logits) * loadings.shape[1]),
        )
        own = sparse.diags_array(floats(rows["own_error"]), shape=(rows.height, rows.height))
        return cls(rows["estimate"].to_numpy(), sparse.hstack([own, shared], "csr"), shifts)

    def exposures(self, sums: pl.DataFrame, groups: Ints, count: int) -> sparse.csr_array:
        """For each group and estimate, the sum `wx` of the loans that it helped to rate."""
        numbers = np.concatenate([sums[name].fill_null(-1).to_numpy() for name in ESTIMATES])
        used = np.flatnonzero(numbers >= 0)
        columns = np.zeros(self.estimates.max(initial=0) + 1, np.intp)
        columns[self.estimates] = np.arange(len(self.estimates))
        row, shape = used % max(sums.height, 1), (count, len(self.estimates))
        places = groups[row], columns[numbers[used]]
        return sparse.csr_array((floats(sums["wx"])[row], places), shape)


@dataclass(frozen=True)
class Means:
    """Each group's weighted mean of a loan's value."""

    values: Floats  # a column for each imputation
    variance: Floats  # from the sampling of its loans
    moves: sparse.csr_array  # with each independent error of the tables
    loans: Floats
    weight: Floats
    squares: Floats  # of the weights

    @classmethod
    def of(cls, sums: pl.DataFrame, groups: Groups, errors: TableErrors | None = None) -> "Means":
        """`sums` are `rubin.SUMS` of one loan or of many, and `groups` place each of its rows.

        A row is of one `imputation`, or else of every one. For a rate from the default tables,
        give their `errors`, and each row's `ESTIMATES`. Where a group has the same loans in each
        imputation, its value is the mean that plain SQL on `loans` gives.
        """
        numbers = _imputations(sums)
        imputations = max(numbers.max(initial=1), errors.shifts.shape[1] if errors else 1)
        loans, w, wx, ww, wwx, wwxx = _in_each_imputation(sums, groups, imputations)
        means = _divided(wx, w)
        variances = _divided((wwxx - 2 * means * wwx + means**2 * ww).clip(0), w**2)
        weight, moves = w.mean(axis=1), sparse.csr_array((groups.count, 1))
        if errors and len(errors.estimates):
            is_shared, exposed = numbers == EVERY_IMPUTATION, sums.select("wx", *ESTIMATES)
            shared, imputed = (
                errors.exposures(exposed.filter(rows), groups.of_row[rows], groups.count)
                for rows in (is_shared, ~is_shared)
            )
            # A loan with nothing imputed has one rate on its row, the mean over the tables.
            means += _divided(shared @ errors.shifts, weight[:, None])
            per_weight = sparse.diags_array(np.nan_to_num(_divided(1.0, weight)))
            moves = per_weight @ (shared + imputed / imputations) @ errors.moves
        # A benchmark can weight the same loans a little differently in each imputation.
        to_plain = _divided(wx.sum(axis=1), w.sum(axis=1)) - _known_mean(means)
        means += np.where(np.ptp(loans, axis=1) == 0, to_plain, 0)[:, None]
        return cls(
            means, _known_mean(variances), moves, loans.mean(axis=1), weight, ww.mean(axis=1)
        )

    @property
    def value(self) -> Floats:
        return _known_mean(self.values)

    @property
    def effective_loans(self) -> Floats:
        return effective_loans(self.weight, self.squares)

    def interval(self, confidence: float) -> Interval:
        return _pooled(self.values, self.variance + _squared(self.moves), confidence).clipped()

    def take(self, groups: Ints) -> "Means":
        return Means(*(getattr(self, field.name)[groups] for field in fields(self)))

    def minus(
        self, other: "Means", confidence: float, covariance: Floats | float = 0.0
    ) -> Interval:
        """`covariance` is that of the two means' sampling, if they have loans in common."""
        sampling = (self.variance + other.variance - 2 * covariance).clip(0)
        tables = _squared(self.moves - other.moves)
        return _pooled(self.values - other.values, sampling + tables, confidence)

    def change(
        self, groups: Ints, others: Ints, confidence: float, covariance: Floats | float = 0.0
    ) -> Interval:
        return self.take(groups).minus(self.take(others), confidence, covariance)

    def gap(self, groups: Ints, wholes: Ints, confidence: float) -> Interval:
        share = _divided(self.weight[groups], self.weight[wholes])
        return self.change(groups, wholes, confidence, share * self.variance[groups])

    @property
    def relative_moves(self) -> sparse.csr_array:
        """The `moves` as shares of each mean."""
        return sparse.diags_array(np.nan_to_num(_divided(1.0, self.value))) @ self.moves


@dataclass(frozen=True)
class MeansBothWays:
    """Means of reported values, in intervals that also hold the means with `imputed` ones."""

    reported: Means
    imputed: Means

    def interval(self, confidence: float) -> Interval:
        return self.reported.interval(confidence).holding(self.imputed.interval(confidence))

    def change(self, groups: Ints, others: Ints, confidence: float) -> Interval:
        with_imputed = self.imputed.change(groups, others, confidence)
        return self.reported.change(groups, others, confidence).holding(with_imputed)

    def gap(self, groups: Ints, wholes: Ints, confidence: float) -> Interval:
        with_imputed = self.imputed.gap(groups, wholes, confidence)
        return self.reported.gap(groups, wholes, confidence).holding(with_imputed)


@dataclass(frozen=True)
class Shares:
    """The share of each group's loans that have an outcome, among so many effective `loans`."""

    value: Floats
    loans: Floats
    weight: Floats | None = None  # unless its loans count equally

    def interval(self, confidence: float) -> Interval:
        """Wilson's, which keeps a width when no loan has the outcome."""
        z, events = NormalDist().inv_cdf((1 + confidence) / 2), self.value * self.loans
        margin = z * np.sqrt((events * (1 - self.value)).clip(0) + z**2 / 4)
        low, high = ((events + z**2 / 2 + end) / (self.loans + z**2) for end in (-margin, margin))
        return Interval(self.value, low.round(12) + 0, high.round(12))

    def change(self, groups: Ints, others: Ints, confidence: float) -> Interval:
        shares = self.interval(confidence)
        return shares.take(groups).minus(shares.take(others))

    def gap(self, groups: Ints, wholes: Ints, confidence: float) -> Interval:
        """From Clopper and Pearson's exact interval. Others are too narrow far out in the tails."""
        share, loans = self.value[groups], self.loans[groups]
        events, others, (lower, upper) = share * loans, (1 - share) * loans, _tails(confidence)
        low = np.fmin(special.betaincinv(events, others + 1, lower), share)
        high = np.fmax(special.betaincinv(events + 1, others, upper), share)
        # A group that weighs most of the whole cannot stray far from it, and the whole errs too.
        weight = self.loans if self.weight is None else self.weight
        part = _divided(weight[groups], weight[wholes])
        freedom = np.sqrt((1 - 2 * part + _divided(loans, self.loans[wholes])).clip(0))
        gap = share - self.value[wholes]
        return Interval(gap, gap - freedom * (share - low), gap + freedom * (high - share))


@dataclass(frozen=True)
class Ratios:
    """Each group's events over those expected, as precise as a count with that `expected` mean."""

    value: Floats
    expected: Floats

    def interval(self, confidence: float, added: tuple[float, float] = (0.5, 0.5)) -> Interval:
        """Jeffreys's interval for a Poisson count, or with 0 and 1 `added` to it, the exact one."""
        low, high = (
            _divided(special.gammaincinv(self.value * self.expected + more, tail), self.expected)
            for more, tail in zip(added, _tails(confidence), strict=True)
        )
        is_exact = np.isinf(self.expected)
        low, high = (np.where(is_exact, self.value, end) for end in (low, high))
        return Interval(self.value, np.fmin(low, self.value), high)

    def change(self, groups: Ints, others: Ints, confidence: float) -> Interval:
        ratios = self.interval(confidence)
        return ratios.take(groups).minus(ratios.take(others))

    def gap(self, groups: Ints, wholes: Ints, confidence: float) -> Interval:
        """A whole vintage's ratio is exactly 1. For a lesser whole, the interval errs wide."""
        ratios = self.interval(confidence, added=(0, 1))
        return ratios.take(groups).minus(ratios.take(wholes))


def effective_loans(weight: Floats, squares: Floats) -> Floats:
    """Kish's effective sample size."""
    return np.nan_to_num(_divided(weight**2, squares)).round(6)


def sampling_covariance(
    first: pl.DataFrame, second: pl.DataFrame, both: pl.DataFrame, *, groups: Groups
) -> Floats:
    """That of two means of one value, from the sums of each and of the loans that are in `both`."""
    imputations = _imputations(both).max(initial=1)
    (_, w1, wx1, *_), (_, w2, wx2, *_), (*_, ww, wwx, wwxx) = (
        _in_each_imputation(sums, groups, imputations) for sums in (first, second, both)
    )
    one, other = _divided(wx1, w1), _divided(wx2, w2)
    return _known_mean(_divided(wwxx - (one + other) * wwx + one * other * ww, w1 * w2))


def _imputations(sums: pl.DataFrame) -> Ints:
    if "imputation" in sums:
        return sums["imputation"].to_numpy()
    return np.full(sums.height, EVERY_IMPUTATION)


def _in_each_imputation(sums: pl.DataFrame, groups: Groups, imputations: int) -> list[Floats]:
    """Each of `rubin.SUMS`, with a row for each group and a column for each imputation."""
    places = groups.of_row * (imputations + 1) + _imputations(sums)
    size = groups.count * (imputations + 1)
    totals = (np.bincount(places, floats(sums[name], null=0), size) for name in rubin.SUMS)
    by_number = (total.reshape(groups.count, imputations + 1) for total in totals)
    return [np.asarray(total[:, 1:] + total[:, :1], float) for total in by_number]


def _pooled(values: Floats, variance: Floats, confidence: float) -> Interval:
    """Rubin's rules, over the imputations in which each group has a value."""
    mean, count = _known_mean(values), (~np.isnan(values)).sum(axis=1)
    spread = _divided(np.nansum((values - mean[:, None]) ** 2, axis=1), count - 1.0)
    between = np.nan_to_num((1 + _divided(1.0, count * 1.0)) * spread)
    margin = rubin.half_width(variance + between, between, count, confidence)
    return Interval(mean, mean - margin, mean + margin)


def _divided(part: Floats | float, whole: Floats) -> Floats:
    """NaN where there is nothing to divide by."""
    with np.errstate(invalid="ignore"):
        return part / np.where(whole > 0, whole, np.nan)


def _known_mean(values: Floats) -> Floats:
    return _divided(np.nansum(values, axis=1), (~np.isnan(values)).sum(axis=1))


def _squared(moves: sparse.csr_array) -> Floats:
    return np.asarray(moves.multiply(moves).sum(axis=1), float)


def _tails(confidence: float) -> tuple[float, float]:
    return (1 - confidence) / 2, (1 + confidence) / 2


def _matrix(lists: pl.Series) -> Floats:
    """A row for each list, padded with zeros."""
    width = int(lists.list.len().to_numpy().max(initial=1))
    columns = (floats(lists.list.get(n, null_on_oob=True), null=0) for n in range(width))
    return np.column_stack(list(columns))
