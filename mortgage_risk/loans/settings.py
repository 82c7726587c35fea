"""The settings of reading outcomes, cleaning, duplicates, weights and imputation."""

from typing import Literal

from mortgage_risk.config.sections import OURS, Rising, Section, setting

_DAVIS = "Davis et al. (2019)"
_APPENDIX_A = f"{_DAVIS}, Appendix A"


class OutcomeSettings(Section):
    heading = "outcomes"
    bears_on = (
        "vintage_defaults vintage_curves roll_rates stressed_default hcai_estimated scorecards "
        "access_matched"
    )

    count_forbearance: bool = setting(
        True, "Whether months late during forbearance count towards default.", OURS
    )
    removed_loans: Literal["unknown", "not_defaulted"] = setting(
        "unknown",
        "Outcome of a loan that was repurchased or sold (codes 06, 15, 16, 96) before it "
        "defaulted: `unknown` or `not_defaulted`.",
        OURS,
    )


class CleaningSettings(Section):
    heading = "cleaning"
    bears_on = "loans"

    min_ltv: float = setting(25, "Lowest LTV kept, percent.", f"{_DAVIS}, Table A.1", ge=0)
    max_cltv: float = setting(
        135, "Highest CLTV kept, percent, but for relief refinances.", f"{_DAVIS}, Table A.1", gt=0
    )


class DuplicateSettings(Section):
    heading = "duplicates"

    amount_tolerance: float = setting(
        1000, "Dollars by which two records' amounts may differ.", _APPENDIX_A, gt=0
    )
    rate_tolerance: float = setting(
        0.05, "Points by which their note rates may differ.", _APPENDIX_A, ge=0
    )
    min_score: float = setting(
        0.8, "Weighted share of the fields on which duplicates agree.", OURS, gt=0, le=1
    )
    min_zip3_score: float = setting(
        0.9, "The same where either has only three digits of ZIP code.", OURS, gt=0, le=1
    )
    max_one_to_many: int = setting(
        4, "Portfolio candidates removed for a PLS loan with no sure match.", _APPENDIX_A, ge=0
    )
    min_private_share: float = setting(
        0.5, "Share of its months that a conforming candidate is private.", _APPENDIX_A, ge=0, le=1
    )


class WeightSettings(Section):
    heading = "weights"

    amount_buckets: Rising = setting(
        [100_000, 200_000, 400_000], "Upper ends of HMDA's buckets of loan amount.", OURS
    )
    min_lenders: int = setting(
        10,
        "Lenders that a state's HMDA records need to be a market total.",
        OURS,
        ge=1,
        bears_on="weights denials",
    )
    min_loans_per_1000: float = setting(
        4,
        "Originations that they need for each 1,000 residents.",
        OURS,
        ge=0,
        bears_on="weights denials",
    )
    early_government_coverage: float = setting(
        0.93, "Share of FHA, VA and rural loans in HMDA until 1996.", _APPENDIX_A, gt=0, le=1
    )
    late_sale_share: float = setting(
        0.1,
        "Share of the Enterprises' loans that they buy after the year of origination.",
        "Our assumption",
        ge=0,
        lt=1,
    )
    va_dti_gap: int = setting(
        2, "Points by which VA's median DTI is below FHA's.", _APPENDIX_A, bears_on="benchmarks"
    )
    va_dti_last_year: int = setting(
        2012,
        "Last year in which that gap is imposed; 0 turns it off.",
        _APPENDIX_A,
        ge=0,
        bears_on="benchmarks",
    )


class ImputationSettings(Section):
    heading = "imputation"

    imputations: int = setting(5, "Completed data sets.", _APPENDIX_A, ge=1, le=100)
    iterations: int = setting(
        10, "Passes over the incomplete variables in each chain.", _APPENDIX_A, ge=1
    )
    neighbors: int = setting(8, "Nearest donors, of which one is drawn.", _APPENDIX_A, ge=1)
    min_donors: int = setting(
        500, "Reported values that a window needs of each incomplete variable.", OURS, ge=1
    )
    donor_years: int = setting(2, "Years on either side at which a window stops.", OURS, ge=0)
    government_dti_year: int = setting(
        1996,
        "Earlier FHA and VA loans take their DTIs from this year's; 0 turns it off.",
        f"{_DAVIS}, Table A.2",
        ge=0,
    )
    seed: int = setting(0, "Change it to draw other imputations.", OURS)
