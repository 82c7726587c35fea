"""The settings of the default tables, the further analyses and the price shocks."""

from mortgage_risk.config.sections import OURS, Rising, Section, setting

_DAVIS = "Davis et al. (2019)"
_APPENDIX_B = f"{_DAVIS}, Appendix B"


class StressedDefaultSettings(Section):
    heading = "stressed_default"

    cohort_years: Rising = setting(
        [2006, 2007], "Vintages whose defaults fill the tables.", f"{_DAVIS}, section 3"
    )
    reference_tables: bool = setting(
        True,
        "Use the package's tables where there are no Enterprise ones. They need the default "
        "cohort years and buckets.",
        OURS,
    )
    min_cell_loans: int = setting(
        100, "A cell with fewer loans takes the logit's rate.", f"{_DAVIS}, section 3", ge=1
    )
    min_loans: int = setting(
        200, "Cohort loans that a segment and purpose need for their own tables.", OURS, ge=1
    )
    min_defaults: int = setting(
        20, "Defaults, and loans that did not default, needed among them.", OURS, ge=1
    )
    min_feature_loans: int = setting(
        100,
        "Cohort loans with a feature that its adjustment factor or logit term needs.",
        f"The least for a cell's own rate in {_DAVIS}, section 3",
        ge=1,
    )
    min_smooth_defaults: int = setting(
        200,
        "Defaults, and loans that did not default, that a segment needs for its own smooth rate.",
        OURS,
        ge=1,
    )
    score_buckets: Rising = setting(
        [579, 619, 639, 659, 689, 719, 769],
        "Upper ends of the credit score buckets.",
        f"{_DAVIS}, section 3",
    )
    cltv_buckets: Rising = setting(
        [60, 70, 75, 80, 85, 90, 95], "Upper ends of the CLTV buckets.", f"{_DAVIS}, section 3"
    )
    dti_buckets: Rising = setting(
        [33, 38, 43, 50], "Upper ends of the DTI buckets.", f"{_DAVIS}, section 3"
    )
    shock_cltv_buckets: Rising = setting(
        [60, 80, 100, 115, 130, 145, 160],
        "Upper ends of the shock CLTV buckets.",
        f"{_DAVIS}, section 5",
        bears_on="local_risk",
    )
    confidence: float = setting(0.95, "Level of the intervals.", OURS, gt=0, lt=1)


class AnalysisSettings(Section):
    heading = "analyses"
    bears_on = "risk_factors"

    low_score: int = setting(660, "A credit score under this is low.", f"{_DAVIS}, section 4")
    piggyback_gap: float = setting(
        5, "Points of CLTV over LTV that imply a second lien.", f"{_DAVIS}, footnote 31", gt=0
    )
    risk_tiers: Rising = setting(
        [10, 20, 30, 40], "Upper ends of the tiers of stressed default rate, in percent.", OURS
    )
    pre_crisis_years: Rising = setting(
        list(range(1994, 2008)),
        "Vintages whose mean credit score the counterfactual gives to later ones.",
        f"{_DAVIS}, section 4",
    )
    min_area_loans: int = setting(
        30, "Loans that an area needs to be ranked.", OURS, ge=1, bears_on="local_risk"
    )
    tree_split_loans: int = setting(
        500, "Loans that a tree needs to split.", _APPENDIX_B, ge=2, bears_on="other_models"
    )
    tree_folds: int = setting(
        20, "Folds that choose how far it is pruned.", _APPENDIX_B, ge=2, bears_on="other_models"
    )
    forest_trees: int = setting(
        500, "Trees in the random forest.", _APPENDIX_B, ge=1, bears_on="other_models"
    )
    sample_loans: int = setting(
        10_000,
        "Most loans of a segment that these models fit on by quarter, and rate by year.",
        OURS,
        ge=100,
        bears_on="other_models",
    )


class ShockSettings(Section):
    heading = "shock"
    bears_on = "house_price_shocks"

    trend_start_year: int = setting(
        1975, "First year of the real price trend.", f"{_DAVIS}, section 5", ge=1900
    )
    trend_end_year: int | None = setting(
        None,
        "Last year of the trend. Unset, it is the last year with data; the paper's is 2018.",
        OURS,
        ge=1900,
    )
    horizon_years: int = setting(
        3, "Years over which prices fall to the lower bound.", f"{_DAVIS}, section 5", ge=0
    )
    min_depth: float = setting(
        0.05, "Least distance of the bound below trend.", f"{_DAVIS}, section 5", ge=0, lt=1
    )
    min_loss: float = setting(0.05, "Least fall in prices.", f"{_DAVIS}, section 5", ge=0, lt=1)
    expected_inflation: float = setting(
        0.0, "Yearly inflation that offsets the real fall, as a fraction.", OURS, ge=0, le=0.2
    )
    min_years: int = setting(
        25, "Unbroken years that a series needs for its own trend.", OURS, ge=3
    )
