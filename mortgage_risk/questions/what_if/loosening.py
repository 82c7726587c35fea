"""The loans that a looser box would admit, which are borrowed from a period that had them.

Beyond each loosened limit, a group gains as many loans for each of its own just inside the limit as
it had in the other period. Their risk stands to that of the loans just inside as it did then.
"""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from statistics import NormalDist

import numpy as np
import polars as pl
from scipy import sparse

from mortgage_risk.arrays.groups import Bools, Floats, Ints, nullable
from mortgage_risk.errors import InputError
from mortgage_risk.measures.estimates import Interval, Means
from mortgage_risk.questions.what_if.box_sums import BoxSums
from mortgage_risk.questions.what_if.credit_box import Limit, beyond, breaks_any
from mortgage_risk.vocabulary.quarters import year_of

# Loans beyond a limit that are under half as common as elsewhere are exceptions to a rule.
_USUAL = 0.5
# Some of the borrowed loans must lie this far along the way from the old limit to the new.
_FAR, _LEAST_FAR = 0.75, 0.01


@dataclass(frozen=True)
class Step:
    """One limit that is loosened, to a `new` one or to none."""

    old: Limit
    new: Limit | None

    def __str__(self) -> str:
        if not (self.new and (scale := self.old.scale)):
            return f"that break {self.old}"
        return f"with a {scale.words} from {self.old.value:g} to {self.new.value:g}"

    def mark(self, kind: str) -> pl.Expr:
        return pl.col(f"{kind}.{self.old.key}")


def loosened(new: list[Limit], old: list[Limit]) -> list[Step]:
    """The limits of the old box that the new one eases or drops."""
    by_key = {limit.key: limit for limit in new}

    def is_eased(step: Step) -> bool:
        if not (step.new and (scale := step.old.scale)):
            return step.new is None
        return scale.riskier * ((step.new.value or 0) - (step.old.value or 0)) > 0

    steps = list(filter(is_eased, (Step(limit, by_key.get(limit.key)) for limit in old)))
    if not steps:
        raise InputError(
            "loosen: the box eases no limit of the one that it is set against. Give the looser "
            "box first, and the one that the loans were made under as `against`."
        )
    return steps


def step_marks(new: list[Limit], old: list[Limit]) -> dict[str, str]:
    """For each step: the loans that it would `admit`, those `near` it, and those `far` beyond.

    A loan that needs several steps belongs to the first.
    """
    marks: dict[str, str] = {}
    earlier: list[Limit] = []
    for step in loosened(new, old):
        limit, near, far = step.old, "true", "true"
        if (scale := limit.scale) and limit.value:
            near = beyond(scale, limit.value - scale.riskier * scale.band)
            if step.new and step.new.value:
                far = beyond(scale, limit.value + _FAR * (step.new.value - limit.value))
        marks |= {
            f"admit.{limit.key}": f"{limit.breaks} AND NOT {breaks_any([*new, *earlier])}",
            f"near.{limit.key}": f"{near} AND NOT {breaks_any([*new, *old])}",
            f"far.{limit.key}": far,
        }
        earlier.append(limit)
    return marks


def lending_years(
    by_year: BoxSums, steps: Sequence[Step], quarters: Sequence[str], least: int
) -> pl.DataFrame:
    """Each other `year` and `purpose` that had such loans, with its `distance` in years.

    A column for each step's key has its loans beyond the limit for each one just inside.
    """
    sample, first, last = by_year.sample, year_of(quarters[0]), year_of(quarters[-1])
    years, year = sample.named(sample.keys), pl.col("year")
    for step in steps:
        admit, near = (by_year.means("one", step.mark(kind)) for kind in ("admit", "near"))
        ratio = admit.weight / np.where(_had(by_year, step, least), near.weight, np.nan)
        years = years.with_columns(nullable(step.old.key, ratio[: years.height]))
    distance = pl.max_horizontal(first - year, year - last)
    return years.drop_nulls().with_columns(distance=distance).filter(distance > 0)


def nearest_lenders(years: pl.DataFrame, steps: Sequence[Step]) -> dict[str, str]:
    """For each purpose, the nearest of the `lending_years` in which such loans were usual."""
    ratios = [pl.col(step.old.key) for step in steps]
    # With several steps, a year is as good as its worst one.
    share = pl.min_horizontal(ratio / ratio.max().over("purpose") for ratio in ratios)
    nearest = (
        years.with_columns(share=share)
        .filter(pl.col("share") >= _USUAL * pl.col("share").max().over("purpose"))
        .sort("distance", -pl.col("year"))
        .unique("purpose", keep="first")
    )
    return dict(nearest.select("purpose", pl.col("year").cast(pl.String)).rows())


def admitted_range(sums: BoxSums, steps: Sequence[Step], years: pl.DataFrame) -> pl.DataFrame:
    """The least and the most that any of the `lending_years` would add to each whole `purpose`."""
    keys, added = sums.sample.keys, []
    for step in steps:
        held, near = (
            pl.lit(sums.share(step.mark(kind)).value).gather(pl.col("index"))
            for kind in ("admit", "near")
        )
        added.append((pl.col(step.old.key) * near - held).clip(0))
    return (
        sums.sample.named(keys)
        .with_row_index()
        .filter(~keys["earlier"])
        .join(years, on="purpose")
        .with_columns(added=pl.sum_horizontal(added))
        .group_by("purpose")
        .agg(admitted_least=pl.col("added").min(), admitted_most=pl.col("added").max())
    )


