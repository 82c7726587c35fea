"""Where Freddie Mac's fields are, in every edition since 2016."""

import re

from mortgage_risk.sources.header_matching import glossary_field
from mortgage_risk.sources.position_matching import FLAG, NUMBER, TEXT, Placement, looks
from mortgage_risk.sources.publishers import enterprise_fields as fields
from mortgage_risk.sources.record_formats import Mark, Positions, RecordFormat

# Positions count from 1, as in Freddie Mac's user guide. These are the same in every edition.
_ORIGINATION = {
    **{"borrower_score": 1, "first_payment": 2, "msa": 5, "mortgage_insurance": 6, "units": 7},
    **{"occupancy": 8, "cltv": 9, "dti": 10, "loan_amount": 11, "ltv": 12, "interest_rate": 13},
    **{"prepayment_penalty": 15, "rate_type": 16, "state": 17, "property_type": 18, "zip": 19},
    **{"origination_channel": 14, "loan_id": 20, "purpose": 21, "term_months": 22},
}
_UP_TO_RELEASE_46 = {"earlier_loan_id": 27, "relief_refinance": 29, "interest_only": 31}
_FROM_RELEASE_47 = {"earlier_loan_id": 26, "relief_refinance": 28, "interest_only": 30}
_DETAILS = {"first_time_buyer": 3, "borrowers": 23, "lender": 24}
_PERFORMANCE = {"loan_id": 1, "month": 2, "balance": 3, "status": 4, "ending": 9, "plan": 30}
_LOSSES = fields.of_losses(
    {"defect": 7, "sold": 10, "rate": 11, "deferred": 12, "last_paid": 13, "insurance": 14}
    | {"sale_proceeds": 15, "other_proceeds": 16, "costs": 17, "reported_loss": 22}
    | {"removed_balance": 27, "interest": 28, "write_down": 35}
)

# F07Q10000001 since April 2021, and F107Q1000001 before. Release 47's example files have a fifth
# and a sixth quarter.
ID = r"[FA]\d?(\d\d)Q(\d)\d{6,7}"

# The fields that each edition added: after the 25th of origination, and the 21st of performance.
_LATER_ORIGINATION = ([FLAG], [ID], ["[HFR9]"], [FLAG], ["[1-479]"], [f"{FLAG}|7|9"], ["[YN79]"])
_LATER_PERFORMANCE = (
    *([NUMBER], [NUMBER], [FLAG], ["[YNPC]"], [NUMBER], [NUMBER, NUMBER], [FLAG, "[FRTN79]"]),
    *([NUMBER], [NUMBER], ["[YN79]", TEXT, NUMBER]),
)
# What a header may call field 32, which says whether mortgage insurance was cancelled.
_FIELD_32_TITLE = r"cancel|insur|(^|[^a-z])mi([^a-z]|$)|^$|3[12]$"

_ID_FIELD = {"loan_id": glossary_field(fields.ID_TITLES, ID)}
_ID_MARK = Mark("a loan id like F07Q10000001", ID)
_OWN_TITLES = (
    *("Loan Sequence Number", "id_loan", "dt_first_pi", "flag_fthb", "dt_matr", "occpy_sts"),
    *(
        "cnt_units",
        "ppmt_pnlty",
        "PPM_FLAG",
        "svcg_cycle",
        "delq_sts",
        "cd_zero_bal",
        "Postal Code",
    ),
    *(
        "Monthly Reporting Period",
        "Original Debt-to-Income (DTI) Ratio",
        "Current Loan Delinquency Status",
        "Zero Balance Code",
    ),
)


def is_release_47(placement: Placement) -> bool:
    """Two editions have 31 fields. The last is Y or N in the older, and a score in the newer."""
    has_score = any(looks(r"\d{3,4}(\.0)?", value) for value in placement.values(31))
    # A user's column may hold such numbers too, but the older editions name the servicer in 25.
    return has_score and all(looks(f"({FLAG})?", value) for value in placement.values(25))


def _in_older_edition(placement: Placement) -> Placement:
    """A user's Y or N in field 32 looks like the publisher's, so a header has the last word."""
    placement = placement.in_edition(25, _LATER_ORIGINATION)
    title = placement.title(31 + placement.shift).lower()
    if placement.edition == 32 and not re.search(_FIELD_32_TITLE, title):
        return placement.in_edition(31)
    return placement


def _origination_edition(placement: Placement) -> tuple[Placement, Positions]:
    if is_release_47(placement):
        return placement.in_edition(31), _ORIGINATION | _FROM_RELEASE_47
    return _in_older_edition(placement), _ORIGINATION | _UP_TO_RELEASE_46


def _performance_edition(placement: Placement) -> tuple[Placement, Positions]:
    return placement.in_edition(21, _LATER_PERFORMANCE), _PERFORMANCE


ORIGINATION = RecordFormat(
    title="Freddie Mac's origination file",
    widths=range(25, 33),
    marks={20: _ID_MARK, 16: Mark("FRM or ARM", "FRM|ARM")},
    positions=_ORIGINATION | {"relief_refinance": 29, "interest_only": 31},
    edition_of=_origination_edition,
    fields=_ID_FIELD | fields.LOAN_FIELDS | fields.FREDDIE_MAC_FIELDS,
    required=(["loan_id"], ["borrower_score", "ltv", "cltv", "dti"]),
    unread=[fields.UNREAD],
    details=fields.DETAILS,
    details_at=lambda placement: _DETAILS | ({} if is_release_47(placement) else {"servicer": 25}),
    own_titles=_OWN_TITLES,
    has_own_ids=True,
)
PERFORMANCE = RecordFormat(
    title="Freddie Mac's performance file",
    widths=range(21, 36),
    marks={
        1: _ID_MARK,
        2: Mark("a month", r"\d{3}\W?\d{3}(\.0)?|\w+[-/. ].*\d.*"),
        3: Mark("a balance", "(?![a-z_]{5,}$).*"),  # a wide tape with such ids has words there
    },
    positions=_PERFORMANCE,
    edition_of=_performance_edition,
    fields=_ID_FIELD | fields.MONTH_FIELDS,
    required=(["loan_id"], ["month"], ["status"]),
    unread=[fields.UNREAD, *fields.LOAN_FIELDS.values()],
    details={"servicer": fields.DETAILS["servicer"]} | fields.FREDDIE_MAC_LOSS_FIELDS,
    details_at=lambda _: {"servicer": 34} | _LOSSES,  # the servicer from Release 47
    own_titles=_OWN_TITLES,
    has_own_ids=True,
)
