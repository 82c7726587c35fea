"""What a chart is: rows in the reader's words, and the choices that pick among them.

The scripts in `templates/` draw the rows that match the choices, list them, and save them.
"""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Literal

import polars as pl

from mortgage_risk.report import wording
from mortgage_risk.summary.vocabulary import ALL_LOADED, FANNIE_FREDDIE, LOAN_FILES, SURVEY
from mortgage_risk.vocabulary.geography import STATES
from mortgage_risk.vocabulary.phrases import capitalized

Kind = Literal["lines", "bars", "dots", "grid", "states"]

_BOTH = wording.CHANNELS[FANNIE_FREDDIE]
_SCALED = ("value", "low", "high", "reference")
_BLANK_ROW = {
    "series": pl.lit(""),
    "x": pl.lit(None, pl.Float64),
    "stretch": pl.lit(0),
    "complete": pl.lit(True),
    "theirs": pl.lit(False),  # a series that someone else has published
    **dict.fromkeys(("low", "high", "reference"), pl.lit(None, pl.Float64)),
    "loans": pl.lit(None, pl.Int64),
    **dict.fromkeys(("scope", "withheld", "differs"), pl.lit(None, pl.String)),
}


@dataclass(frozen=True)
class Choice:
    """A menu of the codes of a `column`. Without `options`, they are periods, the latest first."""

    name: str
    column: str
    options: Mapping[str, str] | None = None
    of_applications: bool = False  # whose channels have all lenders' loans, whatever is loaded

    def options_in(self, rows: pl.DataFrame) -> Mapping[str, str]:
        if self.options is not None:
            return self.options
        periods = rows[self.column].unique().sort(descending=True)
        return {code: capitalized(wording.period_in_words(code)) for code in periods}


BASIS = Choice("Data", "basis", wording.BASES)
CHANNEL = Choice("Channel", "channel", wording.CHANNELS)
APPLICATION_CHANNEL = Choice(
    "Channel", "channel", wording.CHANNELS | {ALL_LOADED: "All channels"}, of_applications=True
)
PURPOSE = Choice("Purpose", "purpose", wording.PURPOSES)
YEAR = Choice("Year", "period")
STATE_NAMES = {code: name for code, (_, name) in sorted(STATES.items(), key=lambda one: one[1][1])}
STATE = Choice("State", "place", {"US": "All states", **STATE_NAMES})


@dataclass(frozen=True)
class Unit:
    """How values are shown. Each is first multiplied by `scale`."""

    words: str
    decimals: int = 1
    suffix: str = "%"
    scale: int = 100
    from_zero: bool = True


@dataclass(frozen=True)
class Chart:
    """Its `rows` have a `label`, a `value`, the choices' columns, and any of `_BLANK_ROW`.

    A line's points also have an `x`, and only those of one `stretch` are joined. In a grid, `label`
    is the row and `series` the column. Dots are marked by what `differs` says, and are set against
    a line at their `reference`.
    """

    title: str
    kind: Kind
    rows: pl.DataFrame
    unit: Unit
    source: str
    choices: Sequence[Choice] = ()
    label_name: str = "Period"
    series_name: str = "Series"
    complete_name: str = "Whole period"
    x_title: str = ""
    note: str = ""
    counts: str = "Loans"
    figures: Sequence[str] = ()  # the measures that it draws, where they are not its section's
    most_drawn: int | None = None  # of dots, those with the most loans. The rest are only listed

    def shown_rows(self, enterprises: str = _BOTH) -> pl.DataFrame:
        """In words and in order, less any choice or series that has no figure of ours to draw.

        Bars keep a series that is withheld, and say so. `enterprises` names those of the two whose
        loans are in the loan files.
        """
        rows = _with_blanks(self.rows)
        menus = {choice.column: choice.options_in(rows) for choice in self.choices}
        columns = list(menus)
        has_figure = pl.col("value").is_not_null()
        is_ours = has_figure & ~pl.col("theirs")
        is_drawn = has_figure | (pl.col("withheld").is_not_null() & (self.kind == "bars"))
        drawn = rows.filter(
            *(pl.col(name).is_in(list(options)) for name, options in menus.items())
        ).filter(
            is_ours.any().over(columns) if columns else is_ours.any(),
            is_drawn.any().over(*columns, "series"),
        )
        places = [pl.col(name).cast(pl.Enum(list(options))) for name, options in menus.items()]
        ordered = drawn.sort(places, maintain_order=True) if places else drawn
        shown = ordered.select(
            *(pl.col(c.column).replace(menus[c.column]).alias(c.name) for c in self.choices),
            "label",
            *(_shortened(pl.col(name) * self.unit.scale, self.unit.decimals) for name in _SCALED),
            *(name for name in _BLANK_ROW if name not in _SCALED),
        )
        if enterprises == _BOTH or "channel" not in ordered:
            return shown
        is_of_files = ordered.select(self._is_of_loan_files(ordered)).to_series()
        names = pl.col("label", "series", *(choice.name for choice in self.choices))
        return shown.with_columns(
            pl.when(is_of_files).then(names.replace(_BOTH, enterprises)).otherwise(names)
        )

    def _is_of_loan_files(self, rows: pl.DataFrame) -> pl.Expr:
        """Whether a row is of the two enterprises, and is drawn beside no surveyed loan of them."""
        of_applications = any(choice.of_applications for choice in self.choices)
        is_theirs = (pl.col("channel") == FANNIE_FREDDIE) & (not of_applications)
        if "basis" not in rows:
            return is_theirs
        drawn_together = {"channel", *(choice.column for choice in self.choices)}
        return is_theirs & (pl.col("basis") == LOAN_FILES).all().over(drawn_together)