@dataclass(frozen=True)
class Borrowing:
    """What each group gains from its `lender`, which is the same group in the other period."""

    sums: BoxSums
    steps: Sequence[Step]
    lender: Ints  # a group that has none is its own
    least: int  # loans, on each side of a limit

    def admitted(self, confidence: float) -> Interval:
        """The loans that are added, as a share of the group's own."""
        gains, loans = self._gains, self.sums.means("one").weight
        gross, held = sum(gain.gross for gain in gains), sum(gain.held for gain in gains)
        with np.errstate(all="ignore"):
            error = np.sqrt(sum(gain.variance for gain in gains)) / gross
            spread = np.exp(NormalDist().inv_cdf((1 + confidence) / 2) * error)
            return Interval._make(
                (gross * end - held) / loans for end in (1, 1 / spread, spread)
            ).clipped()

    def with_admitted(self, value: str, own: Means) -> Means:
        """The mean of a value over a group's `own` loans and those added, by the delta method."""
        parts = []
        for step, gain in zip(self.steps, self._gains, strict=True):
            admit, near = (self.sums.means(value, step.mark(kind)) for kind in ("admit", "near"))
            # Only some of the loans may have the value.
            known = admit.weight / self.sums.means("one", step.mark("admit")).weight.clip(1e-300)
            share = known[self.lender]
            parts.append((self._carried(admit, near), gain.net * share, gain.variance * share**2))
        with np.errstate(all="ignore"):
            total = own.weight + sum(weight for _, weight, _ in parts)
            shares = [(own, own.weight / total), *((one, w / total) for one, w, _ in parts)]
            mixed = replace(
                own,
                values=np.sum([_part(one.values, share[:, None]) for one, share in shares], axis=0),
                moves=sum(_scaled(share, one.moves) for one, share in shares),
            )
            of_means = sum(_part(one.variance, share**2) for one, share in shares)
            of_counts = sum(_part((one.value - mixed.value) ** 2, v) for one, _, v in parts)
            return replace(mixed, variance=of_means + of_counts / total**2, weight=total)

    def known_share(self, value: str) -> Floats:
        """The part of the borrowed loans that has a value."""
        is_admitted = pl.any_horizontal(step.mark("admit") for step in self.steps)
        known, every = (self.sums.means(name, is_admitted).weight for name in (value, "one"))
        return np.asarray(known / every.clip(1e-300))[self.lender]

    def faults(self) -> Iterator[tuple[Bools, str]]:
        """Each reason to give no estimate, and the groups that it applies to."""
        has_lender = self.lender != np.arange(len(self.lender))
        for step in self.steps:
            yield (
                ~(has_lender & _had(self.sums, step, self.least)[self.lender]),
                f"the period borrowed from has too few loans {step}, or just inside the limit: "
                "borrow from more years",
            )
        for step, gain in zip(self.steps, self._gains, strict=True):
            yield (
                self.sums.means("one", step.mark("near")).effective_loans < self.least,
                f"too few of its own loans are just inside {step.old}: set the box against the "
                "limit that they were made under",
            )
            yield (
                gain.held > _USUAL * gain.gross,
                f"it already holds many loans {step}: compare the boxes without loosening",
            )

    @cached_property
    def _gains(self) -> list["_Gain"]:
        gains = []
        for step in self.steps:
            admit, near = (self.sums.means("one", step.mark(kind)) for kind in ("admit", "near"))
            with np.errstate(all="ignore"):
                gross = near.weight * _finite(admit.weight / near.weight)[self.lender]
                lent = 1 / admit.effective_loans + 1 / near.effective_loans
                variance = _finite(gross**2 * (lent[self.lender] + 1 / near.effective_loans))
            gains.append(_Gain(gross, admit.weight, variance))
        return gains

    def _carried(self, admit: Means, near: Means) -> Means:
        """The borrowed loans' mean, times the change in that of the loans just inside."""
        with np.errstate(all="ignore"):
            values = near.values * _finite(admit.values / near.values)[self.lender]
            of_admit, of_near = (_finite(one.variance / one.value**2) for one in (admit, near))
        carried = replace(admit, values=values)
        moves = near.relative_moves + (admit.relative_moves - near.relative_moves)[self.lender]
        return replace(
            carried,
            variance=carried.value**2 * (of_near + (of_admit + of_near)[self.lender]),
            moves=_scaled(carried.value, moves),
        )


@dataclass(frozen=True)
class _Gain:
    """The weight that one step admits. A group may already hold a few such loans."""

    gross: Floats
    held: Floats
    variance: Floats

    @property
    def net(self) -> Floats:
        return (self.gross - self.held).clip(0)


def _had(sums: BoxSums, step: Step, least: int) -> Bools:
    """Whether each group has enough loans on both sides of the limit, and up to the new one."""
    admit, near = (sums.means("one", step.mark(kind)) for kind in ("admit", "near"))
    far = sums.means("one", step.mark("admit") & step.mark("far"))
    fewest = np.minimum(admit.effective_loans, near.effective_loans)
    return np.asarray((fewest >= max(least, 1)) & (far.weight >= _LEAST_FAR * admit.weight))


def _finite(values: Floats) -> Floats:
    return np.where(np.isfinite(values), values, np.nan)


def _part(values: Floats, share: Floats) -> Floats:
    """Loans that have no share need no value."""
    return np.where(share == 0, 0, share * values)


def _scaled(factors: Floats, moves: sparse.csr_array) -> sparse.csr_array:
    return sparse.diags_array(np.nan_to_num(factors, posinf=0)) @ moves
