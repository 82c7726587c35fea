"""What Fannie Mae and Freddie Mac lost on each loan that ended in a sale, by their own formulas.

A loss stands on the loan's last row, which starts a run. So the pass over a history only sets a
few rows aside as text, and their fields are parsed once, at the end of the file.
"""

from collections.abc import Callable
from datetime import date
from itertools import product

import polars as pl

from mortgage_risk.files.cell_parsing import is_missing
from mortgage_risk.files.grid import Body
from mortgage_risk.files.numbers import parse_numbers
from mortgage_risk.files.repeated_rows import Runs
from mortgage_risk.sources import notices
from mortgage_risk.sources.input_cells import InputCells
from mortgage_risk.sources.loan_details import CARRIED, LOSS_PREFIX
from mortgage_risk.sources.monthly_history import ENDINGS
from mortgage_risk.sources.publishers.enterprise_fields import FANNIE_MAE_COSTS, FREDDIE_MAC_COSTS
from mortgage_risk.sources.reader_types import InputTable
from mortgage_risk.sources.spells import month_number
from mortgage_risk.sources.tables import FILE_LOSSES, LossUnknown

# Given the last rows of the loans that were sold, and the file's last month, it gives their losses.
Formula = Callable[[pl.DataFrame, date | None], pl.DataFrame]

_CREDIT_EVENTS = ("02", "03", "09", "15")  # the zero-balance codes that have a loss
_SERVICING_FEE = 0.35  # points of the note rate, which neither publisher counts as lost
_REPORTING_LAG = 3  # months before a file's end in which Freddie Mac leaves a sale's loss blank
_TOLERANCE = 3  # dollars, since some editions round each part
_DATES = ("last_paid", "sold")
_PROCEEDS_CODES = {"U": LossUnknown.PROCEEDS_UNKNOWN, "C": LossUnknown.SETTLED}
_MAX_EARLIER_ROWS = 1_000_000
_RECOVERIES = ("sale_proceeds", "insurance", "other_proceeds")
_OWED = pl.col("sold_balance") + pl.col("interest") + pl.col("costs")
_RECOVERED = pl.col("sale_proceeds") + pl.col("insurance") + pl.col("other_proceeds")


class LossPass:
    """Holds the last rows of the loans that were not paid off, and what led up to them."""

    def __init__(self, file: InputTable, body: Body, formula: Formula) -> None:
        self._file, self._body, self._formula = file, body, formula
        self._carried = [name for name in ("balance", *CARRIED) if name in body.columns]
        self._last_rows: list[pl.DataFrame] = []
        self._earlier_rows: list[pl.DataFrame] = []

    def add_runs(self, runs: Runs, months: pl.Series) -> None:
        """Add a batch, with the month in which each run starts."""
        if "ending" not in self._body.columns or months.is_empty():
            return
        heads = runs.heads.with_columns(month=months)
        is_unpaid = heads["ending"].str.contains("[2-9]").fill_null(False)
        if is_unpaid.any():
            last_rows = runs.full_heads(is_unpaid.arg_true().to_numpy())
            self._last_rows.append(
                last_rows.select("line", "loan_id", "ending", f"^{LOSS_PREFIX}.*$").with_columns(
                    months.filter(is_unpaid)
                )
            )
        # A run has its first row's balance, which is also its last row's if the loan is not paying.
        is_late = is_unpaid | heads["status"].str.contains("[1-9Rr]").fill_null(False)
        rows = heads.select("loan_id", "month", *self._carried).with_columns(
            pl.when(is_late).then(pl.col("^balance$"))
        )
        self._earlier_rows.append(rows.filter(is_late | is_unpaid.shift(-1, fill_value=True)))
        if sum(part.height for part in self._earlier_rows[1:]) > _MAX_EARLIER_ROWS:
            distinct = pl.concat(self._earlier_rows).group_by("loan_id", *self._carried).max()
            self._earlier_rows = [distinct.select(rows.columns)]

    def losses(self, last_month: date | None) -> pl.DataFrame:
        if not self._last_rows:
            return FILE_LOSSES.empty()
        rows = (
            pl.concat(self._last_rows, how="diagonal")
            .sort("month", "line")
            .unique("loan_id", keep="last", maintain_order=True)
        )
        has_own = (
            _given(rows, LOSS_PREFIX + name, pl.String).str.contains("^[0 $]*[1-9]")
            for name in ("removed_balance", "rate")
        )
        lacking = rows.remove(pl.all_horizontal(has_own))
        earlier = pl.concat(self._earlier_rows).join(lacking, on="loan_id", how="semi")
        rows = rows.join(_latest_values(earlier), on="loan_id", how="left", maintain_order="left")
        return losses_of(InputCells(self._file, self._body, rows), self._formula, last_month)


def _plain(name: str) -> str:
    return name.removeprefix(LOSS_PREFIX)


