"""What users can vary in `settings.toml`. Each default is given with its source."""

from itertools import pairwise
from pathlib import Path
from typing import Annotated, Any, Literal

from pydantic import AfterValidator, Field

from mortgage_risk.errors import InputError
from mortgage_risk.toml_models import Model, parse_toml

_DAVIS = "Davis et al. (2019)"
_APPENDIX_A, _APPENDIX_B = f"{_DAVIS}, Appendix A", f"{_DAVIS}, Appendix B"
_LI_GOODMAN = "Li and Goodman (2014)"
_LI = "Li et al. (2014)"
_COURCHANE = "Courchane et al. (2015)"
_MCMANUS = "McManus"
_THREE = {"min_length": 3, "max_length": 3}
_OURS = "Our choice"


def _setting(default: Any, meaning: str, source: str, **limits: Any) -> Any:
    return Field(default, description=meaning, json_schema_extra={"source": source}, **limits)


def _rising(values: list[int]) -> list[int]:
    if not values or any(low >= high for low, high in pairwise(values)):
        raise ValueError("give one or more numbers, each larger than the last")
    return values


Rising = Annotated[list[int], AfterValidator(_rising)]


class OutcomeSettings(Model):
    count_forbearance: bool = _setting(
        True, "Whether months late during forbearance count towards default.", _OURS
    )
    removed_loans: Literal["unknown", "not_defaulted"] = _setting(
        "unknown",
        "Outcome of a loan that was repurchased or sold (codes 06, 15, 16, 96) before it "
        "defaulted: `unknown` or `not_defaulted`.",
        _OURS,
    )


class CleaningSettings(Model):
    min_ltv: float = _setting(25, "Lowest LTV kept, percent.", f"{_DAVIS}, Table A.1", ge=0)
    max_cltv: float = _setting(
        135, "Highest CLTV kept, percent, but for relief refinances.", f"{_DAVIS}, Table A.1", gt=0
    )


class DuplicateSettings(Model):
    amount_tolerance: float = _setting(
        1000, "Dollars by which two records' amounts may differ.", _APPENDIX_A, gt=0
    )
    rate_tolerance: float = _setting(
        0.05, "Points by which their note rates may differ.", _APPENDIX_A, ge=0
    )
    min_score: float = _setting(
        0.8, "Weighted share of the fields on which duplicates agree.", _OURS, gt=0, le=1
    )
    min_zip3_score: float = _setting(
        0.9, "The same where either has only three digits of ZIP code.", _OURS, gt=0, le=1
    )
    max_one_to_many: int = _setting(
        4, "Portfolio candidates removed for a PLS loan with no sure match.", _APPENDIX_A, ge=0
    )
    min_private_share: float = _setting(
        0.5, "Share of its months that a conforming candidate is private.", _APPENDIX_A, ge=0, le=1
    )


class WeightSettings(Model):
    amount_buckets: Rising = _setting(
        [100_000, 200_000, 400_000], "Upper ends of HMDA's buckets of loan amount.", _OURS
    )
    min_lenders: int = _setting(
        10, "Lenders that a state's HMDA records need to be a market total.", _OURS, ge=1
    )
    min_loans_per_1000: float = _setting(
        4, "Originations that they need for each 1,000 residents.", _OURS, ge=0
    )
    early_government_coverage: float = _setting(
        0.93, "Share of FHA, VA and rural loans in HMDA until 1996.", _APPENDIX_A, gt=0, le=1
    )
    late_sale_share: float = _setting(
        0.1,
        "Share of the Enterprises' loans that they buy after the year of origination.",
        "Our assumption",
        ge=0,
        lt=1,
    )
    va_dti_gap: int = _setting(2, "Points by which VA's median DTI is below FHA's.", _APPENDIX_A)
    va_dti_last_year: int = _setting(
        2012, "Last year in which that gap is imposed; 0 turns it off.", _APPENDIX_A, ge=0
    )


