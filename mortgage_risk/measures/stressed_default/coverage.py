"""What the stressed default rates and their analyses rest on, or why they were skipped."""

from collections.abc import Iterator

import polars as pl

from mortgage_risk.evidence.cohorts import HAS_LIFETIME
from mortgage_risk.evidence.settings import EvidenceSettings
from mortgage_risk.evidence.table_fits import BORROWS
from mortgage_risk.evidence.tables import COHORTS, RATE_SCOPES, TABLE_FITS
from mortgage_risk.loans.measure_coverage import LoadedData
from mortgage_risk.loans.shared_notices import (
    FILES_NEEDED,
    ONLY_SURVEY,
    RATED_ON_REFERENCE,
    cohort_in_words,
    enterprise_gap,
    market_gaps,
    no_loans,
    trusted_outcomes,
    with_lifetimes,
    withheld,
    years_by_source,
)
from mortgage_risk.measures.stressed_default.analysis_tables import IMPUTED_SHARES, MODEL_SCORES
from mortgage_risk.measures.stressed_default.reference import has_reference
from mortgage_risk.measures.stressed_default.settings import ShockSettings, StressedDefaultSettings
from mortgage_risk.measures.stressed_default.tables import (
    DEFAULT_MODELS,
    HOUSE_PRICE_SHOCKS,
    STRESSED_DEFAULT,
    VINTAGE_DEFAULTS,
)
from mortgage_risk.vocabulary.codes import REFERENCE
from mortgage_risk.vocabulary.layouts import Kind
from mortgage_risk.vocabulary.notices import Notice, NoticeKind, Severity

SURVEY_BORROWS_TABLES = NoticeKind(
    "survey_borrows_tables",
    Severity.GAP,
    "FHA, VA and rural loans borrow those tables, and adjustable-rate loans get no rate.",
)
NO_LOAN_RATED = NoticeKind(
    "no_loan_rated",
    Severity.SKIPPED,
    "No loan has a score, CLTV and DTI, and is of a kind that the tables have. The reference "
    "tables have only plain fixed-rate loans.",
)
NO_TABLES = NoticeKind("no_default_tables", Severity.SKIPPED, "No default table rates any loan.")
OWN_TABLES = NoticeKind(
    "own_default_tables",
    Severity.NOTE,
    "The default tables are from the loaded {segments:and} loans of {years:spans}.",
)
LOANS_ON_REFERENCE = NoticeKind(
    "loans_on_reference_tables",
    Severity.GAP,
    "{rated:,} of {loans:,} loans are rated on the reference tables.",
)
OWN_TABLES_NEED = NoticeKind(
    "own_default_tables_need",
    Severity.NOTE,
    "Tables of your own need loans of {years:spans} with a score, CLTV, DTI and 180-day "
    "outcome: at least {loans} loans and {defaults} defaults of the same purpose, in the "
    "Enterprise segment or the loans' own. Add those years' files, with histories of {months} "
    "months from origination.",
)
OUTCOMES_NOT_LIFETIME = NoticeKind(
    "outcomes_not_lifetime",
    Severity.GAP,
    "The outcomes of {cohorts:and} are not a lifetime's: see `cohorts`.",
    item_words={"cohorts": cohort_in_words},
)
PARTIAL_TABLES = NoticeKind(
    "partial_default_tables", Severity.GAP, "Some of the tables rest only on {fitted_on}."
)
LOANS_UNRATED = NoticeKind(
    "loans_unrated",
    Severity.GAP,
    "{unrated:,} of {loans:,} loans have no rate: they lack a risk factor, or the tables' years "
    "have too few loans of their kind.",
)
TABLES_BORROWED = NoticeKind(
    "default_tables_borrowed",
    Severity.GAP,
    "For want of their own, {groups:and} loans use the Enterprise tables.",
    item_words={"groups": "{} {}".format},
)


def stressed_default(data: LoadedData) -> Iterator[Notice]:
    if data.count("stressed_default_rate"):
        yield from _rated_loans(data)
    elif data.count():
        on_reference = has_reference(data.settings(StressedDefaultSettings))
        yield NO_LOAN_RATED() if on_reference else NO_TABLES()
        yield _own_tables_need(data)
        yield from _outcomes_left_out(data)
    elif data.read(STRESSED_DEFAULT)["rate"].count():
        yield from (ONLY_SURVEY(), RATED_ON_REFERENCE(), SURVEY_BORROWS_TABLES())
    else:
        yield no_loans(data)