def _latest_values(rows: pl.DataFrame) -> pl.DataFrame:
    """Each loan's last rate, and its last balance with the part of it that bears no interest."""
    values = rows.select("loan_id", "month").with_columns(
        *(pl.lit(None, pl.Float64).alias(name) for name in ("balance", "rate", "deferred"))
    )
    values = values.with_columns(
        _numbers(texts).alias(_plain(texts.name)) for texts in rows.drop("loan_id", "month")
    )
    has_balance = pl.col("balance") > 0
    return (
        values.sort("month", "balance", "rate", "deferred")
        .group_by("loan_id")
        .agg(
            last_balance=pl.col("balance").filter(has_balance).last(),
            last_deferred=pl.col("deferred").filter(has_balance).last(),
            last_rate=pl.col("rate").filter(pl.col("rate") > 0).last(),
        )
    )


def _numbers(texts: pl.Series) -> pl.Series:
    return parse_numbers(texts, large=_plain(texts.name) != "rate").alias(_plain(texts.name))


def losses_of(cells: InputCells, formula: Formula, last_month: date | None) -> pl.DataFrame:
    """Rows of `file_losses`, from a row of text for each loan that has ended."""
    is_sale = cells.coded("ending", {code: code in _CREDIT_EVENTS for code in ENDINGS})
    cells = cells.with_frame(cells.frame.filter(is_sale.fill_null(False)))
    if cells.frame.is_empty():
        return FILE_LOSSES.empty()
    losses = formula(_parsed(cells), last_month)
    _note_differences(cells.file, losses)
    return FILE_LOSSES.conform(losses.unique("loan_id", keep="last"))


def _parsed(cells: InputCells) -> pl.DataFrame:
    """The fields under their plain names. A cell that cannot be read makes only its loss unknown.

    `unknown` is the reason that a loan's own cells give for having no loss.
    """
    rows, names = cells.frame, [n for n in cells.frame.columns if n.startswith(LOSS_PREFIX)]
    values = [rows["line"], cells.ids("loan_id").str.to_uppercase()]
    reasons = [pl.lit(None, pl.String)]
    for name in names:
        texts = rows[name]
        if _plain(name) in _DATES:
            values.append(cells.dates_or_blank(name).dt.month_start().alias(_plain(name)))
        elif _plain(name) == "defect":  # a month, or in older editions Y or N
            is_settled = texts.str.contains("(?i)^(y|yes|t|true)$|^[^#:]*[1-9]")
            reasons.insert(0, _because(LossUnknown.SETTLED, pl.lit(is_settled)))
        else:
            values.append(numbers := _numbers(texts))
            is_unread = texts.is_not_null() & numbers.is_null()
            if not is_unread.any():
                continue
            is_unread &= ~is_missing(texts).fill_null(False)
            if _plain(name) == "sale_proceeds":
                codes = texts.str.to_uppercase().replace_strict(_PROCEEDS_CODES, default=None)
                reasons.append(pl.lit(codes.cast(pl.String)))
                is_unread &= codes.is_null()
            cells.remark_on_unknown(name, is_unread)
            reasons.append(_because(LossUnknown.UNREADABLE, pl.lit(is_unread)))
    values += rows.select("^(month|last_.*)$").get_columns()
    return pl.DataFrame(values).with_columns(unknown=pl.coalesce(reasons))


def _because(reason: LossUnknown, applies: pl.Expr) -> pl.Expr:
    return pl.when(applies).then(pl.lit(reason.value))


def _given(sales: pl.DataFrame, name: str, kind: type[pl.DataType] = pl.Float64) -> pl.Expr:
    """A field, which is null throughout if the file lacks it."""
    return pl.col(name) if name in sales else pl.lit(None, kind)


def _amount(sales: pl.DataFrame, *names: str) -> pl.Expr:
    """The sum of some fields, in which a blank is 0. It is unknown if the file lacks one."""
    return (
        pl.sum_horizontal(names) if set(names) <= set(sales.columns) else pl.lit(None, pl.Float64)
    )


def _balance_and_interest(sales: pl.DataFrame) -> dict[str, pl.Expr]:
    """The last balance, and the interest on it from the last paid installment to the sale."""
    removed, rate = _given(sales, "removed_balance"), _given(sales, "rate")
    balance = pl.when(removed > 0).then(removed).otherwise(_given(sales, "last_balance"))
    deferred = _given(sales, "deferred")
    deferred = pl.when(removed > 0).then(deferred).otherwise(_given(sales, "last_deferred"))
    rate = pl.when(rate > 0).then(rate).otherwise(_given(sales, "last_rate"))
    months = month_number(pl.col("sold")) - month_number(_given(sales, "last_paid", pl.Date))
    monthly = (rate - _SERVICING_FEE) / 1200 * (balance - deferred.fill_null(0))
    return {"sold_balance": balance, "interest": (months.clip(0) * monthly.clip(0)).round(2)}