class AnalysisSettings(Model):
    low_score: int = _setting(660, "A credit score under this is low.", f"{_DAVIS}, section 4")
    piggyback_gap: float = _setting(
        5, "Points of CLTV over LTV that imply a second lien.", f"{_DAVIS}, footnote 31", gt=0
    )
    risk_tiers: Rising = _setting(
        [10, 20, 30, 40], "Upper ends of the tiers of stressed default rate, in percent.", _OURS
    )
    pre_crisis_years: Rising = _setting(
        list(range(1994, 2008)),
        "Vintages whose mean credit score the counterfactual gives to later ones.",
        f"{_DAVIS}, section 4",
    )
    min_area_loans: int = _setting(30, "Loans that an area needs to be ranked.", _OURS, ge=1)
    tree_split_loans: int = _setting(500, "Loans that a tree needs to split.", _APPENDIX_B, ge=2)
    tree_folds: int = _setting(20, "Folds that choose how far it is pruned.", _APPENDIX_B, ge=2)
    forest_trees: int = _setting(500, "Trees in the random forest.", _APPENDIX_B, ge=1)
    sample_loans: int = _setting(
        10_000,
        "Most loans of a segment that these models fit on by quarter, and rate by year.",
        _OURS,
        ge=100,
    )


class ImputationSettings(Model):
    imputations: int = _setting(5, "Completed data sets.", _APPENDIX_A, ge=1, le=100)
    iterations: int = _setting(
        10, "Passes over the incomplete variables in each chain.", _APPENDIX_A, ge=1
    )
    neighbors: int = _setting(8, "Nearest donors, of which one is drawn.", _APPENDIX_A, ge=1)
    min_donors: int = _setting(
        500, "Reported values that a window needs of each incomplete variable.", _OURS, ge=1
    )
    donor_years: int = _setting(2, "Years on either side at which a window stops.", _OURS, ge=0)
    government_dti_year: int = _setting(
        1996,
        "Earlier FHA and VA loans take their DTIs from this year's; 0 turns it off.",
        f"{_DAVIS}, Table A.2",
        ge=0,
    )
    seed: int = _setting(0, "Change it to draw other imputations.", _OURS)


class StressedDefaultSettings(Model):
    cohort_years: Rising = _setting(
        [2006, 2007], "Vintages whose defaults fill the tables.", f"{_DAVIS}, section 3"
    )
    min_cell_loans: int = _setting(
        100, "A cell with fewer loans takes the logit's rate.", f"{_DAVIS}, section 3", ge=1
    )
    min_loans: int = _setting(
        200, "Cohort loans that a segment and purpose need for their own tables.", _OURS, ge=1
    )
    min_defaults: int = _setting(
        20, "Defaults, and loans that did not default, needed among them.", _OURS, ge=1
    )
    min_feature_loans: int = _setting(
        20, "Cohort loans with a feature that are needed to rate loans with it.", _OURS, ge=1
    )
    score_buckets: Rising = _setting(
        [579, 619, 639, 659, 689, 719, 769],
        "Upper ends of the credit score buckets.",
        f"{_DAVIS}, section 3",
    )
    cltv_buckets: Rising = _setting(
        [60, 70, 75, 80, 85, 90, 95], "Upper ends of the CLTV buckets.", f"{_DAVIS}, section 3"
    )
    dti_buckets: Rising = _setting(
        [33, 38, 43, 50], "Upper ends of the DTI buckets.", f"{_DAVIS}, section 3"
    )
    shock_cltv_buckets: Rising = _setting(
        [60, 80, 100, 115, 130, 145, 160],
        "Upper ends of the shock CLTV buckets.",
        f"{_DAVIS}, section 5",
    )
    confidence: float = _setting(0.95, "Level of the intervals.", _OURS, gt=0, lt=1)


class HcaiSettings(Model):
    confidence: float = _setting(0.95, "Coverage of the interval.", _OURS, gt=0, lt=1)
    stressed_weight: float = _setting(
        0.1, "Chance of the stressed scenario.", _LI_GOODMAN, ge=0, le=1
    )
    normal_years: Rising = _setting(
        [2001, 2002], "Vintages of the estimated normal lookup.", _LI_GOODMAN
    )
    stressed_years: Rising = _setting(
        [2005, 2006], "Vintages of the estimated stressed lookup.", _LI_GOODMAN
    )
    min_fixed_months: int = _setting(
        60, "An adjustable rate fixed for less is a risky product.", _LI_GOODMAN, ge=0
    )
    min_cell_loans: int = _setting(
        100, "A cell of the estimated lookup with fewer loans takes a logit's rate.", _OURS, ge=1
    )
    min_loans: int = _setting(
        1000, "Loans with outcomes that each scenario needs for an estimate.", _OURS, ge=1
    )
    min_defaults: int = _setting(
        20, "Defaults, and loans that did not default, needed among them.", _OURS, ge=1
    )
    min_level_loans: int = _setting(
        20, "Loans at a product, DTI, CLTV or score level needed to rate it.", _OURS, ge=1
    )


