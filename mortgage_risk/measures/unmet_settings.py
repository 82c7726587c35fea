"""Which settings the loaded data cannot honor, and why.

Each cause is a notice, whose words follow those of a changed setting's. A setting whose measures
were all skipped needs no line here.
"""

import json
from collections.abc import Iterable, Iterator

import polars as pl

from mortgage_risk.evidence.tables import COHORTS
from mortgage_risk.loans.measure_coverage import LoadedData, Unmet
from mortgage_risk.loans.settings import ImputationSettings
from mortgage_risk.loans.shared_notices import source_in_words, with_lifetimes
from mortgage_risk.loans.tables import IMPUTATION_WINDOWS, OUTCOME_COUNTS
from mortgage_risk.loans.weights.tables import HMDA_FILES
from mortgage_risk.measures.access.breakdown_tables import HMDA_RISK_SHARES
from mortgage_risk.measures.access.settings import AccessSettings
from mortgage_risk.measures.access.tables import LCP_DEMAND
from mortgage_risk.measures.hcai.settings import HcaiSettings
from mortgage_risk.measures.life.tables import LIFE_CHOICE
from mortgage_risk.measures.outstanding.tables import OUTSTANDING_FITS
from mortgage_risk.measures.scorecards.scenarios import STRESS
from mortgage_risk.measures.scorecards.settings import ScorecardSettings
from mortgage_risk.measures.scorecards.tables import SCORECARD_FITS, SCORECARD_SCENARIOS
from mortgage_risk.measures.stressed_default.settings import (
    AnalysisSettings,
    ShockSettings,
    StressedDefaultSettings,
)
from mortgage_risk.measures.stressed_default.tables import DEFAULT_MODELS, HOUSE_PRICE_SHOCKS
from mortgage_risk.sources.notices import FIELDS_ABSENT
from mortgage_risk.store.provenance import FILE_NOTICES, SOURCES
from mortgage_risk.vocabulary.codes import REFERENCE
from mortgage_risk.vocabulary.layouts import IS_LENDERS_LOANS, Kind, Layout
from mortgage_risk.vocabulary.notices import NoticeKind, Severity
from mortgage_risk.vocabulary.quarters import QUARTER_YEAR

READS = (
    *(OUTCOME_COUNTS, IMPUTATION_WINDOWS, HMDA_FILES, HMDA_RISK_SHARES, LCP_DEMAND),
    *(OUTSTANDING_FITS, SCORECARD_FITS, SCORECARD_SCENARIOS, DEFAULT_MODELS, HOUSE_PRICE_SHOCKS),
    LIFE_CHOICE,
)

_FIRST_YEAR_OF_LIENS = 2004  # in HMDA
# What a setting acts on, by code.
_THINGS = {
    "forbearance": "months in forbearance",
    "removals": "loans that were repurchased or sold",
    "loans": "loans",
    "outcomes": "loans with a known outcome",
    "lifetimes": "loans followed for long enough",
    "fha_va": "FHA or VA loans",
    "early_fha_va": "FHA or VA loans early enough",
    "pls": "private-label loans",
    "tapes": "loan tapes",
    "zip_codes": "loan tapes with ZIP codes",
    "publishers": "publishers' files of loans or applications",
    "registers": "HMDA records",
    "liens": "lien status",
    "hmda_weights": "loans weighted to HMDA's totals",
    "va_benchmark": "VA loans beside a benchmark",
    "missing_values": "values to impute",
    "prices": "house prices with consumer prices",
    "own_tables": "loans to fit default tables on",
    "dated_ends": "monthly histories that a life model could be fitted on",
    "shock_rates": "default rates after a price shock",
    "scf": "files of the Survey of Consumer Finances",
    "high_dti": "HMDA records with a DTI",
    "high_cltv": "HMDA records with a CLTV",
    **{name: f"model of {name} loans" for name in ("prime", "subprime", "government")},
    **{name: f"{name} model fitted on its own loans" for name in ("normal", "stressed")},
}

NOTHING_TO_ACT_ON = NoticeKind(
    "setting_has_nothing_to_act_on",
    Severity.WARNING,
    "It has nothing to act on, since the run has no {things}.",
    item_words={"things": _THINGS.get},
)
YEARS_NOT_LOADED = NoticeKind(
    "setting_lacks_years",
    Severity.WARNING,
    "It cannot be honored for {years:spans}, for want of {things}.",
    item_words={"things": _THINGS.get},
)
FIELD_LACKING = NoticeKind(
    "setting_lacks_field",
    Severity.WARNING,
    "It cannot be honored in {files:few 2}, for want of {fields:or}.",
)
OUTCOMES_CANNOT_TELL = NoticeKind(
    "setting_beyond_outcomes",
    Severity.WARNING,
    "It cannot be honored for the loans of {sources:few 2}, whose outcomes do not mark {things}.",
    item_words={"things": _THINGS.get, "sources": source_in_words},
)
SCENARIO_FILE_WINS = NoticeKind(
    "setting_overruled_by_file",
    Severity.WARNING,
    "It has no effect, since the Federal Reserve's scenario file gives that path.",
)

