"""Reads how a tape's loans stand: what each one owes, how late it is, and whether it has ended.

No score and no figure of a run rests on these. So a cell that cannot be read never stops a file,
and the notices are kept apart from the file's own.
"""

import calendar
import re
from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass, field
from datetime import date, timedelta
from functools import partial

import polars as pl

from mortgage_risk.files.cell_parsing import is_missing
from mortgage_risk.files.dates import MONTH_FIRST, could_be_date, in_order, is_placeholder
from mortgage_risk.files.grid import Body
from mortgage_risk.files.missing_values import SPREADSHEET_ERRORS
from mortgage_risk.files.numbers import parse_numbers
from mortgage_risk.sources.input_cells import InputCells
from mortgage_risk.sources.named_dates import FIRST_WITH_YEAR, dates_in_names
from mortgage_risk.sources.reader_types import InputTable, Servicing
from mortgage_risk.sources.tapes.loan_status import (
    FORECLOSURE_MONTHS,
    USUAL_FORECLOSURE_MONTHS,
    Status,
    flagged,
    in_bucket,
    status_of,
)
from mortgage_risk.vocabulary.notices import Notice, NoticeKind, Severity

BALANCE, ENDING = "current_balance", "ending"
DUE_DATES = {"next_due_date": 0, "paid_to_date": 1}  # the months from each to the next payment
LATENESS = ("months_late", "days_late", *DUE_DATES)  # the first that a loan has counts
BUCKETS = {f"bucket_{30 * months}": months for months in range(1, 7)}  # of an aging report
FLAGS = {
    "lost_home": Status("lost_home"),
    "paid_off": Status("paid_off"),
    "foreclosure": Status(foreclosure=True),
}
STATUSES: dict[str, Callable[[str], Status | None]] = {
    **{name: partial(flagged, if_so=status) for name, status in FLAGS.items()},
    ENDING: status_of,
    "months_late": partial(status_of, days_each=30),
    "days_late": partial(status_of, days_each=1),
    **{name: partial(in_bucket, months=months) for name, months in BUCKETS.items()},
}
FIELDS = (BALANCE, *LATENESS, *BUCKETS, ENDING, *FLAGS)

_STATUS = pl.Schema(
    {"ending": pl.String, "months": pl.Int32, "usual_months": pl.Int32}
    | {"foreclosure": pl.Boolean, "unless_owed": pl.Boolean}
)
_LEFT = ["paid_off", "removed"]
_NO_ANSWER = [*SPREADSHEET_ERRORS, "unknown"]  # unlike "n/a", these may hide a late loan
_LARGEST_BALANCE = 1e8
_SHOWN = 8
_BY_NAME, _BY_DUE_DATES = "its name", "the day on which most loans' next payment is due"
_AS_OF = r"(?i)\b(as[ _-]?(of|at)|(period|month|quarter) end\w*|cut[ -]?off|report date)\b(.*)"
_DATE = r"\d{1,4}[-/. ]\w{1,9}[-/. ]\d{1,4}|[A-Za-z]{3,9}\.? \d\d?(st|nd|rd|th)?,? \d{4}|\d{8}"

