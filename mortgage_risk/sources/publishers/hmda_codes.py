"""HMDA's codes and units, which changed in 2004 and 2018, turned into one set."""

import re
from collections import Counter
from collections.abc import Mapping
from datetime import date

import polars as pl

from mortgage_risk.files.cells import as_key
from mortgage_risk.geography import STATES, TERRITORIES
from mortgage_risk.sources.input_cells import InputCells
from mortgage_risk.sources.reading import InputFile
from mortgage_risk.vocabulary import CONVENTIONAL

RACES = tuple(f"race_{n}" for n in range(1, 6))
ETHNICITIES = tuple(f"ethnicity_{n}" for n in range(1, 6))

_CODED = (
    *("action", "loan_type", "purpose", "purchaser", "occupancy", "lien", "property"),
    *("reverse", "open_end", "county", "msa", "sex", *RACES, *ETHNICITIES),
)
_LOAN_TYPES = {1: CONVENTIONAL, 2: "fha", 3: "va", 4: "rural"}
_PURPOSES = {
    **{1: "purchase", 2: "improvement", 3: "refinance", 31: "refinance", 32: "cash_out"},
    **{4: "other", 5: "other"},  # until 2003, 4 was a multifamily loan
}
_LISTED = {"action": range(1, 9), "loan_type": list(_LOAN_TYPES), "purpose": list(_PURPOSES)}
_RACE_UNTIL_2003 = {1: "other", 2: "asian", 3: "black", 4: "hispanic", 5: "white", 6: "other"}
_MOST_UNLISTED = 0.05  # of a file's rows. Old registers have some; a misplaced column has more


class Decoder:
    def __init__(self, file: InputFile) -> None:
        self._file = file
        self._rows = 0
        self._unlisted = Counter[str]()
        self._first_unlisted: dict[str, int] = {}

    def decode(self, cells: InputCells) -> pl.DataFrame:
        year, amount = pl.col("year"), pl.col("loan_amount")
        coded = cells.frame.select("line").with_columns(
            **{name: _code(cells, name) for name in _CODED},
            year=self._years(cells),
            loan_amount=cells.number("loan_amount", large=True),
            state=cells.state("state") if cells.has("state") else pl.lit(None, pl.String),
            many_units=cells.frame["units"].str.contains(r"^(\d\d|[^1-4])")
            if cells.has("units")
            else False,
        )
        self._count_unlisted(coded)
        multifamily = (pl.col("property") == 3) | ((year < 2018) & (pl.col("purpose") == 4))
        other_kind = pl.any_horizontal(
            multifamily, "many_units", pl.col("reverse") == 1, pl.col("open_end") == 1
        )
        purchaser = pl.col("purchaser")
        return coded.select(
            year,
            lender=cells.convert("lender", as_key, pl.String(), "")  # layouts pad ids differently
            if cells.has("lender")
            else pl.lit(None, pl.String),
            state=pl.when(pl.col("state").is_in([*STATES, *TERRITORIES])).then("state"),
            county=(pl.col("county") % 1000).cast(pl.String).str.zfill(3),
            msa=pl.when(year >= 2004, pl.col("msa").is_between(10_000, 99_998)).then(
                pl.col("msa").cast(pl.String)
            ),
            action=pl.col("action").cast(pl.Int8, strict=False),
            loan_type=_named("loan_type", _LOAN_TYPES),
            purpose=_named("purpose", _PURPOSES),
            purchaser=pl.when(purchaser.is_in([1, 3]))
            .then(pl.lit("enterprise"))
            .when(purchaser == 5, year >= 2004)  # before then, 5 was a commercial bank
            .then(pl.lit("pls")),
            race=pl.when(year < 2004).then(_named("race_1", _RACE_UNTIL_2003)).otherwise(_race()),
            loan_amount=pl.when(amount > 0).then(
                amount * pl.when(year < 2018).then(1000).otherwise(1)
            ),
            sex=_named("sex", {1: "male", 2: "female"}),
            **_for_matching(cells),
            owner_occupied=pl.col("occupancy") == 1,
            junior_lien=pl.col("lien").is_in([2, 3]).fill_null(False),
            home_loan=~other_kind.fill_null(False),
            whole_market=pl.lit(self._file.map.whole_market, pl.Boolean),
        )

    def finish(self) -> None:
        for name, count in self._unlisted.items():
            cause = f"{count:,} of {self._rows:,} rows have no known code for {name}"
            if count > _MOST_UNLISTED * self._rows:
                raise self._file.grid.error(
                    self._first_unlisted[name], f"{cause}, as this one has."
                )
            self._file.note(f"{cause}.")

    def _years(self, cells: InputCells) -> pl.Series | pl.Expr:
        if not cells.has("year"):
            return pl.lit(self._file.year(), pl.Int32)
        years = cells.require("year", cells.whole("year"))
        cells.refuse("year", ~years.is_between(1990, date.today().year), "which is no year of HMDA")
        return years

    def _count_unlisted(self, coded: pl.DataFrame) -> None:
        self._rows += coded.height
        for name, codes in _LISTED.items():
            lines = coded.filter(~pl.col(name).is_in(list(codes)).fill_null(False))["line"]
            if lines.len():
                self._unlisted[name] += lines.len()
                self._first_unlisted.setdefault(name, lines[0])


