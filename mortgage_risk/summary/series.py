"""A view of each measure's history."""

from mortgage_risk.measures.access.demand import NEW_QUESTIONS
from mortgage_risk.measures.access.tables import ACCESS, DENIALS
from mortgage_risk.measures.changes.tables import RISK_CHANGES
from mortgage_risk.measures.curves.tables import ROLL_RATES, VINTAGE_CURVES
from mortgage_risk.measures.hcai.settings import DEFINING, HcaiSettings
from mortgage_risk.measures.hcai.tables import HCAI, HCAI_BY_YEAR, URBAN_HCAI
from mortgage_risk.measures.nsmo.tables import NSMO_HCAI, NSMO_STRESSED_DEFAULT
from mortgage_risk.measures.outstanding.tables import OUTSTANDING_RISK
from mortgage_risk.measures.scorecards.tables import SCORECARD_RESULTS
from mortgage_risk.measures.stressed_default.tables import (
    LOCAL_RISK,
    STRESSED_DEFAULT,
    VINTAGE_DEFAULTS,
)
from mortgage_risk.store.provenance import ABOUT
from mortgage_risk.store.schema import Column, Table, flag, number, text
from mortgage_risk.summary import vocabulary as words
from mortgage_risk.summary.columns import (
    BASIS_OF_WEIGHTS,
    CLAIMED,
    NO_INTERVAL,
    PART_YEARS,
    SURVEYED_PART,
    channel_of,
    figures_view,
    part_years,
    renamed,
    share_with_interval,
)
from mortgage_risk.summary.vocabulary import ALL_LOADED, LOAN_FILES, PAPER, SURVEY
from mortgage_risk.vocabulary.codes import NSMO

_RACE = text("race", "The applicants' race or ethnicity. `all` includes those of unknown race.")
_BESIDE_HCAI = (
    number("borrower_risk", "The index had no loan been a risky product.", unit="fraction"),
    number("product_risk", "The rest of the index.", unit="fraction"),
    number(
        "published",
        "The Urban Institute's own index for the same period and channel, in the whole country. "
        "Null if a setting redefines ours.",
        unit="fraction",
    ),
)
_HCAI_MEANING = (
    "The Housing Credit Availability Index (`hcai`): the share of each {}'s owner-occupied "
    "purchase loans that are expected to fall 90 days behind."
)
_IS_REDEFINED = " OR ".join(
    f"(name = 'hcai.{key}' AND about.value <> '{getattr(HcaiSettings(), key)}')" for key in DEFINING
)
_HCAI_FIGURES = f"""'{words.HCAI}' AS measure, {BASIS_OF_WEIGHTS}, {channel_of("channel")},
    'purchase' AS purpose, total_risk AS value, total_risk_low AS low, total_risk_high AS high,
    loans, borrower_risk, product_risk, {CLAIMED},
    CASE WHEN NOT EXISTS (FROM main.about WHERE {_IS_REDEFINED}) THEN published END AS published"""
_THE_INDEX = "lookup = 'published' AND scenario = 'weighted'"
_YEAR_OF_QUARTER = "left(quarter, 4)::INTEGER AS year"
_YEAR_OR_PART = "year, coalesce(part, year::VARCHAR) AS period, part IS NULL AS complete"
_ALL_LOANS = f"'{LOAN_FILES}' AS basis, '{ALL_LOADED}' AS channel"


def _loaded_and_surveyed(loaded: str, surveyed: str, group: str, purpose: str) -> str:
    """Each row once, since the first table also holds some of the survey's."""
    return f"""(
        SELECT own.*, part FROM main.{loaded} AS own
        LEFT JOIN {PART_YEARS} AS parts
            ON (parts.year, parts.purpose, parts.segments) = (own.year, {purpose}, own.{group})
        WHERE weights IS DISTINCT FROM '{NSMO}'
        UNION ALL BY NAME SELECT *, {SURVEYED_PART} FROM main.{surveyed})"""


def _with_part_years(table: str, segments: str) -> str:
    return f"""(SELECT *, {segments} AS segments FROM main.{table})
        LEFT JOIN {PART_YEARS} USING (year, purpose, segments)"""


AVAILABILITY_BY_QUARTER = figures_view(
    "availability_by_quarter",
    _HCAI_MEANING.format("quarter"),
    f"""SELECT {_HCAI_FIGURES}, {_YEAR_OF_QUARTER}, quarter AS period, true AS complete
    FROM main.hcai
    LEFT JOIN (SELECT quarter, channel, total_risk AS published FROM main.urban_hcai)
        USING (quarter, channel)
    WHERE {_THE_INDEX}""",
    reads=(HCAI, URBAN_HCAI, ABOUT),
    beside=_BESIDE_HCAI,
)