def _rated_loans(data: LoadedData) -> Iterator[Notice]:
    own = data.read(DEFAULT_MODELS).filter(table_set="baseline").remove(segment=REFERENCE)
    if own.height:
        years = data.settings(StressedDefaultSettings).cohort_years
        used = with_lifetimes(data, years, "defaulted_180").join(own, on="segment", how="semi")
        yield OWN_TABLES(segments=set(own["segment"]), years=set(used["year"]))
        yield from trusted_outcomes(used)
    if on_reference := int(data.loans.filter(table_segment=REFERENCE)["loans"].sum()):
        yield LOANS_ON_REFERENCE(rated=on_reference, loans=data.count())
        if data.read(RATE_SCOPES)["on_reference"].any():
            yield RATED_ON_REFERENCE()
        yield _own_tables_need(data)
    yield from _outcomes_left_out(data)
    for fitted_on in data.read(TABLE_FITS).filter(~pl.col("whole"))["fitted_on"].unique().sort():
        yield PARTIAL_TABLES(fitted_on=fitted_on)
    series = data.read(STRESSED_DEFAULT).filter(segment="all", purpose="purchase")
    yield from withheld(series, "year", STRESSED_DEFAULT.name)
    if unrated := data.count() - data.count("stressed_default_rate"):
        yield LOANS_UNRATED(unrated=unrated, loans=data.count())
    if borrowing := set(data.loans.filter(BORROWS).select("segment", "purpose").rows()):
        yield TABLES_BORROWED(groups=borrowing)
    yield from market_gaps(data)


def _own_tables_need(data: LoadedData) -> Notice:
    settings = data.settings(StressedDefaultSettings)
    return OWN_TABLES_NEED(
        years=settings.cohort_years,
        loans=settings.min_loans,
        defaults=settings.min_defaults,
        months=data.settings(EvidenceSettings).min_months_observed,
    )


def _outcomes_left_out(data: LoadedData) -> Iterator[Notice]:
    is_biased = ~HAS_LIFETIME & (pl.col("outcomes") != "none")
    years = data.settings(StressedDefaultSettings).cohort_years
    if (left_out := data.read(COHORTS).filter(is_biased, pl.col("year").is_in(years))).height:
        yield OUTCOMES_NOT_LIFETIME(cohorts=years_by_source(left_out))


OUTCOMES_NEEDED = NoticeKind(
    "outcomes_needed",
    Severity.SKIPPED,
    "Add loans with 180-day outcomes, followed from their origination.",
)
VINTAGES = NoticeKind("vintages", Severity.NOTE, "The vintages are those of {years:spans}.")
DEFAULTS_SO_FAR = NoticeKind(
    "defaults_so_far", Severity.GAP, "The rates of {years:spans} are only the defaults so far."
)


def vintage_defaults(data: LoadedData) -> Iterator[Notice]:
    given = data.read(VINTAGE_DEFAULTS).drop_nulls("defaulted_180")
    if given.is_empty():
        yield OUTCOMES_NEEDED()
        return
    yield VINTAGES(years=set(given["year"]))
    yield from trusted_outcomes(data.read(COHORTS))
    if young := set(given.filter(~pl.col("lifetime"))["year"]):
        yield DEFAULTS_SO_FAR(years=young)
    yield from enterprise_gap(data)


SERIES_TOO_SHORT = NoticeKind(
    "price_series_too_short",
    Severity.SKIPPED,
    "No area has {years} years of both house prices and CPI.",
)
SHOCK_AREAS = NoticeKind(
    "shock_areas",
    Severity.NOTE,
    "There are {states} states and {metros} metro areas, from {first} to {last}, the last year "
    "with both house prices and CPI. The trend ends in {trend_end}. {replaced} metro series "
    "{replaced:is short or broken, and takes its|are short or broken, and take their} state's.",
    ("local_risk",),
)
NO_STATE_PRICES = NoticeKind(
    "no_state_prices",
    Severity.GAP,
    "Add hpi_at_state.xlsx for loans outside these metros.",
    ("local_risk",),
)
NO_METRO_PRICES = NoticeKind(
    "no_metro_prices", Severity.GAP, "Add hpi_at_cbsa.xlsx for metro areas.", ("local_risk",)
)


def house_price_shocks(data: LoadedData) -> Iterator[Notice]:
    shocks, settings = data.read(HOUSE_PRICE_SHOCKS), data.settings(ShockSettings)
    if shocks.is_empty():
        missing = data.lacking(Kind.HOUSE_PRICES, Kind.CPI)
        yield FILES_NEEDED(kinds=missing) if missing else SERIES_TOO_SHORT(years=settings.min_years)
        return
    areas = shocks.unique(["area_type", "area"])
    states, metros = (areas.filter(area_type=kind) for kind in ("state", "cbsa"))
    first, last = shocks.select(pl.col("year").min(), last=pl.col("year").max()).row(0)
    yield SHOCK_AREAS(
        states=states.height,
        metros=metros.height,
        first=first,
        last=last,
        trend_end=min(settings.trend_end_year or last, last),
        replaced=int((metros["area"] != metros["index_area"]).sum()),
    )
    if states.is_empty():
        yield NO_STATE_PRICES()
    if metros.is_empty():
        yield NO_METRO_PRICES()