_ROWS = "{loans:,} {loans:row|rows}, first on {place}"
_ANSWERS = {
    **dict.fromkeys((BALANCE, *LATENESS[:2], *BUCKETS), "a number, 0 or more"),
    **dict.fromkeys(DUE_DATES, "a date"),
    **dict.fromkeys(FLAGS, "yes or no"),
    ENDING: '"current", "60 days", "foreclosure", "paid_off", "lost_home" or "removed"',
}
UNREADABLE = NoticeKind(
    "unreadable_status",
    Severity.WARNING,
    f"{{column}} has {{texts:and}}, which cannot be read as {{field}}: {_ROWS}. Those loans' "
    "status is unknown. Correct the file, or under [values.{field}] in {map} give each as "
    "{answers}.",
)
EMPTY_BALANCES = NoticeKind(
    "empty_balances",
    Severity.WARNING,
    f"{{column}} is empty for a live loan in {_ROWS}. Those loans are taken to owe what their "
    'schedule says. If they owe nothing, put "" = 0 under [values.current_balance] in {map}.',
)
UNCOUNTED = NoticeKind(
    "uncounted_months",
    Severity.ASSUMPTION,
    f"{{column}} has {{texts:and}} with no count of months or days in {_ROWS}. A loan that is "
    "only called late is taken to be one month late, one in default, bankruptcy or forbearance "
    f"three, and one in foreclosure {USUAL_FORECLOSURE_MONTHS}. To change that, give a count like "
    '"60 days" under [values.{field}] in {map}.',
)
ENDED_BUT_OWED = NoticeKind(
    "ended_but_owed",
    Severity.WARNING,
    f"{{column}} has {{texts:and}} beside balances of ${{dollars:,.0f}} in {_ROWS}. Those loans "
    'are taken to have left the book. If you still bear their risk, give each as "live" under '
    "[values.{field}] in {map}.",
)
STILL_OWED = NoticeKind(
    "still_owed",
    Severity.WARNING,
    f"{{column}} has {{texts:and}} beside balances of ${{dollars:,.0f}} in {_ROWS}. Those loans "
    "are late, or the words need not mean that they have left the book, so they are taken to be "
    'live. If they have left, give each as "paid_off" or "removed" under [values.ending] in {map}.',
)
NOTHING_OWED = NoticeKind(
    "nothing_owed",
    Severity.NOTE,
    f"{{column}} is zero, with no status that ends the loan, in {_ROWS}. Those loans are taken to "
    "have ended.",
)
FORECLOSED_BUT_CURRENT = NoticeKind(
    "foreclosed_but_current",
    Severity.WARNING,
    f"{{column}} puts a loan that is not late in foreclosure in {_ROWS}. Those loans are taken to "
    'be in foreclosure. If the column tells of the past, put {field} = "" under [constants] in '
    "{map}.",
)
DAYS_FOR_MONTHS = NoticeKind(
    "days_for_months",
    Severity.WARNING,
    "{column} is read as months, but seems to be in days. If so, put days_late = {column} in place "
    "of months_late under [columns] in {map}.",
)
DATED_BY = NoticeKind(
    "extract_dated_by",
    Severity.ASSUMPTION,
    "The extract is taken to be of {day}, from {evidence}. If it is not, give as_of under "
    "[constants] in {map}.",
)


@dataclass
class _Rows:
    """Those that a notice is about."""

    first_line: int
    count: int = 0
    dollars: float = 0
    texts: dict[str, None] = field(default_factory=dict)