AVAILABILITY_BY_YEAR = figures_view(
    "availability_by_year",
    _HCAI_MEANING.format("year"),
    f"""SELECT {_HCAI_FIGURES}, {_YEAR_OR_PART}
    FROM {_loaded_and_surveyed("hcai_by_year", "nsmo_hcai", "channel", "'purchase'")}
    LEFT JOIN (
        SELECT {_YEAR_OF_QUARTER}, channel, avg(total_risk) AS published
        FROM main.urban_hcai GROUP BY 1, 2 HAVING count(*) = 4
    ) USING (year, channel)
    WHERE {_THE_INDEX}""",
    reads=(HCAI_BY_YEAR, NSMO_HCAI, URBAN_HCAI),
    beside=_BESIDE_HCAI,
)

STRESSED_BY_YEAR = figures_view(
    "stressed_by_year",
    "The `stressed_default_rate`: the share of each year's loans that would fall 180 days behind "
    "in a repeat of the 2007 crisis.",
    f"""SELECT '{words.STRESSED_RATE}' AS measure, {BASIS_OF_WEIGHTS}, {channel_of("segment")},
        purpose, {_YEAR_OR_PART}, rate AS value, rate_low AS low, rate_high AS high, loans,
        {CLAIMED}
    FROM {
        _loaded_and_surveyed("stressed_default", "nsmo_stressed_default", "segment", "own.purpose")
    }""",
    reads=(STRESSED_DEFAULT, NSMO_STRESSED_DEFAULT),
)

DEFAULTS_BY_VINTAGE = figures_view(
    "defaults_by_vintage",
    "The `actual_default_rate`: the share of each year's loans that did fall 180 days behind.",
    f"""SELECT '{words.ACTUAL_RATE}' AS measure, '{LOAN_FILES}' AS basis, {channel_of("segment")},
        purpose, year, coalesce(part, year::VARCHAR) AS period,
        part IS NULL AND coalesce(lifetime, false) AS complete,
        {share_with_interval("defaulted_180")}, loans, lifetime, {CLAIMED}
    FROM {_with_part_years("vintage_defaults", "segment")}""",
    reads=(VINTAGE_DEFAULTS,),
    beside=(
        flag(
            "lifetime",
            "False if these are only the defaults so far, and null if the files do not say.",
        ),
    ),
)


def _with_ends(column: str, unit: str = "") -> str:
    return f"{column}{unit} AS value, {column}_low{unit} AS low, {column}_high{unit} AS high"


_LOCAL_FIGURES = {
    words.CLTV: f"{_with_ends('cltv', ' / 100')}, {CLAIMED}",
    words.SHOCK_CLTV: f"{_with_ends('shock_cltv', ' / 100')}, {CLAIMED}",
    words.SHOCK_RATE: f"""{_with_ends("rate")}, concat_ws('; ', scope, rated_on) AS scope,
        coalesce(withheld, rate_withheld) AS withheld,
        national AND rated_on IS NULL AS national, overflow""",
}
RISK_BY_PLACE = figures_view(
    "risk_by_place",
    "For the nation, each state and each metro area: the mean combined loan-to-value ratio "
    "(`cltv`), what it would be after a severe fall in local house prices (`shock_cltv`), and the "
    "stressed default rate that allows for that fall (`shock_default_rate`).",
    " UNION ALL ".join(
        f"""SELECT '{measure}' AS measure, {_ALL_LOANS}, purpose, area_name,
            {renamed("area_type", {"cbsa": "metro"})} AS place_type, area AS place,
            {_YEAR_OR_PART}, {figure}, loans
        FROM {_with_part_years("local_risk", "'all'")}"""
        for measure, figure in _LOCAL_FIGURES.items()
    ),
    reads=(LOCAL_RISK,),
    by=(
        text("place_type", "The kind of place.", values=("nation", "state", "metro")),
        text("place", "`US`, a state's postal code, or a metro area's five-digit code."),
    ),
    beside=(text("area_name", "The place's name, where it is known."),),
)

