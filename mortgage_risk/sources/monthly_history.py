"""The one pass over monthly history, which reduces it to a row for each loan.

Every layout is first turned into batches of the same monthly rows. The pass also keeps the rows
of each quarter's first month, for the risk of outstanding loans.
"""

from collections.abc import Callable
from datetime import date

import numpy as np
import polars as pl

from mortgage_risk.arrays.seeding import fixed_hash
from mortgage_risk.files.cell_parsing import as_key
from mortgage_risk.files.dates import MONTH_FIRST
from mortgage_risk.files.grid import trimmed
from mortgage_risk.files.repeated_rows import Places, Runs
from mortgage_risk.sources.input_cells import InputCells
from mortgage_risk.sources.spells import month_number, months_of, packed, with_joined_spells
from mortgage_risk.sources.tables import FILE_HISTORIES, FILE_SNAPSHOTS, FIRST_SERVICER
from mortgage_risk.store.schema import Table

# The Enterprises' zero-balance codes. A loan that was repurchased or sold is `removed`.
ENDINGS = {
    "01": "paid_off",
    **dict.fromkeys(("02", "03", "09"), "lost_home"),
    **dict.fromkeys(("06", "15", "16", "96", "97", "98"), "removed"),
}
_REPOSSESSED = -1
_ENDS = ("lost_home", "paid_off", "removed")
_FIRSTS = (
    *("first_90", "first_180", "first_90_unforborne", "first_180_unforborne"),
    *("first_month", *_ENDS),
)
_OPTIONAL = {
    "msa": pl.String,
    "servicer": pl.String,
    "investor": pl.String,
    "foreclosure": pl.Boolean,
}
_MAX_PARTIAL_ROWS = 2_000_000
_SLICE_ROWS = 200_000
MAX_SNAPSHOT_ROWS = 500_000  # beyond this, a file keeps one loan in twenty
ONE_IN = 20
SAMPLED = fixed_hash(pl.col("loan_id"), seed=5) % ONE_IN == 0
MOVING = ("month", "balance")  # the columns that change within a run
_TOGETHER = (
    pl.col(_FIRSTS).min(),
    pl.col("last_month", "last_default", "msa").max(),
    *FIRST_SERVICER,
    pl.col("^.*months$").sum(),
)
_HAS_ENDING = pl.col("ending").is_not_null().alias("has_ending")
_FIRST, _LAST = pl.col("first_month").dt, pl.col("last_month").dt
MONTHS_SPANNED = 12 * (_LAST.year() - _FIRST.year()) + _LAST.month() - _FIRST.month() + 1
# A loan cannot end in its first month and then go on, so the last row's code was copied to all.
HAS_COPIED_ENDING = (pl.min_horizontal(_ENDS) == pl.col("first_month")) & (
    pl.col("first_month") < pl.col("last_month")
)


def enterprise_states(cells: InputCells) -> pl.DataFrame:
    """Each row's state in the Enterprises' codes: its `status`, `ending` and `plan`."""
    status = cells.convert("status", _months_late, pl.Int32(), "which is not a delinquency status")
    forborne = (
        cells.frame["plan"].is_in(["F", "f"], nulls_equal=True) if cells.has("plan") else None
    )
    return pl.DataFrame(
        {
            "loan_id": cells.require("loan_id", cells.ids("loan_id")),
            "months_late": status,
            "ending": cells.coded("ending", ENDINGS),
        }
    ).with_columns(
        forbearance=forborne,
        ending=pl.when(pl.col("months_late") == _REPOSSESSED)
        .then(pl.lit("lost_home"))
        .otherwise("ending"),
    )


def _months_late(text: str) -> int | None:
    key = as_key(text)
    if key in ("r", "ra"):
        return _REPOSSESSED
    if key in ("x", "xx", "-1", "-2"):
        return None
    if not 0 <= int(key) < 1000:
        raise ValueError
    return int(key)