class ShockSettings(Model):
    trend_start_year: int = _setting(
        1975, "First year of the real price trend.", f"{_DAVIS}, section 5", ge=1900
    )
    trend_end_year: int | None = _setting(
        None,
        "Last year of the trend. Unset, it is the last year with data; the paper's is 2018.",
        _OURS,
        ge=1900,
    )
    horizon_years: int = _setting(
        3, "Years over which prices fall to the lower bound.", f"{_DAVIS}, section 5", ge=0
    )
    min_depth: float = _setting(
        0.05, "Least distance of the bound below trend.", f"{_DAVIS}, section 5", ge=0, lt=1
    )
    min_loss: float = _setting(0.05, "Least fall in prices.", f"{_DAVIS}, section 5", ge=0, lt=1)
    expected_inflation: float = _setting(
        0.0, "Yearly inflation that offsets the real fall, as a fraction.", _OURS, ge=0, le=0.2
    )
    min_years: int = _setting(
        25, "Unbroken years that a series needs for its own trend.", _OURS, ge=3
    )


class AccessSettings(Model):
    low_income: float = _setting(
        30_000,
        "Income, in 2010 dollars, up to which a family has a low credit profile.",
        f"{_LI}, Table A.6",
        ge=0,
    )
    high_income: float = _setting(
        150_000, "Income above which it has a high one.", f"{_LI}, Table A.6", gt=0
    )
    high_net_worth: float = _setting(
        500_000, "Net worth from which it has a high one.", f"{_LI}, Table A.6", gt=0
    )
    wave_reach_years: int = _setting(
        3, "How far ahead a year looks for a survey wave before it looks back.", _OURS, ge=0
    )
    max_wave_age_years: int = _setting(
        3, "How old a survey wave may be, and still give a matched year's demand.", _OURS, ge=0
    )
    first_liens_only: bool = _setting(False, "Leave junior liens out of `denials`.", _OURS)
    owner_occupied_only: bool = _setting(
        False, "Leave out homes that are not the applicant's principal one.", _OURS
    )
    lcp_years: Rising = _setting(
        [2000, 2001, 2002, 2003],
        "Vintages on which the LCP table is calibrated.",
        f"{_LI}, Table A.8",
    )
    lcp_cutoffs: Rising = _setting(
        [6, 7, 8], "Default rates, in percent, above which a cell is LCP.", f"{_LI}, Table A.9"
    )
    min_calibration_loans: int = _setting(1000, "Loans that a calibration needs.", _OURS, ge=1)
    min_matches: int = _setting(50, "Matched originations that a group needs.", _OURS, ge=1)
    min_match_rate: float = _setting(
        0.3, "Share of HMDA's loans, and of the loaded ones, that must match.", _OURS, ge=0, le=1
    )
    min_represented_share: float = _setting(
        0.75,
        "Share of a group's loans in channels, purposes and states that match so.",
        _OURS,
        ge=0,
        le=1,
    )
    max_absent_channel_share: float = _setting(
        0.01, "Share of a group's loans that may be in channels with no match.", _OURS, ge=0, le=1
    )
    min_uniqueness: float = _setting(
        0.85,
        "Mean chance that a record's match is its own loan, for figures by race.",
        _OURS,
        ge=0,
        le=1,
    )