def fannie_mae_losses(sales: pl.DataFrame, _: date | None) -> pl.DataFrame:
    """Only a loan with a disposition date has been sold. Principal forgiven is a cost."""
    amounts = [name for name in (*FANNIE_MAE_COSTS, *_RECOVERIES, "make_whole") if name in sales]
    is_blank = pl.all_horizontal(bool(amounts), *(pl.col(name).is_null() for name in amounts))
    sales = sales.drop_nulls("sold") if "sold" in sales else sales.with_columns(sold="month")
    parts = sales.with_columns(
        *(_amount(sales, name).alias(name) for name in (*_RECOVERIES, "make_whole")),
        **_balance_and_interest(sales),
        costs=_amount(sales, *FANNIE_MAE_COSTS) + _given(sales, "forgiven").fill_null(0),
        unknown=pl.coalesce("unknown", _because(LossUnknown.NOT_REPORTED, is_blank)),
        reported_loss=pl.lit(None, pl.Float64),
    )
    return _with_net_loss(parts, _OWED - _RECOVERED - pl.col("make_whole"))


def freddie_mac_losses(sales: pl.DataFrame, last_month: date | None) -> pl.DataFrame:
    """Editions without the balance at removal and the unpaid interest give what they come from."""
    reported = _given(sales, "reported_loss")
    sales = sales.with_columns(
        sold=pl.coalesce(_given(sales, "sold", pl.Date), _given(sales, "month", pl.Date))
    )
    months_since = month_number(pl.lit(last_month, pl.Date)) - month_number(pl.col("sold"))
    is_recent = (months_since <= _REPORTING_LAG) & ("reported_loss" in sales)
    has_no_proceeds = pl.col("sale_proceeds").is_null() if "sale_proceeds" in sales else False
    is_blank = reported.is_null() & (is_recent.fill_null(False) | has_no_proceeds)
    owed = _balance_and_interest(sales)
    costs = ("costs",) if "costs" in sales else FREDDIE_MAC_COSTS
    parts = sales.with_columns(
        *(_amount(sales, name).alias(name) for name in _RECOVERIES),
        sold_balance=owed["sold_balance"],
        interest=pl.coalesce(_given(sales, "interest").abs(), owed["interest"]),
        costs=_amount(sales, *costs),
        make_whole=pl.lit(None, pl.Float64),
        write_down=_given(sales, "write_down").abs().fill_null(0),
        reported_loss=reported,
        unknown=pl.coalesce("unknown", _because(LossUnknown.NOT_REPORTED, is_blank)),
    )
    # The guide does not say whether a bankruptcy's write-down is in the loss, so each loan does.
    with_write_down = _OWED - _RECOVERED + pl.col("write_down")
    counted = pl.when(_agrees(with_write_down), ~_agrees(_OWED - _RECOVERED)).then("write_down")
    parts = _in_ordinary_signs(parts).with_columns(pl.col("costs") + counted.otherwise(0))
    return _with_net_loss(parts, pl.coalesce(_OWED - _RECOVERED, "reported_loss"))


def _agrees(loss: pl.Expr) -> pl.Expr:
    return (loss - pl.col("reported_loss")).abs() <= _TOLERANCE


def _in_ordinary_signs(parts: pl.DataFrame) -> pl.DataFrame:
    """Release 47 reversed every sign, and a user's copy may have reversed some.

    Most of a column's dollars go in its ordinary direction. Where a few sales could belie that,
    the signs are those under which the parts give the most reported losses.
    """
    known = parts.filter(pl.col("unknown").is_null())

    def usual(*names: str) -> int:
        return -1 if known.select(pl.sum_horizontal(names).sum()).item() < 0 else 1

    def signed(signs: tuple[int, int]) -> list[pl.Expr]:
        factors = dict.fromkeys(_RECOVERIES, usual(*_RECOVERIES))
        factors |= dict(zip(("costs", "reported_loss"), signs, strict=True))
        return [pl.col(name) * sign + 0.0 for name, sign in factors.items()]  # never -0.0

    def agreeing(columns: list[pl.Expr]) -> int:
        return int(known.with_columns(columns).select(_agrees(_OWED - _RECOVERED).sum()).item())

    choices = product(*((usual(name), -usual(name)) for name in ("costs", "reported_loss")))
    return parts.with_columns(max(map(signed, choices), key=agreeing))  # type: ignore[arg-type]


def _with_net_loss(parts: pl.DataFrame, net_loss: pl.Expr) -> pl.DataFrame:
    """A sale whose loss is unknown keeps only its month and its balance."""
    is_lacking = net_loss.is_null() | pl.col("sold_balance").is_null()
    amounts = ("interest", "costs", *_RECOVERIES, "make_whole", "net_loss", "reported_loss")
    return parts.with_columns(
        net_loss=net_loss.round(2),
        unknown=pl.coalesce("unknown", _because(LossUnknown.FIELDS_LACKING, is_lacking)),
    ).with_columns(pl.when(pl.col("unknown").is_null()).then(pl.col(amounts)))


def _note_differences(file: InputTable, losses: pl.DataFrame) -> None:
    compared = losses.drop_nulls("reported_loss")
    if (differing := compared.remove(_agrees(pl.col("net_loss"))).sort("line")).height:
        file.note(
            notices.LOSSES_DIFFER(
                count=differing.height,
                losses=compared.height,
                ours=round(differing["net_loss"].sum()),
                theirs=round(differing["reported_loss"].sum()),
                place=f"{file.grid.row_word} {differing['line'][0]}",
            )
        )