class HistoryPass:
    """Holds a row for each loan, never the months. A loan's rows may come in any order."""

    def __init__(self) -> None:
        self.rows = 0
        self._partials: list[pl.DataFrame] = []
        self._snapshots = [FILE_SNAPSHOTS.empty().drop("stands_for").with_columns(has_ending=False)]
        self._one_in = 1
        self._names_investors = False

    def add(self, months: pl.DataFrame) -> None:
        """Add a row for each loan and month.

        The columns are `loan_id`, `month`, `months_late`, `forbearance`, `ending`, `balance`,
        and any of `_OPTIONAL`. `forbearance` is null if the file does not mark it.
        """
        month = pl.col("month").dt.month_start()
        number = month_number(pl.col("month"))
        self._add_spells(
            months.with_columns(
                month, last_month=month, first=number, last=number, months=pl.lit(1, pl.Int32)
            )
        )
        outstanding = months.filter(month.dt.month() % 3 == 1, self._is_kept(months))
        self._add_snapshots(
            outstanding.select("loan_id", month, "months_late", "balance", _HAS_ENDING)
        )

    def add_runs(
        self,
        runs: Runs,
        cells_of: Callable[[pl.DataFrame], InputCells],
        states_of: Callable[[InputCells], pl.DataFrame],
        usual: str = MONTH_FIRST,
    ) -> pl.Series:
        """Add monthly rows that are still text, in runs of the same state.

        Returns each run's earliest month.
        """
        states = states_of(cells_of(runs.heads))
        dated = cells_of(trimmed(runs.rest_of(runs.examples)))
        distinct_months = dated.require("month", dated.dates("month", monthly=True, usual=usual))
        if distinct_months.is_empty():
            return distinct_months
        # A month that cannot be read has been reported. Its stand-in lets other faults be found.
        distinct_months = distinct_months.fill_null(date.min)
        numbers = pl.select(month_number(pl.lit(distinct_months)).cast(pl.Int16)).to_series()
        row_months = numbers.to_numpy().take(runs.text_codes)
        first = self._add_unbroken_runs(states, runs.starts, row_months)

        run_lengths = np.diff(runs.starts, append=len(row_months))
        is_kept = self._is_kept(states).to_numpy()
        starts_quarter = (distinct_months.dt.month() % 3 == 1).to_numpy()
        kept_rows = np.flatnonzero(np.repeat(is_kept, run_lengths))
        kept_runs = np.repeat(np.flatnonzero(is_kept), run_lengths[is_kept])
        is_snapshot = starts_quarter[runs.text_codes[kept_rows]]
        snapshot_rows, snapshot_runs = kept_rows[is_snapshot], kept_runs[is_snapshot]
        balances = cells_of(trimmed(runs.rest_of(snapshot_rows)))
        self._add_snapshots(
            states.select("loan_id", "months_late", _HAS_ENDING)[snapshot_runs].select(
                "loan_id",
                month=months_of(row_months[snapshot_rows]),
                months_late="months_late",
                balance=balances.number("balance", large=True)
                if balances.has("balance")
                else pl.lit(None, pl.Float64),
                has_ending="has_ending",
            )
        )
        return first

    def _add_unbroken_runs(
        self, states: pl.DataFrame, run_starts: Places, row_months: Places
    ) -> pl.Series:
        """Add the runs, each cut wherever it skips a month. Returns each run's earliest month."""
        skips = np.abs(np.diff(row_months, prepend=row_months[:1])) > 1
        skips[run_starts] = False
        starts = run_starts
        if skips.any():
            skips[run_starts] = True
            starts = np.flatnonzero(skips)
            states = states[np.searchsorted(run_starts, starts, side="right") - 1]
        first = last = row_months
        if len(starts) < len(row_months):  # or else the file is in order of month
            first, last = (end.reduceat(row_months, starts) for end in (np.minimum, np.maximum))
        self._add_spells(
            states.with_columns(
                month=months_of(first),
                last_month=months_of(last),
                first=pl.Series(first, dtype=pl.Int32),
                last=pl.Series(last, dtype=pl.Int32),
                months=pl.Series(np.diff(starts, append=len(row_months)), dtype=pl.Int32),
            )
        )
        if len(starts) > len(run_starts):
            first = np.minimum.reduceat(row_months, run_starts)
        return months_of(first)

    def _add_spells(self, spells: pl.DataFrame) -> None:
        """Add spells: `months` rows in one state, of every month from `month` to `last_month`.

        `first` and `last` are the numbers of those two.
        """
        self.rows += int(spells["months"].sum())
        months = spells.with_columns(
            pl.lit(None, kind).alias(name)
            for name, kind in _OPTIONAL.items()
            if name not in spells.columns
        )
        self._names_investors |= months["investor"].count() > 0
        month, late = pl.col("month"), pl.col("months_late")
        forborne = pl.col("forbearance").cast(pl.Boolean)
        unforborne = ~forborne.fill_null(False)
        events = months.select(
            "loan_id",
            first_90=pl.when(late >= 3).then(month),
            first_180=pl.when(late >= 6).then(month),
            first_90_unforborne=pl.when((late >= 3) & unforborne).then(month),
            first_180_unforborne=pl.when((late >= 6) & unforborne).then(month),
            first_month=month,
            **{end: pl.when(pl.col("ending") == end).then(month) for end in _ENDS},
            last_month="last_month",
            last_default=pl.when(
                (late >= 6) | pl.col("foreclosure") | (pl.col("ending") == "lost_home")
            ).then("last_month"),
            msa="msa",
            servicer="servicer",
            servicer_month=pl.when(pl.col("servicer").is_not_null()).then(month),
            months="months",
            private_months=pl.col("investor").eq_missing("private") * pl.col("months"),
            enterprise_months=pl.col("investor").eq_missing("enterprise") * pl.col("months"),
            spells=packed(pl.col("first"), pl.col("last"), late, forborne),
        )
        if events["loan_id"].n_unique() < events.height:
            self._partials.append(events.group_by("loan_id").agg(*_TOGETHER, "spells"))
        else:
            self._partials.append(events.with_columns(pl.list("spells")))
        if sum(partial.height for partial in self._partials[1:]) > _MAX_PARTIAL_ROWS:
            self._partials = [_merged(self._partials, ["loan_id"], _combined)]

    def tables(self) -> dict[Table, pl.DataFrame]:
        if not self._partials:
            return {FILE_HISTORIES: FILE_HISTORIES.empty()}
        loans, snapshots = self.section()
        return {
            FILE_HISTORIES: settled(loans),
            FILE_SNAPSHOTS: outstanding(snapshots, loans.filter(HAS_COPIED_ENDING)),
        }

    def section(self) -> tuple[pl.DataFrame, pl.DataFrame]:
        """The loans before they are `settled`, and the snapshots with whether each `has_ending`."""
        loans = _merged(self._partials, ["loan_id"], _combined)
        if not self._names_investors:
            loans = loans.with_columns(private_months=pl.lit(None, pl.Int32))
        snapshots = _merged(self._snapshots, ["loan_id", "month"], _highest)
        return (
            loans.with_columns(file_last_month=pl.col("last_month").max()),
            snapshots.with_columns(stands_for=self._one_in),
        )

    def _is_kept(self, rows: pl.DataFrame) -> pl.Series:
        return pl.repeat(True, rows.height, eager=True) if self._one_in == 1 else _is_sampled(rows)

    def _add_snapshots(self, rows: pl.DataFrame) -> None:
        self._snapshots.append(rows)
        if self._one_in == 1 and sum(kept.height for kept in self._snapshots) > MAX_SNAPSHOT_ROWS:
            self._one_in = ONE_IN
            self._snapshots = [kept.filter(_is_sampled(kept)) for kept in self._snapshots]


