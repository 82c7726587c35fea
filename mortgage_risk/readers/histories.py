"""The one pass over monthly history, which reduces it to a row for each loan.

Every layout is first turned into batches of the same monthly rows. The pass also keeps the rows
of each quarter's first month, for the risk of outstanding loans.
"""

import polars as pl

from mortgage_risk.readers.cells import Cells, as_key
from mortgage_risk.readers.dates import MONTH_FIRST
from mortgage_risk.store.schema import Table
from mortgage_risk.store.tables.inputs import FILE_HISTORIES, FILE_SNAPSHOTS

# The Enterprises' zero-balance codes. A loan that was repurchased or sold is `removed`.
ENDINGS = {
    "01": "paid_off",
    **dict.fromkeys(("02", "03", "09"), "lost_home"),
    **dict.fromkeys(("06", "15", "16", "96", "97", "98"), "removed"),
}
_REPOSSESSED = -1
_FIRSTS = (
    *("first_90", "first_180", "first_90_unforborne", "first_180_unforborne"),
    *("lost_home", "paid_off", "removed"),
)
_OPTIONAL = {
    "msa": pl.String,
    "investor": pl.String,
    "balance": pl.Float64,
    "foreclosure": pl.Boolean,
}
_MAX_PARTIAL_ROWS = 2_000_000
MAX_SNAPSHOT_ROWS = 500_000  # beyond this, a file keeps one loan in twenty
_ONE_IN = 20


def monthly_rows(cells: Cells) -> pl.DataFrame:
    """Rows in the Enterprises' codes, from `loan_id`, `month`, `status`, `ending` and `plan`."""
    status = cells.convert("status", _months_late, pl.Int32(), "which is not a delinquency status")
    month = cells.require("month", cells.dates("month", monthly=True, usual=MONTH_FIRST))
    forborne = cells.frame["plan"].is_in(["F", "f"]) if cells.has("plan") else False
    return pl.DataFrame(
        {
            "loan_id": cells.require("loan_id", cells.ids("loan_id")),
            "month": month,
            "months_late": status,
            "ending": cells.coded("ending", ENDINGS),
        }
    ).with_columns(
        balance=quarterly_balances(cells, month),
        forbearance=forborne,
        ending=pl.when(pl.col("months_late") == _REPOSSESSED)
        .then(pl.lit("lost_home"))
        .otherwise("ending"),
    )


def quarterly_balances(cells: Cells, months: pl.Series) -> pl.Series:
    """Only the snapshots' months need theirs, and nearly every balance is a text of its own."""
    needed = pl.when(months.dt.month() % 3 == 1).then("balance")
    return cells.holding(cells.frame.select("line", needed)).number("balance", large=True)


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
        self._snapshots = [FILE_SNAPSHOTS.empty().drop("stands_for")]
        self._one_in = 1

    def add(self, months: pl.DataFrame) -> None:
        """Take `loan_id`, `month`, `months_late`, `forbearance`, `ending`, and the optional."""
        self.rows += months.height
        months = months.with_columns(
            pl.lit(None, kind).alias(name)
            for name, kind in _OPTIONAL.items()
            if name not in months.columns
        )
        month, late = pl.col("month").dt.month_start(), pl.col("months_late")
        unforborne = ~pl.col("forbearance").fill_null(False)
        events = months.lazy().select(
            "loan_id",
            first_90=pl.when(late >= 3).then(month),
            first_180=pl.when(late >= 6).then(month),
            first_90_unforborne=pl.when((late >= 3) & unforborne).then(month),
            first_180_unforborne=pl.when((late >= 6) & unforborne).then(month),
            **{end: pl.when(pl.col("ending") == end).then(month) for end in _FIRSTS[4:]},
            last_month=month,
            last_default=pl.when(
                (late >= 6) | pl.col("foreclosure") | (pl.col("ending") == "lost_home")
            ).then(month),
            msa="msa",
            months=pl.lit(1, pl.Int32),
            private_months=pl.col("investor").eq_missing("private").cast(pl.Int32),
            enterprise_months=pl.col("investor").eq_missing("enterprise").cast(pl.Int32),
        )
        self._partials.append(_by_loan(events))
        if sum(partial.height for partial in self._partials[1:]) > _MAX_PARTIAL_ROWS:
            self._partials = [_by_loan(pl.concat(self._partials).lazy())]
        outstanding = (month.dt.month() % 3 == 1) & pl.col("ending").is_null()
        self._keep(months.filter(outstanding).select("loan_id", month, late, "balance"))

    def tables(self) -> dict[Table, pl.DataFrame]:
        if not self._partials:
            return {FILE_HISTORIES: FILE_HISTORIES.empty()}
        loans = _by_loan(pl.concat(self._partials).lazy())
        snapshots = pl.concat(self._snapshots).group_by("loan_id", "month").max()
        return {
            FILE_HISTORIES: loans.with_columns(file_last_month=pl.col("last_month").max()),
            FILE_SNAPSHOTS: snapshots.with_columns(stands_for=self._one_in),
        }

    def _keep(self, rows: pl.DataFrame) -> None:
        sampled = pl.col("loan_id").hash(seed=5) % _ONE_IN == 0
        self._snapshots.append(rows if self._one_in == 1 else rows.filter(sampled))
        if self._one_in == 1 and sum(kept.height for kept in self._snapshots) > MAX_SNAPSHOT_ROWS:
            self._one_in, self._snapshots = _ONE_IN, [pl.concat(self._snapshots).filter(sampled)]


def _by_loan(events: pl.LazyFrame) -> pl.DataFrame:
    return (
        events.group_by("loan_id")
        .agg(
            pl.col(_FIRSTS).min(),
            pl.col("last_month", "last_default", "msa").max(),
            pl.col("^.*months$").sum(),
        )
        .collect()
    )