class ScorecardSettings(Model):
    cutpoints: Rising = _setting([5, 10, 15, 20], "Risk accepted, in percent.", _COURCHANE)
    prime_cutpoint: float = _setting(5, "The select one for prime loans.", _COURCHANE, gt=0, lt=100)
    subprime_cutpoint: float = _setting(15, "For subprime loans.", _COURCHANE, gt=0, lt=100)
    government_cutpoint: float = _setting(10, "For government loans.", _COURCHANE, gt=0, lt=100)
    blends: list[Annotated[int, Field(gt=0, lt=100)]] = _setting(
        [50], "For each blended scorecard, the stress one's weight in percent.", _OURS
    )
    cycle_price_growth: float = _setting(
        0.02, "Yearly growth of house prices through the cycle.", _COURCHANE, gt=-1, lt=1
    )
    cycle_unemployment: float = _setting(6, "Its unemployment, in percent.", _COURCHANE, ge=0)
    stress_prices: list[Annotated[float, Field(gt=-1, lt=1)]] = _setting(
        [-0.124, -0.242, -0.247],
        "Change in prices after 1, 2 and 3 years of stress.",
        _COURCHANE,
        **_THREE,
    )
    stress_unemployment: list[Annotated[float, Field(ge=0)]] = _setting(
        [9, 10, 8], "Unemployment then, without a scenario file.", "Our assumption", **_THREE
    )
    stress_rate_changes: list[float] = _setting(
        [0, 0, 0], "Points of change in mortgage rates, likewise.", "Our assumption", **_THREE
    )
    target_tract_income: float = _setting(
        80,
        "Target borrowers' tracts are under this percent of the area's income.",
        _COURCHANE,
        gt=0,
    )
    target_score: int = _setting(720, "Their highest score.", _COURCHANE)
    target_ltv: float = _setting(90, "Their lowest LTV.", _COURCHANE, ge=0)
    min_defaults: int = _setting(200, "Defaults that a market's model needs.", _OURS, ge=1)
    min_vintages: int = _setting(3, "Origination years that it needs.", _OURS, ge=1)
    max_loans: int = _setting(
        300_000, "Most loans of a market to fit on, and to hold out.", _OURS, ge=1000
    )


class OutstandingSettings(Model):
    stressed_weight: float = _setting(0.1, "Chance of the stressed scenario.", _MCMANUS, ge=0, le=1)
    cure_share: float = _setting(0.3, "Share of defaults that cure.", _MCMANUS, ge=0, lt=1)
    correlation: float = _setting(0.15, "Correlation of house values.", _MCMANUS, ge=0, lt=1)
    loss_given_default: float = _setting(0.4, "Share of the balance lost.", _MCMANUS, ge=0, le=1)
    confidence: float = _setting(0.99, "Level of the tail loss.", _MCMANUS, ge=0.9, lt=1)
    normal_year: int = _setting(2000, "January of the normal models' loans.", _MCMANUS, ge=1990)
    stressed_year: int = _setting(2006, "January of the stressed models'.", _MCMANUS, ge=1990)
    min_defaults: int = _setting(100, "Defaults that a model of your own needs.", _OURS, ge=1)
    min_loans: int = _setting(2000, "Loans needed to stand for an investor's debt.", _OURS, ge=1)


class EvidenceSettings(Model):
    min_effective_loans: int = _setting(
        200, "Effective loans that a figure needs, unless it is an area's.", _OURS, ge=0
    )
    min_area_loans: int = _setting(30, "Those that a state's or metro area's needs.", _OURS, ge=0)
    min_tape_loans: int = _setting(
        2000, "Loans a year that a tape needs to stand for a segment.", _OURS, ge=0
    )
    min_tape_states: int = _setting(40, "States that they must come from.", _OURS, ge=0, le=51)
    min_tape_spread: float = _setting(
        0.5, "Least overlap of their shares by state with the population's.", _OURS, ge=0, le=1
    )
    min_weighted_share: float = _setting(
        0.9, "Share of the loans that weights must cover to be used.", _OURS, gt=0, le=1
    )
    min_months_observed: int = _setting(
        84, "Months for which a cohort is observed to give lifetime rates.", _OURS, ge=0
    )
    first_seen_months: int = _setting(12, "Age by which a loan's history must begin.", _OURS, ge=0)
    min_cohort_share: float = _setting(
        0.9, "Share of a cohort's loans of which both must be true.", _OURS, gt=0, le=1
    )
    min_known_share: float = _setting(
        0.8, "Share of a cohort's histories that must give an outcome.", _OURS, ge=0, le=1
    )
    min_covered_share: float = _setting(
        0.95, "Share of its loans that a figure must cover to describe them all.", _OURS, ge=0, le=1
    )
    min_scored_share: float = _setting(
        0.5, "Share that it must cover to be given at all.", _OURS, gt=0, le=1
    )
    overflow_share: float = _setting(
        0.05,
        "A quarter with under this share of a nearby one's loans is overflow.",
        _OURS,
        ge=0,
        lt=1,
    )
    min_seen_loans: int = _setting(
        30, "Loans with a feature that a fit needs to score others with it.", _OURS, ge=1
    )
    scenario_price_margin: float = _setting(
        0.1, "How far a scenario's change in prices may pass those that a fit saw.", _OURS, ge=0
    )
    scenario_point_margin: float = _setting(
        2, "The same for unemployment and changes in rates, in points.", _OURS, ge=0
    )
    max_scenario_error: float = _setting(
        0.25, "Largest standard error of the mean loan's log odds in a scenario.", _OURS, gt=0
    )
    price_lag_years: int = _setting(
        2, "Years for which the last house prices stand in for later ones.", _OURS, ge=0
    )
    min_stock_vintages: int = _setting(
        5, "Latest vintages that loans must include to stand for an investor's debt.", _OURS, ge=0
    )


