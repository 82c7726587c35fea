"""The public use file of FHFA's National Survey of Mortgage Originations (NSMO).

Its `x` columns are the borrowers' answers. The others are from credit and lenders' records.
"""

from collections.abc import Collection
from datetime import date
from functools import partial

import polars as pl

from mortgage_risk.files.grid import Row
from mortgage_risk.sources import notices
from mortgage_risk.sources.header_matching import required_header
from mortgage_risk.sources.input_cells import InputCells
from mortgage_risk.sources.loan_records import lacked_by, loan_records
from mortgage_risk.sources.reader_types import InputTable, Plan, Reading
from mortgage_risk.sources.tables import FILE_NSMO
from mortgage_risk.sources.unknown_codes import UnknownCodes
from mortgage_risk.vocabulary.layouts import Layout, stored_lacks

_REQUIRED = (
    *("nsmoid", "analysis_weight", "open_year", "open_month", "loan_type", "gse", "x33"),
    *("cltv", "dti", "score_orig_r"),
)
_MARKS = ("nsmoid", "score_orig_r")
_SCORES = tuple(f"score_orig_{who}" for who in ("r", "s", "o1", "o2", "o3"))
_NUMBERS = ("ltv", "cltv", "dti", "term", *_SCORES)
_RISKY_FEATURES = {"prepayment_penalty": "x46a", "balloon": "x46c", "interest_only": "x46d"}
_YES, _NO = 1, 2
_CODES: dict[str, Collection[int]] = {
    **{"loan_type": range(1, 5), "gse": range(1, 4), "x33": range(1, 6), "x66": range(1, 7)},
    **{"x60": range(1, 8), "x78r": range(1, 5)},
    **dict.fromkeys(("cashout", "borrower_r", "borrower_s", "x44", "x61", "x77r"), (_YES, _NO)),
    **dict.fromkeys(_RISKY_FEATURES.values(), (_YES, _NO)),
}
_NO_ANSWER = (-1, -2, -3, -4)  # don't know, not applicable, not asked, missing
_FIRST_YEAR = 2013
_CONSTRUCTION = 4  # in x33
_SMALL_BUILDING, _LAND_ONLY = 4, 7  # in x60
_PROPERTY_TYPES = {
    2: "manufactured",
    5: "condo",
    6: "condo",
}  # 6 is in a partly commercial building
_OCCUPANCIES = {1: "owner", 2: "owner", 3: "second_home", 4: "second_home", 5: "investor"}

# A Federal Home Loan Bank, 3 in `gse`, holds its loans. No column shows private securities.
_SEGMENT = (
    pl.when(pl.col("gse").is_in([1, 2]), loan_type=1)
    .then(pl.lit("enterprise"))
    .otherwise(
        pl.col("loan_type").replace_strict(
            {1: "portfolio", 2: "fha", 3: "va", 4: "rural"}, default=None
        )
    )
)
# As in FHFA's own tables, only 1 is a purchase. A loan on a debt-free home takes cash out.
_PURPOSE = (
    pl.when(x33=1)
    .then(pl.lit("purchase"))
    .when((pl.col("x33") == 5) | (pl.col("cashout") == _YES))
    .then(pl.lit("cash_out"))
    .when(pl.col("x33").is_in([2, 3]))
    .then(pl.lit("refinance"))
)
# x60 describes the building. Only x61, which not every wave asks, says that the loan covers more
# than one of its units. It does not say how many.
_UNITS = (
    pl.when(x61=_YES)
    .then(2)
    .when((pl.col("x61") == _NO) | pl.col("x60").ne_missing(_SMALL_BUILDING))
    .then(1)
)
_SET_ASIDE = (
    pl.when(x60=_LAND_ONLY)
    .then(pl.lit("land_only"))
    .when(x33=_CONSTRUCTION)
    .then(pl.lit("construction_loan"))
)
# In the order of Li et al. (2014), note 19.
_RACE = (
    pl.when(x78r=2)
    .then(pl.lit("black"))
    .when(x77r=_YES)
    .then(pl.lit("hispanic"))
    .when(x77r=_NO)
    .then(pl.col("x78r").replace_strict({1: "white", 3: "asian", 4: "other"}, default=None))
)


def identify(file: InputTable) -> Plan | None:
    header = required_header(
        file, "the National Survey of Mortgage Originations", _REQUIRED, _MARKS
    )
    if not header:
        return None
    return Plan(Layout.NSMO, partial(_read, file, header))


