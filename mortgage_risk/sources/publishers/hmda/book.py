"""The originations in a lender's own filing, as a book of loans."""

import polars as pl

from mortgage_risk.errors import InputError
from mortgage_risk.files.cell_parsing import as_key
from mortgage_risk.files.grid import Body
from mortgage_risk.sources import notices
from mortgage_risk.sources.header_matching import place_of
from mortgage_risk.sources.input_cells import InputCells
from mortgage_risk.sources.loan_details import kept_values, with_columns, with_kept_columns
from mortgage_risk.sources.loan_records import loan_records, without_empty
from mortgage_risk.sources.publishers.hmda.applications import (
    IS_MULTIFAMILY,
    LOAN_TYPE,
    MSA,
    PURCHASER,
    PURPOSE,
    named,
)
from mortgage_risk.sources.reader_types import InputTable
from mortgage_risk.sources.tables import FILE_LOANS
from mortgage_risk.vocabulary.codes import CONVENTIONAL, PURPOSES
from mortgage_risk.vocabulary.loan_terms import NOMINAL_TERM, nominal_term

_NEEDED = {"loan_id": "a loan id (uli)", "action_date": "action_taken_date"}
ORIGINATED, _PURCHASED = 1, 6
_CO_APPLICANT_SEX = (
    "co(applicant|borrower|a)sex(code)?|sex(of)?co(applicant|borrower)(orcoborrower)?"
)
# By the co-applicant's sex. 4, for "not applicable", may be a firm or nobody.
_BORROWERS = {
    **dict.fromkeys(("1", "2", "3", "6", "male", "female"), 2),
    **dict.fromkeys(("5", "nocoapplicant"), 1),
    "4": None,
}
# A median below these is of fractions, where HMDA asks for percent.
_LEAST_MEDIAN = {"cltv": 2, "interest_rate": 0.25}

# Farmer Mac, banks, insurers and affiliates are taken to hold what they buy.
_SEGMENT = (
    pl.when(LOAN_TYPE.ne_missing(CONVENTIONAL) | pl.col("purchaser").is_null())
    .then(LOAN_TYPE)
    .otherwise(PURCHASER.fill_null("portfolio"))
)
_SET_ASIDE = (
    pl.when(reverse=1)
    .then(pl.lit("reverse_mortgage"))
    .when(open_end=1)
    .then(pl.lit("open_end_line"))
    .when(IS_MULTIFAMILY)
    .then(pl.lit("over_four_units"))
    .when(~PURPOSE.is_in(PURPOSES))
    .then(pl.lit("not_purchase_or_refinance"))
)


def has_loans(file: InputTable, body: Body) -> bool:
    absent = [title for name, title in _NEEDED.items() if name not in body.columns]
    if absent and "borrower_score" in body.columns:
        file.note(notices.ORIGINATIONS_NOT_LOANS(columns=absent))
    return not absent


def with_details(file: InputTable, body: Body) -> Body:
    """The body with its kept columns, and the co-applicant's sex, which shows if there is one."""
    place = place_of(body.header, _CO_APPLICANT_SEX) if body.header else None
    sex = body.columns.get("sex")
    if place is None and sex is not None and body.columns.get("income") == sex + 6:
        place = sex + 1  # as in the Filing Instructions Guide, which has these in 51, 52 and 57
    return with_kept_columns(
        file, with_columns(body, {} if place is None else {"borrowers": place})
    )


def details_of(cells: InputCells) -> dict[str, pl.Series]:
    """`borrowers` and `kept`, where the filing has them. It names at most two borrowers."""
    columns = kept_values(cells.frame)
    if cells.has("borrowers"):
        columns["borrowers"] = cells.convert_or_blank(
            "borrowers", lambda text: _BORROWERS[as_key(text)], pl.Int32()
        )
    return columns


def source_name(file: InputTable, fields: pl.DataFrame) -> str:
    """One lender's filings are one book, in which a loan that is filed again counts once."""
    lenders = fields["lender"].drop_nulls().unique()
    return f"lender_{lenders[0].upper()}" if lenders.len() == 1 else file.stem


def loans(file: InputTable, fields: pl.DataFrame) -> pl.DataFrame:
    if purchased := fields.filter(action=_PURCHASED).height:
        file.note(notices.PURCHASED_LOANS(count=purchased))
    originations = fields.filter(action=ORIGINATED)
    if originations.is_empty():
        file.note(notices.NO_ORIGINATIONS())
        return FILE_LOANS.empty()
    _check_percent(file, originations)
    always = originations.select(
        "loan_id", origination_date="action_date", segment=_SEGMENT, set_aside=_SET_ASIDE
    )
    parties = originations.select(
        "lender", pl.selectors.by_name("borrowers", "kept", require_all=False)
    )
    stated = without_empty(_terms(originations).to_dict() | parties.to_dict())
    if set_aside := always["set_aside"].count():
        file.note(notices.ORIGINATIONS_SET_ASIDE(count=set_aside, originations=always.height))
    return loan_records(file, always.to_dict() | stated, source_kind="book")


def _terms(originations: pl.DataFrame) -> pl.DataFrame:
    fixed_months, value = pl.col("fixed_period_months"), pl.col("property_value")
    is_adjustable = (fixed_months > 0) & (nominal_term(fixed_months) < NOMINAL_TERM.fill_null(720))
    own_ltv = pl.when(value > 0).then(100 * pl.col("loan_amount") / value).round(2)
    occupancy = pl.col("occupancy")
    return originations.select(
        *("borrower_score", "co_borrower_score", "cltv", "dti", "interest_rate", "loan_amount"),
        *("state", "zip", "income"),
        pl.col("term_months").round().cast(pl.Int32, strict=False),
        pl.col("interest_only", "balloon", "negative_amortization") == 1,
        # The amount includes a financed insurance premium, which the lender's CLTV may leave out.
        ltv=pl.min_horizontal(own_ltv, "cltv"),
        units="units",
        msa=MSA,
        purpose=pl.when(PURPOSE.is_in(PURPOSES)).then(PURPOSE),
        occupancy=pl.when((pl.col("year") >= 2018) | (occupancy == 1))
        .then(named("occupancy", {1: "owner", 2: "second_home", 3: "investor"}))
        .when(occupancy == 2)  # which until then was any home but the owner's
        .then(pl.lit("investor")),
        rate_type=is_adjustable.replace_strict({True: "adjustable", False: "fixed"}, default=None),
        fixed_period_months=pl.when(is_adjustable).then(fixed_months),
        prepayment_penalty=pl.col("penalty_months") > 0,
        # HMDA does not tell a condominium from a house.
        property_type=named("construction", {1: "single_family", 2: "manufactured"}),
        lien=named("lien", {1: "first", 2: "junior", 3: "junior"}),
        origination_channel=named("submission", {1: "retail", 2: "wholesale"}),
    )


def _check_percent(file: InputTable, originations: pl.DataFrame) -> None:
    for name, least in _LEAST_MEDIAN.items():
        median = originations.select(pl.col(name).median()).item()
        if median and median < least:
            raise InputError(
                f"{file.grid.path}: its median {name} is {median:g}, where HMDA asks for percent. "
                f"If those are fractions, put {name} = 100 under [scale] in {file.own_map_name}."
            )