NO_SHOCK_CLTV = NoticeKind(
    "no_shock_cltv",
    Severity.SKIPPED,
    "No loan has a shock CLTV. It needs a CLTV, a state or metro area, and `house_price_shocks` "
    "for the loan's year.",
)
LOANS_SHOCKED = NoticeKind(
    "loans_shocked",
    Severity.NOTE,
    "{shocked:,} of {loans:,} loans have a shock CLTV: {by_metro:,} from their metro area, and the "
    "rest from their state.",
)
LOANS_UNSHOCKED = NoticeKind(
    "loans_unshocked",
    Severity.GAP,
    "{loans:,} {loans:loan lacks|loans lack} a CLTV, or house prices and CPI for the place and "
    "year.",
)
NO_SHOCK_RATE = NoticeKind(
    "no_shock_rate",
    Severity.GAP,
    "{loans:,} of the loans with a shock CLTV {loans:has|have} no rate from the shock tables.",
)


def local_risk(data: LoadedData) -> Iterator[Notice]:
    shocked, rated = data.count("shock_cltv"), data.count("shock_default_rate")
    if not shocked:
        yield NO_SHOCK_CLTV() if data.count() else no_loans(data)
        return
    yield LOANS_SHOCKED(shocked=shocked, loans=data.count(), by_metro=data.count("by_metro"))
    if shocked < data.count():
        yield LOANS_UNSHOCKED(loans=data.count() - shocked)
    if rated < shocked:
        yield NO_SHOCK_RATE(loans=shocked - rated)
    yield from market_gaps(data)


_FACTORS = {"credit_score": "a credit score", "dti": "a debt-to-income ratio"}
_LEAST_SHARE_SHOWN = 0.005  # which rounds to 1%


def _lacking_in_words(factor: str, share: float) -> str:
    return f"{share:.0%} lack {_FACTORS[factor]}"


YEARLY_SERIES = NoticeKind(
    "risk_factor_series", Severity.NOTE, "The yearly series are of {loans:,} loans."
)
FACTORS_MISSING = NoticeKind(
    "risk_factors_missing",
    Severity.NOTE,
    "Of the purchase loans, {shares:and}. The HCAI gives them the average risk for that factor, "
    "and the stressed default rate fills it in from similar loans, where there are enough.",
    ("hcai", "hcai_estimated", "stressed_default"),
    item_words={"shares": _lacking_in_words},
)
JUMBO_UNKNOWN = NoticeKind(
    "jumbo_unknown",
    Severity.GAP,
    "{loans:,} PLS and portfolio loans are neither conforming nor jumbo: they lack an amount, or "
    "their county's limit is unknown. Add FHFA's limits for their years.",
)


def risk_factors(data: LoadedData) -> Iterator[Notice]:
    if not data.count():
        yield no_loans(data)
        return
    yield YEARLY_SERIES(loans=data.count())
    purchases = data.read(IMPUTED_SHARES).filter(
        pl.col("variable").is_in(_FACTORS), segment="all", purpose="purchase"
    )
    share = (pl.col("share") * pl.col("loans")).sum() / pl.col("loans").sum()
    shares = purchases.group_by("variable").agg(share.round(6)).sort("variable")
    if lacking := shares.filter(pl.col("share") >= _LEAST_SHARE_SHOWN).rows():
        yield FACTORS_MISSING(shares=lacking)
    private = data.loans.filter(pl.col("segment").is_in(["pls", "portfolio"]))
    if unsized := int(private["loans"].sum()) - int(private["jumbo"].sum()):
        yield JUMBO_UNKNOWN(loans=unsized)
    yield from market_gaps(data)


PURCHASES_NEEDED = NoticeKind(
    "other_models_loans_needed",
    Severity.SKIPPED,
    "The other models need enough Enterprise or PLS purchases of {years:spans} to fill the tables.",
)
OTHER_MODELS = NoticeKind(
    "other_models_fitted",
    Severity.NOTE,
    "The other models are fitted on the loaded {segments:and} purchases.",
)


def other_models(data: LoadedData) -> Iterator[Notice]:
    if segments := set(data.read(MODEL_SCORES)["segment"]):
        yield OTHER_MODELS(segments=segments)
        yield from enterprise_gap(data)
    else:
        yield PURCHASES_NEEDED(years=data.settings(StressedDefaultSettings).cohort_years)


READS = (
    DEFAULT_MODELS,
    TABLE_FITS,
    RATE_SCOPES,
    STRESSED_DEFAULT,
    VINTAGE_DEFAULTS,
    HOUSE_PRICE_SHOCKS,
    IMPUTED_SHARES,
    MODEL_SCORES,
)
MEASURES = {
    "stressed_default": stressed_default,
    "vintage_defaults": vintage_defaults,
    "house_price_shocks": house_price_shocks,
    "local_risk": local_risk,
    "risk_factors": risk_factors,
    "other_models": other_models,
}