def _code(cells: InputCells, name: str) -> pl.Series | pl.Expr:
    def number(text: str) -> int | None:
        key = as_key(text)
        if key != "exempt" and not 0 <= int(key) < 10**6:
            raise ValueError
        return None if key == "exempt" else int(key)

    if not cells.has(name):
        return pl.lit(None, pl.Int32)
    return cells.convert(name, number, pl.Int32(), "which is not one of HMDA's codes")


def _for_matching(cells: InputCells) -> dict[str, pl.Series | pl.Expr]:
    """The columns for matching to loans. Small lenders write `Exempt` for most of them.

    Only registers from 2018 have the rate, term, CLTV and DTI.
    """
    numbers = ("income", "interest_rate", "term_months", "cltv")
    present = [name for name in (*numbers, "dti", "tract") if cells.has(name)]
    stated = pl.when(pl.col(present).str.to_lowercase() != "exempt").then(pl.col(present))
    cells = cells.with_frame(cells.frame.with_columns(stated)) if present else cells
    columns: dict[str, pl.Series | pl.Expr] = {
        name: cells.number(name, large=name == "income")
        if cells.has(name)
        else pl.lit(None, pl.Float64)
        for name in numbers
    }
    columns["income"] = columns["income"] * 1000
    for name, parse in (("dti", _dti_band), ("tract", _tract)):
        cause = f"which is not a {name} as HMDA writes it"
        columns[name] = (
            cells.convert(name, parse, pl.Int32(), cause)
            if cells.has(name)
            else pl.lit(None, pl.Int32)
        )
    return columns


def _dti_band(text: str) -> int:
    """The lower end of `<20%`, `20%-<30%`, `43` or `>60%`."""
    if not (match := re.fullmatch(r"([<>]?)(\d\d)(\.0|%?(-<?\d\d%)?)", text)):
        raise ValueError
    return {"<": 0, ">": 61}.get(match[1], int(match[2]))


def _tract(text: str) -> int:
    """Its last six digits, from `0028.12`, `173.0`, `002812` or an id of eleven."""
    number = float(text.replace(",", "."))
    if not 0 <= number < 1e11:
        raise ValueError
    is_plain = number >= 1e6 or (text.isdigit() and len(text) > 4)
    return int(number % 1e6) if is_plain else round(100 * number)


def _named(name: str, words: Mapping[int, str]) -> pl.Expr:
    return pl.col(name).replace_strict(words, default=None, return_dtype=pl.String)


def _race() -> pl.Expr:
    """The first of these in any of the applicant's fields (Li et al. 2014, note 19)."""
    ranked = {
        "black": (RACES, [3]),
        "hispanic": (ETHNICITIES, [1, *range(11, 15)]),
        "asian": (RACES, [2, *range(21, 28)]),
        "other": (RACES, [1, 4, *range(41, 45)]),
        "white": (RACES, [5]),
    }
    return pl.coalesce(
        pl.when(pl.any_horizontal(pl.col(fields).is_in(codes))).then(pl.lit(race))
        for race, (fields, codes) in ranked.items()
    )
