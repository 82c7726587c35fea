"""Tells the Enterprises' separate files of HARP loans, whose layouts are those of their others."""

import re
from collections.abc import Mapping
from datetime import date

import polars as pl

from mortgage_risk.files.grid import simplified
from mortgage_risk.sources import notices
from mortgage_risk.sources.reading import InputFile

# harp_historical_data1.txt at Freddie Mac; HARPLPPub.csv and Acquisition_HARP.txt at Fannie Mae.
_NAME = r"(acquisition)?harp(lppub|historicaldata)?\d*"
_PROGRAM_START = date(2009, 3, 1)
_HIGHEST_STANDARD_LTV = 105


def harp_file_marks(file: InputFile, loans: Mapping[str, pl.Series]) -> dict[str, pl.Series]:
    """Marks every loan as a relief refinance if this is a HARP file, or else gives nothing."""
    if not (re.fullmatch(_NAME, simplified(file.stem)) or _holds_only_harp_loans(loans)):
        return {}
    file.note(notices.HARP_FILE())
    return {"relief_refinance": pl.repeat(True, loans["loan_id"].len(), eager=True)}


def _holds_only_harp_loans(loans: Mapping[str, pl.Series]) -> bool:
    """Both publishers withhold a HARP loan's DTI, and only such loans have LTVs this high."""
    return (
        {"purpose", "dti", "ltv"} <= set(loans)
        and (loans["purpose"] != "purchase").all()
        and not loans["dti"].count()
        and (loans["origination_date"] >= _PROGRAM_START).all()
        and (loans["ltv"] > _HIGHEST_STANDARD_LTV).any()
    )