class ServicingReader:
    """Reads a tape's batches in turn, and remembers what there is to say of them."""

    def __init__(self, file: InputTable, body: Body) -> None:
        self._file, self._body = file, body
        self._rows: dict[tuple[NoticeKind, str], _Rows] = {}
        self._has_dates = self._seem_days = False
        self._day, self._evidence = _stated_day(file, body)
        self._stated_day = self._day

    def read(self, cells: InputCells, as_of: pl.Series | None) -> dict[str, pl.Series]:
        """`current_balance`, `months_late` and `ending`, unless the cells say nothing of them."""
        self._has_dates |= as_of is not None and as_of.count() > 0
        given = [name for name in FIELDS if cells.has(name) and not self._is_switched_off(name)]
        if not given:
            return {}
        nothing = pl.repeat(None, cells.frame.height, eager=True)
        balance, unreadable = nothing.cast(pl.Float64), {}
        said: dict[str, pl.DataFrame] = {}
        for name in given:
            if name == BALANCE:
                balance, unreadable[name] = self._balances(cells)
            elif name in DUE_DATES:
                said[name], unreadable[name] = self._since_due(cells, name, as_of)
            else:
                said[name], unreadable[name] = _statuses(cells.frame[name], STATUSES[name])

        def parts(part: str, names: tuple[str, ...] = tuple(STATUSES)) -> list[pl.Series]:
            found = (said[name][part].alias(name) for name in names if name in said)
            return [nothing.cast(_STATUS[part]).alias(""), *found]

        def combined(how: Callable[..., pl.Expr], *columns: pl.Series) -> pl.Series:
            return pl.select(how(*columns)).to_series()

        note = partial(self._note, cells, balance)
        ending = combined(pl.coalesce, *parts("ending"))
        in_foreclosure = combined(pl.any_horizontal, *parts("foreclosure")).fill_null(False)
        bucket = combined(pl.max_horizontal, *parts("months", tuple(BUCKETS))).alias("bucket")
        counted = combined(pl.coalesce, *parts("months", LATENESS), bucket).alias("counted")
        months = combined(pl.max_horizontal, counted, *parts("months", (ENDING,)))
        usual = combined(pl.max_horizontal, *parts("usual_months"))
        may_stay = combined(pl.any_horizontal, *parts("unless_owed")) | (months > 0)
        stays = ending.is_in(_LEFT) & (balance > 0) & (may_stay | in_foreclosure)
        if ENDING in said:  # our own words are the user's last
            stays &= ~cells.frame[ENDING].is_in(_LEFT).fill_null(False)
        ending = ending.set(stays.fill_null(False), None)
        is_live = ending.is_null()
        is_unknown = pl.repeat(False, cells.frame.height, eager=True)
        for name, is_odd in unreadable.items():
            is_odd &= is_live | ((ending == "lost_home") & (name == BALANCE))
            if name in LATENESS:  # another column may have told
                is_odd &= months.is_null() & ~in_foreclosure
            note(UNREADABLE, name, is_odd)
            is_unknown |= is_odd.fill_null(False)
        is_repaid = is_live & ~is_unknown & balance.eq_missing(0)
        is_live &= ~is_unknown & ~is_repaid

        is_uncounted = is_live & months.is_null()
        for name, its in said.items():
            note(UNCOUNTED, name, is_uncounted & ((its["usual_months"] > 0) | its["foreclosure"]))
            note(FORECLOSED_BUT_CURRENT, name, its["foreclosure"] & (counted == 0))
            has_left = its["ending"].is_in(_LEFT)
            note(ENDED_BUT_OWED, name, has_left & (its["ending"] == ending) & (balance > 0))
            note(STILL_OWED, name, has_left & stays)
        if BALANCE in given:
            note(EMPTY_BALANCES, BALANCE, is_live & balance.is_null())
            note(NOTHING_OWED, BALANCE, is_repaid)
        if "months_late" in said:
            seen = {"late": int((counted > 0).sum()), "long": int((counted >= 30).sum())}
            self._seem_days = cells.judge(
                "days late", seen, lambda n: 2 * n["long"] > n["late"] > 2
            )

        ending = pl.select(
            pl.when(is_unknown)
            .then(pl.lit("unknown"))
            .when(is_repaid & in_foreclosure)
            .then(pl.lit("lost_home"))
            .when(is_repaid)
            .then(pl.lit("paid_off"))
            .otherwise(ending)
        ).to_series()
        has_count = (months > 0) & months.ne_missing(bucket)  # the last bucket has no end
        floor = pl.when(has_count).then(FORECLOSURE_MONTHS).otherwise(USUAL_FORECLOSURE_MONTHS)
        least = pl.select(least=pl.when(in_foreclosure).then(floor)).to_series()
        months = combined(pl.max_horizontal, months.fill_null(usual), least).cast(pl.Int32)
        has_left = ending.is_in(_LEFT).fill_null(False)
        return {BALANCE: balance, "months_late": months.set(has_left, None), ENDING: ending}

    def findings(self) -> Servicing:
        day = None if self._has_dates else self._day
        return Servicing(tuple(self._notices(day)), day)

    def _notices(self, day: date | None) -> Iterator[Notice]:
        its_map = self._file.map_name
        for (kind, name), rows in self._rows.items():
            yield kind(
                field=name,
                column=self._label(name),
                texts=[*map(repr, rows.texts)][:_SHOWN] + ["others"] * (len(rows.texts) > _SHOWN),
                loans=rows.count,
                dollars=rows.dollars,
                place=f"{self._file.grid.row_word} {rows.first_line}",
                answers=_ANSWERS[name],
                map=its_map,
            )
        if self._seem_days and "months_late" not in self._file.map.confirmed:
            yield DAYS_FOR_MONTHS(column=self._label("months_late"), map=its_map)
        if day:
            yield DATED_BY(day=day.isoformat(), evidence=self._evidence, map=its_map)

    def _label(self, name: str) -> str:
        return repr(self._body.label(name) if name in self._body.columns else name)

    def _is_switched_off(self, name: str) -> bool:
        return self._file.map.constants.get(name) == ""

    def _note(
        self, cells: InputCells, balance: pl.Series, kind: NoticeKind, name: str, is_so: pl.Series
    ) -> None:
        if not is_so.any() or (kind != UNREADABLE and name in self._file.map.confirmed):
            return
        rows = cells.frame.select("line", name).filter(is_so)
        seen = self._rows.setdefault((kind, name), _Rows(rows["line"][0]))
        seen.count += rows.height
        seen.dollars += float(balance.filter(is_so).sum())
        for text in rows[name].fill_null("").unique(maintain_order=True).head(_SHOWN + 1):
            if len(seen.texts) <= _SHOWN:
                seen.texts[text[:40]] = None

    def _balances(self, cells: InputCells) -> tuple[pl.Series, pl.Series]:
        """The dollars, and whether each cell holds something else."""
        texts = cells.frame[BALANCE]
        dollars = parse_numbers(texts, large=True) * self._file.map.scale.get(BALANCE, 1)
        if dollars.count() < texts.count():  # as a spreadsheet's accounting format writes zero
            dollars = dollars.set(texts.str.contains(r"^\$ *-$").fill_null(False), 0)
        is_good = dollars.is_between(0, _LARGEST_BALANCE) & ~texts.str.contains(r"^9{7,}(\.9+)?$")
        is_good = is_good.fill_null(False)
        return dollars.round(2).set(~is_good, None), ~is_good & ~_is_empty(texts)

    def _since_due(
        self, cells: InputCells, name: str, as_of: pl.Series | None
    ) -> tuple[pl.DataFrame, pl.Series]:
        """A payment is a month late if it is unpaid on the eve of the next, as the MBA counts."""
        texts = cells.frame[name]
        dated = [
            t for t in texts.drop_nulls().unique() if could_be_date(t) and not is_placeholder(t)
        ]
        only_dates = cells.frame.with_columns(pl.when(pl.col(name).is_in(dated)).then(name))
        due = cells.with_frame(only_dates).dates_or_blank(name).dt.offset_by(f"{DUE_DATES[name]}mo")
        if as_of is None or not as_of.count():
            if self._evidence in ("", _BY_NAME, _BY_DUE_DATES) and due.count():
                seen = dict(due.drop_nulls().cast(pl.String).value_counts(sort=True).rows())
                usual = cells.judge("usual due date", seen, lambda n: n.most_common(1)[0][0])
                eve, named = date.fromisoformat(usual) - timedelta(days=1), self._stated_day
                # A name may be of the day on which the file was made, or of another month's file.
                fits = named and 0 <= (eve - named).days < 31
                self._day, self._evidence = (named, _BY_NAME) if fits else (eve, _BY_DUE_DATES)
            as_of = pl.repeat(self._day, due.len(), dtype=pl.Date, eager=True)
        after = as_of.dt.offset_by("1d")
        apart = 12 * (after.dt.year() - due.dt.year()) + after.dt.month() - due.dt.month()
        months = (apart - (after.dt.day() < due.dt.day()).cast(pl.Int32)).clip(0).cast(pl.Int32)
        statuses = _STATUS.to_frame().clear(due.len()).with_columns(months=months)
        return statuses, months.is_null() & ~_is_empty(texts)