def settled(loans: pl.DataFrame) -> pl.DataFrame:
    """Whole histories, with a copied ending put in the last month, and no month counted twice."""
    share = (MONTHS_SPANNED / pl.col("months")).clip(upper_bound=1)
    return with_joined_spells(loans).with_columns(
        *(
            pl.when(HAS_COPIED_ENDING, pl.col(end).is_not_null())
            .then("last_month")
            .otherwise(end)
            .alias(end)
            for end in _ENDS
        ),
        (pl.col("^.*months$") * share).round().cast(pl.Int32),
    )


def outstanding(snapshots: pl.DataFrame, with_copied_endings: pl.DataFrame) -> pl.DataFrame:
    """The snapshots with no ending, and those with a copied one and a balance before the end."""
    is_open = ~pl.col("has_ending")
    if with_copied_endings.height:
        ends = with_copied_endings.select("loan_id", "last_month")
        snapshots = snapshots.join(ends, on="loan_id", how="left", maintain_order="left")
        is_open |= (pl.col("month") < pl.col("last_month")) & pl.col("balance").ne_missing(0)
    return snapshots.filter(is_open).drop("has_ending", "last_month", strict=False)


def _is_sampled(rows: pl.DataFrame) -> pl.Series:
    """A loan's rows mostly stand together, so its id is hashed once for all of them."""
    stretch = rows["loan_id"].rle_id()
    firsts = rows.select("loan_id").filter(stretch.diff().fill_null(1) > 0)
    return firsts.select(SAMPLED).to_series().gather(stretch)


def by_loan(
    frames: list[pl.DataFrame], reduce: Callable[[pl.DataFrame], pl.DataFrame]
) -> pl.DataFrame:
    """Reduce a slice of the loans at a time: grouping takes several times its rows' memory."""
    rows = pl.concat(frames)
    count = 1 + rows.height // _SLICE_ROWS
    slices = rows.select(fixed_hash(pl.col("loan_id")) % count).to_series()
    return pl.concat(reduce(rows.filter(slices == number)) for number in range(count))


def _merged(
    frames: list[pl.DataFrame], key: list[str], reduce: Callable[[pl.DataFrame], pl.DataFrame]
) -> pl.DataFrame:
    """A row for each key. Most have only one, and those need no grouping."""
    rows = pl.concat(frames)
    may_repeat = rows.select(key).hash_rows().is_duplicated()
    if not may_repeat.any():
        return rows
    return pl.concat([rows.filter(~may_repeat), by_loan([rows.filter(may_repeat)], reduce)])


def _highest(snapshots: pl.DataFrame) -> pl.DataFrame:
    return snapshots.group_by("loan_id", "month").max()


def _combined(partials: pl.DataFrame) -> pl.DataFrame:
    loans = partials.group_by("loan_id").agg(*_TOGETHER, pl.col("spells").explode())
    return with_joined_spells(loans)