# A file of loans must have one of these fields for the settings to be applied to it.
_FIELDS_NEEDED = {
    "cleaning.min_ltv cleaning.max_cltv": ("ltv", "cltv"),
    "hcai.min_fixed_months": ("fixed_period_months",),
    "analyses.low_score": ("credit_score", "borrower_score"),
    "analyses.piggyback_gap": ("cltv",),
    "scorecards.target_tract_income scorecards.target_score scorecards.target_ltv": (
        "tract_income",
    ),
}


def unmet_settings(data: LoadedData) -> Iterator[Unmet]:
    """Of two causes for one setting, the first is given."""
    for settings, things, count in _what_settings_act_on(data):
        if not count:
            yield Unmet(settings, NOTHING_TO_ACT_ON(things=things))
    for settings, things, asked, loaded in _years_that_settings_name(data):
        if missing := set(asked).difference(loaded):
            yield Unmet(settings, YEARS_NOT_LOADED(things=things, years=missing))
    yield from _fields_lacking(data)
    yield from _beyond_outcomes(data)
    yield from _overruled(data)


def _what_settings_act_on(data: LoadedData) -> Iterator[tuple[str, str, float]]:
    """Some settings or whole sections, the things that they act on, and the number of those."""
    files, loans = data.read(SOURCES), data.loans.with_columns(QUARTER_YEAR)
    tapes = files.filter(IS_LENDERS_LOANS)
    yield (
        "life.min_events life.sample_loans",
        "dated_ends",
        int(data.read(LIFE_CHOICE)["defaults"].sum()),
    )
    yield (
        "outcomes.count_forbearance outcomes.removed_loans evidence.min_months_observed",
        "outcomes",
        data.count("defaulted_90") + data.count("defaulted_180"),
    )
    is_publishers = pl.col("kind").is_in([Kind.LOANS, Kind.HISTORIES, Kind.APPLICATIONS])
    yield "reading", "publishers", files.filter(is_publishers, ~IS_LENDERS_LOANS).height
    yield "duplicates evidence.min_tape_loans evidence.min_tape_spread", "tapes", tapes.height
    yield "duplicates", "zip_codes", tapes.filter(pl.col("fields").list.contains("zip")).height
    yield "duplicates.max_one_to_many", "pls", loans.filter(segment="pls").height

    yield (
        "weights.min_lenders weights.min_loans_per_1000",
        "registers",
        data.read(HMDA_FILES).height,
    )
    yield (
        "weights.amount_buckets weights.early_government_coverage weights.late_sale_share",
        "hmda_weights",
        data.weights.filter(basis="hmda").height,
    )
    yield (
        "weights.va_dti_gap weights.va_dti_last_year",
        "va_benchmark",
        loans.filter(segment="va").height * files.filter(layout=Layout.BENCHMARKS).height,
    )

    yield (
        "imputation.iterations imputation.neighbors imputation.min_donors imputation.donor_years "
        "imputation.seed",
        "missing_values",
        data.read(IMPUTATION_WINDOWS).height,
    )
    # A year below the default acts too, by sparing the loans between the two.
    imputation = data.settings(ImputationSettings)
    year = max(imputation.government_dti_year, ImputationSettings().government_dti_year)
    early = loans.filter(pl.col("segment").is_in(["fha", "va"]), pl.col("year") < year)
    yield "imputation.government_dti_year", "early_fha_va", early.height

    yield (
        "stressed_default.min_cell_loans stressed_default.min_feature_loans "
        "stressed_default.min_loans stressed_default.min_defaults",
        "own_tables",
        _could_fit_tables(data),
    )
    yield "stressed_default.shock_cltv_buckets", "shock_rates", data.count("shock_default_rate")

    yield (
        "access.low_income access.high_income access.high_net_worth",
        "scf",
        data.read(LCP_DEMAND).filter(basis="survey").height,
    )
    for feature in ("high_dti", "high_cltv"):
        shares = data.read(HMDA_RISK_SHARES).filter(feature=feature)
        yield f"access.{feature}", feature, int(shares["reported"].sum())
    for market in ("prime", "subprime", "government"):
        fits = data.read(SCORECARD_FITS).filter(market=market, status="fitted")
        yield f"scorecards.{market}_cutpoint", market, fits.height
    for scenario in ("normal", "stressed"):
        fits = data.read(OUTSTANDING_FITS).filter(scenario=scenario, status="fitted")
        yield f"outstanding.{scenario}_year", scenario, fits.height