def _shortened(values: pl.Expr, decimals: int) -> pl.Expr:
    """To two more decimals than are shown, unless that would make a tie for the page to round."""
    is_tie = (values.abs() * 10 ** (decimals + 2) % 100 - 50).abs() < 1
    return pl.when(is_tie).then(values).otherwise(values.round(decimals + 2))


@dataclass(frozen=True)
class PageSection:
    title: str
    lead: str
    charts: Sequence[Chart]
    figures: Sequence[str] = ()  # the measures that its charts draw, as `coverage` names them


def over_time(rows: pl.DataFrame, by: Sequence[Choice] = ()) -> pl.DataFrame:
    """Place each `period`, and end a `stretch` at a gap, a withheld figure or a new scope."""
    period = pl.col("period")
    is_quarter = (period.str.len_chars() == 6) & pl.col("complete")
    quarter = period.str.slice(5, 1).cast(pl.Int32, strict=False)
    from_midyear = pl.when(is_quarter).then((quarter - 2.5) / 4).otherwise(0)
    x = period.str.head(4).cast(pl.Int32) + from_midyear
    step = pl.when(is_quarter).then(0.25).otherwise(1)
    labels = {one: wording.period_label(one) for one in rows["period"].drop_nulls().unique()}
    line = [*(choice.column for choice in by), "series"]
    is_break = pl.any_horizontal(
        (pl.col("x").diff() > step).fill_null(True),
        pl.col("scope").ne_missing(pl.col("scope").shift()),
        pl.col("value").shift().is_null(),
    )
    return (
        _with_blanks(rows)
        .with_columns(x=x, label=period.replace(labels))
        .with_columns(place_of_series=pl.int_range(pl.len()))
        .sort(pl.col("place_of_series").min().over("series"), "x")
        .with_columns(stretch=is_break.cum_sum().over(line))
    )


def _with_blanks(rows: pl.DataFrame) -> pl.DataFrame:
    return rows.with_columns(
        pl.col(name).fill_null(blank) if name in rows else blank.alias(name)
        for name, blank in _BLANK_ROW.items()
    )


def data_behind(rows: pl.DataFrame) -> str:
    """For a source line."""
    names = {LOAN_FILES: "the loan files", SURVEY: "the survey of borrowers"}
    return " and ".join(name for basis, name in names.items() if basis in rows["basis"])


def stacked(*parts: pl.DataFrame) -> pl.DataFrame:
    return pl.concat(parts, how="diagonal_relaxed")


def named(rows: pl.DataFrame, column: str, names: Mapping[str, str], as_: str) -> pl.DataFrame:
    """The rows whose `column` is in `names`, in that order, with the name `as_` a column."""
    known = rows.filter(pl.col(column).is_in(list(names)))
    ordered = known.sort(pl.col(column).cast(pl.Enum(list(names))), maintain_order=True)
    return ordered.with_columns(pl.col(column).replace(names).alias(as_))


def as_published(rows: pl.DataFrame, series: str, scope: str) -> pl.DataFrame:
    return rows.with_columns(series=pl.lit(series), scope=pl.lit(scope), theirs=True)


def without_repeats(rows: pl.DataFrame) -> pl.DataFrame:
    """Leave out all the loaded loans where some other channel is those same loans throughout."""
    basis = pl.col("basis") if "basis" in rows else pl.lit("")
    marked = rows.with_columns(of_basis=basis)
    sizes = (
        marked.drop_nulls("value")
        .group_by("of_basis", "channel")
        .agg(loans=pl.col("loans").sum(), figures=pl.len())
    )
    alike = sizes.filter(pl.len().over("of_basis", "loans", "figures") > 1, channel=ALL_LOADED)
    return marked.join(alike, on=["of_basis", "channel"], how="anti", maintain_order="left")


def with_several(rows: pl.DataFrame, column: str, by: Sequence[Choice] = ()) -> pl.DataFrame:
    """The choices that have figures for more than one value of a `column`, and so compare them."""
    several = pl.col(column).filter(pl.col("value").is_not_null()).n_unique() > 1
    return rows.filter(several.over([choice.column for choice in by]) if by else several)