class RunSettings(Model):
    workers: int | None = _setting(
        None, "Worker processes. Unset, one for each core, up to four.", _OURS, ge=1
    )
    scheduler: str | None = _setting(
        None, "A Dask scheduler's address, to run the tasks on its cluster.", _OURS, min_length=1
    )
    scheduler_seconds: float = _setting(
        10, "How long to wait for it to answer, or to have a worker.", _OURS, gt=0
    )
    settle_seconds: float = _setting(
        120, "How long raw/ must be still before the sensor runs it.", _OURS, ge=0
    )
    imputed_share_jump: float = _setting(
        0.25, "A year's rise in an imputed share at which a check warns.", _OURS, gt=0
    )


class FetchSettings(Model):
    scheduled: list[Literal["house-prices", "cpi", "rates", "unemployment", "scf"]] = _setting(
        [], "What the quarterly schedule fetches first.", _OURS
    )
    contact: str | None = _setting(
        None,
        "Your email address, sent in the User-Agent. BLS asks for one.",
        _OURS,
        pattern="^[ -~]+$",
    )
    mirror: str | None = _setting(
        None,
        "A server that has the publishers' paths, to use in their place.",
        _OURS,
        pattern="^https?://",
    )
    timeout_seconds: float = _setting(60, "Longest silence from a server.", _OURS, gt=0)
    retries: int = _setting(4, "Further tries after a failure that may pass.", _OURS, ge=0)
    backoff_seconds: float = _setting(2, "First pause between tries. It doubles.", _OURS, ge=0)


class Settings(Model):
    outcomes: OutcomeSettings = OutcomeSettings()
    cleaning: CleaningSettings = CleaningSettings()
    duplicates: DuplicateSettings = DuplicateSettings()
    weights: WeightSettings = WeightSettings()
    imputation: ImputationSettings = ImputationSettings()
    stressed_default: StressedDefaultSettings = StressedDefaultSettings()
    analyses: AnalysisSettings = AnalysisSettings()
    hcai: HcaiSettings = HcaiSettings()
    shock: ShockSettings = ShockSettings()
    access: AccessSettings = AccessSettings()
    scorecards: ScorecardSettings = ScorecardSettings()
    outstanding: OutstandingSettings = OutstandingSettings()
    evidence: EvidenceSettings = EvidenceSettings()
    fetch: FetchSettings = FetchSettings()
    run: RunSettings = RunSettings()


def for_results(settings: Settings) -> Settings:
    """Without the settings that cannot change a figure."""
    return settings.model_copy(update={"run": RunSettings(), "fetch": FetchSettings()})


def load_settings(path: Path) -> Settings:
    """Read a settings file. Without one, every setting has its default."""
    if not path.exists():
        return Settings()
    try:
        return parse_toml(Settings, path.read_bytes(), path.name)
    except OSError as error:
        raise InputError(f"{path}: cannot be read: {error.strerror}.") from None
