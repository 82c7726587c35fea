"""The settings of the rules for what a figure may claim."""

from mortgage_risk.config.sections import OURS, Section, setting


class EvidenceSettings(Section):
    heading = "evidence"
    bears_on = "loans"

    min_effective_loans: int = setting(
        200,
        "Effective loans that a figure needs, unless it is an area's.",
        OURS,
        ge=0,
        bears_on="loans denials nsmo",
    )
    min_area_loans: int = setting(
        30,
        "Those that a state's or metro area's needs.",
        OURS,
        ge=0,
        bears_on="local_risk denials scorecards",
    )
    min_tape_loans: int = setting(
        2000, "Loans a year that a tape needs to stand for a segment.", OURS, ge=0
    )
    min_tape_states: int = setting(40, "States that they must come from.", OURS, ge=0, le=51)
    min_tape_spread: float = setting(
        0.5, "Least overlap of their shares by state with the population's.", OURS, ge=0, le=1
    )
    min_weighted_share: float = setting(
        0.9, "Share of the loans that weights must cover to be used.", OURS, gt=0, le=1
    )
    min_months_observed: int = setting(
        84, "Months for which a cohort is observed to give lifetime rates.", OURS, ge=0
    )
    first_seen_months: int = setting(12, "Age by which a loan's history must begin.", OURS, ge=0)
    min_cohort_share: float = setting(
        0.9, "Share of a cohort's loans of which both must be true.", OURS, gt=0, le=1
    )
    min_known_share: float = setting(
        0.8, "Share of a cohort's histories that must give an outcome.", OURS, ge=0, le=1
    )
    min_covered_share: float = setting(
        0.95,
        "Share of its loans that a figure must cover to describe them all.",
        OURS,
        ge=0,
        le=1,
        bears_on="loans denials nsmo",
    )
    min_scored_share: float = setting(
        0.5,
        "Share that it must cover to be given at all.",
        OURS,
        gt=0,
        le=1,
        bears_on="loans denials nsmo",
    )
    overflow_share: float = setting(
        0.05,
        "A quarter with under this share of a nearby one's loans is overflow.",
        OURS,
        ge=0,
        lt=1,
    )
    min_seen_loans: int = setting(
        30, "Loans with a feature that a fit needs to score others with it.", OURS, ge=1
    )
    scenario_price_margin: float = setting(
        0.1,
        "How far a scenario's change in prices may pass those that a fit saw.",
        OURS,
        ge=0,
        bears_on="scorecards",
    )
    scenario_point_margin: float = setting(
        2,
        "The same for unemployment, in points.",
        OURS,
        ge=0,
        bears_on="scorecards",
    )
    scenario_rate_margin: float = setting(
        1,
        "The same for changes in mortgage rates, in points.",
        OURS,
        ge=0,
        bears_on="scorecards",
    )
    max_scenario_error: float = setting(
        0.25,
        "Largest standard error of the mean loan's log odds in a scenario.",
        OURS,
        gt=0,
        bears_on="scorecards",
    )
    price_lag_years: int = setting(
        2,
        "Years for which the last house prices stand in for later ones.",
        OURS,
        ge=0,
        bears_on="outstanding_risk local_risk",
    )
    min_stock_vintages: int = setting(
        5,
        "Latest vintages that loans must include to stand for an investor's debt.",
        OURS,
        ge=0,
        bears_on="outstanding_risk",
    )