def _could_fit_tables(data: LoadedData) -> bool:
    """Whether there are tables of the run's own, or loans that other limits would fit them on."""
    years = data.settings(StressedDefaultSettings).cohort_years
    own = data.read(DEFAULT_MODELS).remove(segment=REFERENCE)
    return bool(own.height or with_lifetimes(data, years, "defaulted_180").height)


def _years_that_settings_name(
    data: LoadedData,
) -> Iterator[tuple[str, str, Iterable[int], Iterable[int]]]:
    """A setting, the things that it needs, the years that it names, and those that have them."""
    hcai, cohorts = data.settings(HcaiSettings), data.read(COHORTS)
    for setting, years, outcome in (
        ("hcai.normal_years", hcai.normal_years, "defaulted_90"),
        ("hcai.stressed_years", hcai.stressed_years, "defaulted_90"),
        ("access.lcp_years", data.settings(AccessSettings).lcp_years, "defaulted_90"),
        (
            "stressed_default.cohort_years",
            data.settings(StressedDefaultSettings).cohort_years,
            "defaulted_180",
        ),
    ):
        yield setting, "lifetimes", years, with_lifetimes(data, years, outcome)["year"]
    pre_crisis = data.settings(AnalysisSettings).pre_crisis_years
    yield "analyses.pre_crisis_years", "loans", pre_crisis, cohorts["year"]
    if year := data.settings(ImputationSettings).government_dti_year:
        donors = cohorts.filter(pl.col("segment").is_in(["fha", "va"]))
        yield "imputation.government_dti_year", "fha_va", [year], donors["year"]
    if priced := set(data.read(HOUSE_PRICE_SHOCKS)["year"]):
        shock = data.settings(ShockSettings)
        yield "shock.trend_start_year", "prices", range(shock.trend_start_year, min(priced)), ()
        later = range(max(priced) + 1, (shock.trend_end_year or 0) + 1)
        yield "shock.trend_end_year", "prices", later, ()
    registers = set(data.read(HMDA_FILES)["year"])
    with_liens = (year for year in registers if year >= _FIRST_YEAR_OF_LIENS)
    yield "access.first_liens_only", "liens", registers, with_liens


def _fields_lacking(data: LoadedData) -> Iterator[Unmet]:
    files = data.read(SOURCES).filter(pl.col("loans") > 0)
    for settings, fields in _FIELDS_NEEDED.items():
        has_one = pl.any_horizontal(pl.col("fields").list.contains(name) for name in fields)
        if lacking := set(files.filter(~has_one)["path"]):
            yield Unmet(settings, FIELD_LACKING(files=lacking, fields=fields))
    absent = data.read(FILE_NOTICES).filter(code=FIELDS_ABSENT.code).select("path", "values")
    lien = "lien_status"
    if lacking := {path for path, values in absent.rows() if lien in json.loads(values)["fields"]}:
        yield Unmet("access.first_liens_only", FIELD_LACKING(files=lacking, fields=[lien]))


def _beyond_outcomes(data: LoadedData) -> Iterator[Unmet]:
    """A default flag does not say how it came about, and nor does a history without such marks."""
    counts = data.read(OUTCOME_COUNTS).group_by("source").sum()
    for setting, things, marked in (
        ("outcomes.count_forbearance", "forbearance", "forborne"),
        ("outcomes.removed_loans", "removals", "removed"),
    ):
        is_unmarked = (pl.col("histories") > 0) & (pl.col(marked) == 0)
        if sources := set(counts.filter((pl.col("flagged") > 0) | is_unmarked)["source"]):
            yield Unmet(setting, OUTCOMES_CANNOT_TELL(sources=sources, things=things))


def _overruled(data: LoadedData) -> Iterator[Unmet]:
    settings = data.settings(ScorecardSettings)
    stress = data.read(SCORECARD_SCENARIOS).filter(scorecard=STRESS).sort("years")
    for setting, column, path in (
        ("scorecards.stress_unemployment", "unemployment", settings.stress_unemployment),
        ("scorecards.stress_rate_changes", "rate_change", settings.stress_rate_changes),
    ):
        if stress.height and stress[column].to_list() != path:
            yield Unmet(setting, SCENARIO_FILE_WINS())
