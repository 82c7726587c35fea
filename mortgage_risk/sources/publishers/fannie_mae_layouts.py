"""Where Fannie Mae's fields are, in today's single file and in the legacy pair."""

from mortgage_risk.sources.header_matching import glossary_field
from mortgage_risk.sources.position_matching import FLAG, NUMBER, Placement
from mortgage_risk.sources.publishers import enterprise_fields as fields
from mortgage_risk.sources.record_formats import Mark, Positions, RecordFormat

# Positions count from 1, as in Fannie Mae's glossary.
_LOAN = {
    **{
        "loan_id": 2,
        "origination_channel": 4,
        "interest_rate": 8,
        "loan_amount": 10,
        "term_months": 13,
    },
    **{"origination_date": 14, "ltv": 20, "cltv": 21, "dti": 23, "borrower_score": 24},
    **{"co_borrower_score": 25, "purpose": 27, "property_type": 28, "units": 29, "occupancy": 30},
    **{"state": 31, "msa": 32, "zip": 33, "mortgage_insurance": 34, "rate_type": 35},
    **{"prepayment_penalty": 36, "interest_only": 37, "fixed_period_months": 90, "balloon": 100},
    "relief_refinance": 103,  # the high-LTV refinance option, which followed HARP
}
MONTH = {"month": 3, "balance": 12, "status": 40, "ending": 44, "plan": 102}
_ACQUISITION = {
    **{
        "loan_id": 1,
        "origination_channel": 2,
        "interest_rate": 4,
        "loan_amount": 5,
        "term_months": 6,
    },
    **{"origination_date": 7, "ltv": 9, "cltv": 10, "dti": 12, "borrower_score": 13},
    **{"purpose": 15, "property_type": 16, "units": 17, "occupancy": 18, "state": 19, "zip": 20},
    **{"mortgage_insurance": 21, "rate_type": 22, "co_borrower_score": 23},
}
_PERFORMANCE = {"loan_id": 1, "month": 2, "balance": 5, "msa": 10, "status": 11, "ending": 13}
_DETAILS = {"lender": 5, "servicer": 6, "borrowers": 22, "first_time_buyer": 26}
_AMOUNTS = (
    *fields.FANNIE_MAE_COSTS,
    *("sale_proceeds", "insurance", "make_whole", "other_proceeds", "deferred", "forgiven"),
)
_LOSSES = fields.of_losses(
    {"rate": 9, "removed_balance": 46, "last_paid": 51, "sold": 53}
    | {name: at for at, name in enumerate(_AMOUNTS, 54)}
)
_PERFORMANCE_LOSSES = fields.of_losses(
    {"rate": 4, "last_paid": 15, "sold": 17} | {name: at for at, name in enumerate(_AMOUNTS, 18)}
)
_LOWEST_SCORE = 111  # filled from December 2025; 24 and 25 are not from March 2026
_DEAL = 104  # filled only in credit risk transfer files, which share the layout

# The fields that each edition added: after the 108th of the single file, the 22nd of acquisition
# and the 26th of performance.
_SCORE = r"\d{3,4}"
_LATER_SINGLE = (["7|9", NUMBER], [_SCORE] * 3, [_SCORE])
_LATER_ACQUISITION = ([_SCORE], ["[123YN]"], [FLAG])
_LATER_PERFORMANCE = ([NUMBER], [NUMBER], [FLAG], [NUMBER], [FLAG])
_EXCLUDED_WIDTHS = (112, 114, 117, 118)

_ROUNDED_OR_GROUPED = r"\d[.,]\d+E\+\d+|\d{3}(\W\d{3}){3}"  # as a spreadsheet saves an id
_ID_MARK = Mark("a loan id of 12 digits", rf"""(="|')?\d{{9,12}}(\.0)?"?|{_ROUNDED_OR_GROUPED}""")
_MONTH_MARK = Mark("a month", r"\d{2,3}\W?\d{3}(\.0)?|(\d+|[a-z]{3,9})[-/. ].*\d.*")
_PRODUCT_MARK = Mark("FRM or ARM", "FRM|ARM")

