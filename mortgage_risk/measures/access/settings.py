"""The settings of the access measures."""

from mortgage_risk.config.sections import OURS, Rising, Section, setting

_LI = "Li et al. (2014)"


class AccessSettings(Section):
    heading = "access"
    bears_on = "access_matched"

    low_income: float = setting(
        30_000,
        "Income, in 2010 dollars, up to which a family has a low credit profile.",
        f"{_LI}, Table A.6",
        ge=0,
        bears_on="lcp_demand",
    )
    high_income: float = setting(
        150_000,
        "Income above which it has a high one.",
        f"{_LI}, Table A.6",
        gt=0,
        bears_on="lcp_demand",
    )
    high_net_worth: float = setting(
        500_000,
        "Net worth from which it has a high one.",
        f"{_LI}, Table A.6",
        gt=0,
        bears_on="lcp_demand",
    )
    wave_reach_years: int = setting(
        3,
        "How far ahead a year looks for a survey wave before it looks back.",
        OURS,
        ge=0,
        bears_on="lcp_demand",
    )
    max_wave_age_years: int = setting(
        3,
        "How old a survey wave may be, and still give a matched year's demand.",
        OURS,
        ge=0,
        bears_on="lcp_demand",
    )
    first_liens_only: bool = setting(
        False, "Leave junior liens out of `denials`.", OURS, bears_on="denials"
    )
    owner_occupied_only: bool = setting(
        False,
        "Leave out homes that are not the applicant's principal one.",
        OURS,
        bears_on="denials",
    )
    high_dti: int = setting(
        43,
        "In HMDA, a DTI of more whole points is high. Only 36 to 49 are exact.",
        OURS,
        ge=35,
        le=49,
        bears_on="denials",
    )
    high_cltv: float = setting(
        95, "In HMDA, a CLTV above this is high.", OURS, gt=0, bears_on="denials"
    )
    lcp_years: Rising = setting(
        [2000, 2001, 2002, 2003],
        "Vintages on which the LCP table is calibrated.",
        f"{_LI}, Table A.8",
        bears_on="access_matched access_nsmo",
    )
    lcp_cutoffs: Rising = setting(
        [6, 7, 8],
        "Default rates, in percent, above which a cell is LCP.",
        f"{_LI}, Table A.9",
        bears_on="access_matched access_nsmo",
    )
    min_calibration_loans: int = setting(
        1000, "Loans that a calibration needs.", OURS, ge=1, bears_on="access_matched access_nsmo"
    )
    min_matches: int = setting(50, "Matched originations that a group needs.", OURS, ge=1)
    min_match_rate: float = setting(
        0.3, "Share of HMDA's loans, and of the loaded ones, that must match.", OURS, ge=0, le=1
    )
    min_represented_share: float = setting(
        0.75,
        "Share of a group's loans in channels, purposes and states that match so.",
        OURS,
        ge=0,
        le=1,
    )
    max_absent_channel_share: float = setting(
        0.01, "Share of a group's loans that may be in channels with no match.", OURS, ge=0, le=1
    )
    min_uniqueness: float = setting(
        0.85,
        "Mean chance that a record's match is its own loan, for figures by race.",
        OURS,
        ge=0,
        le=1,
    )