def _read(file: InputTable, header: Row) -> Reading:
    names = {*_REQUIRED, *_NUMBERS, *_CODES}
    cells = InputCells.of(file, file.grid.under(header, {name: name for name in sorted(names)}))
    ids = cells.require("nsmoid", cells.ids("nsmoid"))
    cells.refuse("nsmoid", ~ids.is_first_distinct() & ids.is_not_null(), "as in an earlier row")
    weights = cells.require("analysis_weight", cells.number("analysis_weight", large=True))
    cells.refuse("analysis_weight", weights <= 0, "but a weight must be above zero")
    answers = _answers(cells)
    columns = {
        "loan_id": ids,
        "origination_date": _origination_months(cells),
        **answers.select(**_loan_columns(cells)).to_dict(),
    }
    loans = loan_records(file, columns).with_columns(
        answers.select(race=_RACE).to_series(), weight=weights
    )
    if not cells.has("cashout"):
        file.note(notices.NO_CASH_OUT_COLUMN())
        lacked = [*lacked_by(columns), "cash_out"]
        loans = loans.with_columns(
            pl.col("purpose").replace("cash_out", "refinance"), lacks=pl.lit(stored_lacks(lacked))
        )
    file.note(notices.VANTAGE_SCORES())
    return Reading(Layout.NSMO, loans.height, {FILE_NSMO: loans})


def _origination_months(cells: InputCells) -> pl.Series:
    year, month = (cells.require(name, cells.whole(name)) for name in ("open_year", "open_month"))
    is_year, is_month = year.is_between(_FIRST_YEAR, date.today().year), month.is_between(1, 12)
    cells.refuse("open_year", ~is_year, "which is no year of the survey")
    cells.refuse("open_month", ~is_month, "which is not a month")
    return pl.select(
        pl.date(pl.when(is_year).then(year), pl.when(is_month).then(month), 1)
    ).to_series()


def _answers(cells: InputCells) -> pl.DataFrame:
    """The codes and numbers, which are null where there is no answer or no such column."""
    odd, answers = UnknownCodes(cells.file), {}
    for name in filter(cells.has, _CODES):
        codes = cells.whole(name, missing=_NO_ANSWER)
        is_odd = (~codes.is_in(list(_CODES[name]))).fill_null(False)
        odd.add(cells, name, is_odd, suspect=name in _REQUIRED)
        answers[name] = codes.set(is_odd, None)
    odd.report(cells.frame.height, essential=())
    answers |= {
        name: cells.number(name, missing=_NO_ANSWER) for name in filter(cells.has, _NUMBERS)
    }
    return pl.DataFrame(answers).with_columns(
        pl.lit(None, pl.Int32).alias(name) for name in (*_CODES, *_NUMBERS) if name not in answers
    )


def _loan_columns(cells: InputCells) -> dict[str, pl.Expr]:
    """A borrower who does not know of a feature is taken to have a loan without it."""
    scores = {name: pl.col(name) for name in _SCORES}
    for who in "rs":  # the respondent and any partner need not have borrowed
        name = f"score_orig_{who}"
        scores[name] = pl.when(pl.col(f"borrower_{who}").ne_missing(_NO)).then(name)
    home = pl.col("x60")
    by_column = {
        "ltv": {"ltv": pl.col("ltv")},
        "term": {"term_months": (12 * pl.col("term")).round().cast(pl.Int32)},
        "x66": {"occupancy": pl.col("x66").replace_strict(_OCCUPANCIES, default=None)},
        "x60": {
            "property_type": home.replace_strict(_PROPERTY_TYPES, default="single_family"),
            "units": _UNITS,
        },
        "x44": {
            "rate_type": pl.when(x44=_YES).then(pl.lit("adjustable")).otherwise(pl.lit("fixed"))
        },
        **{
            theirs: {ours: pl.col(theirs).eq_missing(_YES)}
            for ours, theirs in _RISKY_FEATURES.items()
        },
    }
    return {
        "segment": _SEGMENT,
        "purpose": _PURPOSE,
        "set_aside": _SET_ASIDE,
        "borrower_score": pl.min_horizontal(*scores.values()),
        "cltv": pl.col("cltv"),
        "dti": pl.col("dti"),
        **{
            ours: value
            for name in filter(cells.has, by_column)
            for ours, value in by_column[name].items()
        },
    }