CHANGE_BY_FACTOR = figures_view(
    "change_by_factor",
    "Each risk factor's part in the change of the `hcai` and the `stressed_default_rate` on the "
    "year before. The five parts add up to the change.",
    f"""SELECT {renamed("measure", {"stressed_default": words.STRESSED_RATE})} AS measure,
        {_ALL_LOANS}, purpose, factor, year, coalesce(part, year::VARCHAR) AS period,
        part IS NULL AND part_before IS NULL AS complete, contribution AS value, {NO_INTERVAL},
        NULL AS loans, {CLAIMED}
    FROM {_with_part_years("risk_changes", "'all'")}
    LEFT JOIN (SELECT year + 1 AS year, purpose, segments, part AS part_before FROM {PART_YEARS})
        USING (year, purpose, segments)""",
    reads=(RISK_CHANGES,),
    by=(next(column for column in RISK_CHANGES.columns if column.name == "factor"),),
)

DENIALS_BY_RACE = figures_view(
    "denials_by_race",
    "The `denial_rate`: the share of each year's decided applications that lenders denied. It is "
    "no test of discrimination.",
    f"""SELECT '{words.DENIAL_RATE}' AS measure, '{words.HMDA}' AS basis, {channel_of("channel")},
        purpose, race, year, year AS period, true AS complete,
        {share_with_interval("observed_denial_rate")},
        applications AS loans, scope, withheld, national, false AS overflow
    FROM main.denials""",
    reads=(DENIALS,),
    by=(_RACE,),
)

# A rate that uses the Survey of Consumer Finances is not comparable across its change of questions.
_DEMAND_SCOPE = f"""concat_ws('; ', scope,
    CASE WHEN survey_year >= {NEW_QUESTIONS} THEN 'demand as surveyed since {NEW_QUESTIONS}' END,
    CASE WHEN assumption_broken THEN 'unsound, as more applied than seem to want a loan' END)"""
_ACCESS_SCOPES = {
    words.REAL_DENIAL_RATE: "scope",
    words.DETER_RATE: _DEMAND_SCOPE,
    words.DOPR: _DEMAND_SCOPE,
}
_ACCESS_BASES = {"matched": LOAN_FILES, NSMO: SURVEY, "published_inputs": PAPER}
ACCESS_BY_RACE = figures_view(
    "access_by_race",
    "Of consumers with a low credit profile: the share of applicants who are denied "
    "(`real_denial_rate`), the share of those who want a mortgage who do not apply (`deter_rate`), "
    "and the share of them who get one (`dopr`). They are no test of discrimination.",
    " UNION ALL ".join(
        f"""SELECT '{measure}' AS measure, {renamed("basis", _ACCESS_BASES)} AS basis,
            {channel_of("channel")}, purpose, race, {_YEAR_OR_PART}, {measure} AS value,
            {measure}_low AS low, {measure}_high AS high, applications AS loans, assumption_broken,
            {scope} AS scope, CASE WHEN {measure} IS NULL THEN withheld END AS withheld,
            national, false AS overflow
        FROM (SELECT *, {SURVEYED_PART} FROM main.access)
        WHERE {measure} IS NOT NULL OR withheld IS NOT NULL"""
        for measure, scope in _ACCESS_SCOPES.items()
    ),
    reads=(ACCESS,),
    by=(_RACE,),
    beside=(
        flag(
            "assumption_broken",
            "True if more such consumers applied than are thought to want a mortgage, which the "
            "method rules out.",
        ),
    ),
)

ACCEPTANCE_BY_YEAR = figures_view(
    "acceptance_by_year",
    "The `accept_rate`: the share of each year's purchase loans that an underwriting scorecard "
    "accepts at the cutpoint that Courchane et al. (2015) chose for their kind.",
    f"""SELECT '{words.ACCEPT_RATE}' AS measure, {_ALL_LOANS}, purpose, market AS loan_kind,
        scorecard, {_YEAR_OR_PART}, {share_with_interval("accept_rate")}, loans, cutpoint,
        {CLAIMED}
    FROM (SELECT *, 'purchase' AS purpose, 'all' AS segments FROM main.scorecard_results)
    LEFT JOIN {PART_YEARS} USING (year, purpose, segments)
    WHERE is_select AND population = 'full' AND year IS NOT NULL""",
    reads=(SCORECARD_RESULTS,),
    by=(
        text("loan_kind", "The loans scored.", values=("prime", "subprime", "government")),
        text("scorecard", "The economy that it assumes, such as `through_the_cycle` or `stress`."),
    ),
    beside=(
        number("cutpoint", "The highest chance of default that is accepted.", unit="fraction"),
    ),
)