# Ids have 12 digits, of which the first three or four may be zeros. Lenders' often have 10.
_ID_FIELD = {
    "loan_id": glossary_field(
        f"Loan Identifier, {fields.ID_TITLES}", rf"\d{{12}}|\d{{8,9}}|{_ROUNDED_OR_GROUPED}"
    )
}
_LOAN_FIELDS = _ID_FIELD | fields.LOAN_FIELDS | fields.FANNIE_MAE_FIELDS
_NEEDED_OF_LOANS = (
    ["loan_id"],
    ["origination_date", "first_payment"],
    ["borrower_score", "lowest_score", "ltv", "cltv", "dti"],
)
_OWN_TITLES = (
    *("CSCORE_B", "CSCORE_C", "OCLTV", "OCC_STAT", "NUM_BO", "FIRST_FLAG", "FTHB_FLG", "PPMT_FLG"),
    *("ORIG_CHN", "ORIG_RT", "ORIG_TRM", "ORIG_DTE", "FRST_DTE", "PROP_TYP", "ZB_DTE"),
    *("ACT_PERIOD", "DLQ_STATUS", "Monthly.Rpt.Prd", "Delq.Status", "Zero.Bal.Code"),
    *("delq_sts", "cd_zero_bal", "act_endg_upb", "orig_channel", "coborrow_credit_score"),
    *("Loan Identifier", "Borrower Credit Score", "Borrower Credit Score at Origination"),
    *("Co-Borrower Credit Score at Origination", "Zip Code Short", "Origination Classic FICO"),
    *("Original Loan to Value Ratio (LTV)", "Original Combined Loan to Value Ratio (CLTV)"),
    *("Original Loan-to-Value (LTV)", "Original Combined Loan-to-Value (CLTV)"),
    *("Monthly Reporting Period", "Current Loan Delinquency Status", "Zero Balance Code"),
    *("Current Actual UPB", "Relocation Mortgage Indicator"),
)


def _single_file_edition(placement: Placement) -> tuple[Placement, Positions]:
    """The file's edition, and where that has each field."""
    positions = _LOAN | MONTH | {"deal": _DEAL}
    placement = placement.in_edition(108, _LATER_SINGLE)
    if placement.edition >= _LOWEST_SCORE:
        positions["lowest_score"] = _LOWEST_SCORE
    if last := _last_excluded_flag(placement):
        positions |= {"documentation": last - 3, "guarantee": last - 1}
        positions |= {"negative_amortization": last}
        placement = placement.in_edition(last)
    return placement, positions


def _last_excluded_flag(placement: Placement) -> int | None:
    """The position of the last of the four Y/N fields that files of excluded loans add."""

    def share_of_flags(last: int) -> float:
        cells = [cell for at in range(last - 3, last + 1) for cell in placement.values(at)]
        return sum(cell in ("Y", "N") for cell in cells) / len(cells)

    ends = [last for last in (*_EXCLUDED_WIDTHS, placement.width) if 112 <= last <= placement.width]
    last = max(ends, key=share_of_flags, default=None)
    # Three such fields are not enough, since a user may have added them.
    return last if last and share_of_flags(last) > 0.75 else None


def _acquisition_edition(placement: Placement) -> tuple[Placement, Positions]:
    return placement.in_edition(22, _LATER_ACQUISITION), _ACQUISITION


def _performance_edition(placement: Placement) -> tuple[Placement, Positions]:
    return placement.in_edition(26, _LATER_PERFORMANCE), _PERFORMANCE


SINGLE_FILE = RecordFormat(
    title="Fannie Mae's Loan Performance file",
    widths=range(108, 120),
    marks={2: _ID_MARK, 3: _MONTH_MARK, 35: _PRODUCT_MARK},
    positions=_LOAN | MONTH,
    edition_of=_single_file_edition,
    fields=_LOAN_FIELDS | fields.MONTH_FIELDS,
    required=(*_NEEDED_OF_LOANS, ["month"], ["status"]),
    unread=[fields.UNREAD],
    details=fields.DETAILS | fields.FANNIE_MAE_LOSS_FIELDS,
    details_at=lambda _: _DETAILS | _LOSSES,
    own_titles=_OWN_TITLES,
)
ACQUISITION = RecordFormat(
    title="Fannie Mae's acquisition file",
    widths=range(22, 27),
    marks={1: _ID_MARK, 7: _MONTH_MARK, 22: _PRODUCT_MARK},
    positions=_ACQUISITION,
    edition_of=_acquisition_edition,
    fields=_LOAN_FIELDS,
    required=_NEEDED_OF_LOANS,
    unread=[fields.UNREAD],
    details=fields.DETAILS,
    details_at=lambda _: {"lender": 3, "borrowers": 11, "first_time_buyer": 14},
    own_titles=_OWN_TITLES,
)
PERFORMANCE = RecordFormat(
    title="Fannie Mae's performance file",
    widths=range(26, 33),
    marks={
        1: _ID_MARK,
        2: _MONTH_MARK,
        11: Mark("a delinquency status", r"(-?\d+(\.0)?|X+|NULL)?"),
        12: Mark("Y or N", "Y|N|yes|no|true|false"),
    },
    positions=_PERFORMANCE,
    edition_of=_performance_edition,
    fields=_ID_FIELD | fields.MONTH_FIELDS | {name: _LOAN_FIELDS[name] for name in ("msa", "deal")},
    required=(["loan_id"], ["month"], ["status"]),
    unread=[fields.UNREAD, *_LOAN_FIELDS.values()],
    details={"servicer": fields.DETAILS["servicer"]} | fields.FANNIE_MAE_LOSS_FIELDS,
    details_at=lambda _: {"servicer": 3} | _PERFORMANCE_LOSSES,
    own_titles=_OWN_TITLES,
)