def _is_empty(texts: pl.Series) -> pl.Series:
    words = texts.filter(~texts.str.contains(r"\d")).unique()
    blanks = words.filter(is_missing(words) & ~words.str.to_lowercase().is_in(_NO_ANSWER))
    return texts.is_in(blanks.implode()).fill_null(True)


def _statuses(
    texts: pl.Series, read: Callable[[str], Status | None]
) -> tuple[pl.DataFrame, pl.Series]:
    """A row for each cell with what it says, and whether each one cannot be read."""
    distinct = texts.unique()
    known: Mapping[str, Status] = {
        text: status for text in distinct.filter(~_is_empty(distinct)) if (status := read(text))
    }
    places = texts.cast(pl.Enum(list(known)), strict=False).to_physical()
    statuses = pl.DataFrame([*known.values(), Status()], _STATUS, orient="row")
    rows = places.cast(pl.UInt32).fill_null(len(known))
    return statuses[rows], places.is_null() & ~_is_empty(texts)


def _stated_day(file: InputTable, body: Body) -> tuple[date | None, str]:
    """The date in a title above the header, or else in the name of a file that has balances."""
    for row in file.grid.head:
        if not body.header or row.line >= body.header.line:
            break
        if said := re.search(_AS_OF, " ".join(row.cells)):
            written = re.search(_DATE, said[4])
            texts = [written[0]] if written and could_be_date(written[0]) else []
            if day := next(iter(in_order(texts, MONTH_FIRST).values()), None) or _named(said[4]):
                return day, f"its title on {file.grid.row_word} {row.line}"
    day = _named(file.grid.path) if BALANCE in body.columns else None
    return (day, _BY_NAME) if day else (None, "")


def _named(text: str) -> date | None:
    """A month stands for its last day. A year alone is too little."""
    year, rest = divmod(dates_in_names([text])[0] or 0, FIRST_WITH_YEAR)
    month, day = divmod(rest, 100)
    if not (year and month):
        return None
    last = calendar.monthrange(year, month)[1]
    return date(year, month, min(day or last, last))