_OUTSTANDING_FIGURES = {
    words.OUTSTANDING_RATE: "default_probability",
    words.UNEXPECTED_LOSS_RATE: "unexpected_loss_rate",
}
OUTSTANDING_BY_QUARTER = figures_view(
    "outstanding_by_quarter",
    "Of the balance still owed in each quarter: the share that is expected to default "
    "(`outstanding_default_rate`), and the further share that would be lost in a very bad year "
    "(`unexpected_loss_rate`), by McManus's published models.",
    " UNION ALL ".join(
        f"""SELECT '{measure}' AS measure, '{LOAN_FILES}' AS basis, {channel_of("investor")},
            'all' AS purpose, {_YEAR_OF_QUARTER}, quarter AS period, true AS complete,
            {column} AS value, {NO_INTERVAL}, loans, {CLAIMED}
        FROM main.outstanding_risk WHERE outstanding_risk.basis = 'published'"""
        for measure, column in _OUTSTANDING_FIGURES.items()
    ),
    reads=(OUTSTANDING_RISK,),
)


def _columns_of(table: Table, *names: str) -> tuple[Column, ...]:
    by_name = {column.name: column for column in table.columns}
    return tuple(by_name[name] for name in names)


_PARTS_OF_ALL_PURPOSES = part_years("'all'")
_CURVE_FIGURES = {
    words.DEFAULT_BY_AGE: ("default_rate", "default_rate_outside_forbearance"),
    words.PAYOFF_BY_AGE: ("payoff_rate", "NULL"),
}
CURVES_BY_VINTAGE = figures_view(
    "curves_by_vintage",
    "The shares of each year's loans that had defaulted (`default_by_age`), and been paid off "
    "(`payoff_by_age`), by each age, beside what the life model expects of them.",
    " UNION ALL ".join(
        f"""SELECT '{measure}' AS measure, '{LOAN_FILES}' AS basis, {channel_of("segment")},
            purpose, age_months, {_YEAR_OR_PART}, {_with_ends(rate)}, loans, loans_at_risk,
            {outside} AS outside_forbearance, expected_{rate} AS expected, expected_fitted_share,
            expected_approximate_share, {CLAIMED}
        FROM (SELECT *, segment AS segments FROM main.vintage_curves)
        LEFT JOIN (SELECT * FROM {PART_YEARS} UNION ALL SELECT * FROM {_PARTS_OF_ALL_PURPOSES})
            USING (year, purpose, segments)"""
        for measure, (rate, outside) in _CURVE_FIGURES.items()
    ),
    reads=(VINTAGE_CURVES,),
    by=_columns_of(VINTAGE_CURVES, "age_months"),
    beside=(
        number(
            "outside_forbearance",
            "Default, were no month in forbearance to count. Null if the files cannot tell.",
            unit="fraction",
        ),
        number("expected", "The model's figure, along the economy that they met.", unit="fraction"),
        *_columns_of(
            VINTAGE_CURVES, "expected_fitted_share", "expected_approximate_share", "loans_at_risk"
        ),
    ),
)

ROLLS_BY_PERIOD = figures_view(
    "rolls_by_period",
    "The `roll_rate`: the share of the loans in one state of delinquency that were in another a "
    "month later. `loans` counts a loan once for each month. The `year` of a span is its first.",
    f"""SELECT '{words.ROLL_RATE}' AS measure, '{LOAN_FILES}' AS basis, {channel_of("investor")},
        'all' AS purpose, period_type, forbearance, from_state, to_state,
        left(period, 4)::INTEGER AS year, period,
        months >= CASE period_type WHEN 'year' THEN 12 WHEN 'quarter' THEN 3 ELSE 1 END AS complete,
        {_with_ends("rate")}, loan_months AS loans, {CLAIMED}
    FROM main.roll_rates""",
    reads=(ROLL_RATES,),
    by=_columns_of(ROLL_RATES, "period_type", "forbearance", "from_state", "to_state"),
)

SERIES = (
    *(AVAILABILITY_BY_QUARTER, AVAILABILITY_BY_YEAR, STRESSED_BY_YEAR, DEFAULTS_BY_VINTAGE),
    *(RISK_BY_PLACE, CHANGE_BY_FACTOR, DENIALS_BY_RACE, ACCESS_BY_RACE, ACCEPTANCE_BY_YEAR),
    *(OUTSTANDING_BY_QUARTER, CURVES_BY_VINTAGE, ROLLS_BY_PERIOD),
)
