"""The tables of Li et al. (2014): who wants credit, and who gets it."""

from dataclasses import replace

from mortgage_risk.evidence.tables import EFFECTIVE_LOANS, NATIONAL, PART_YEAR, SCOPE, WITHHELD
from mortgage_risk.store.columns import FILE
from mortgage_risk.store.schema import (
    Column,
    HeadlineFigure,
    Table,
    count,
    flag,
    fraction,
    number,
    text,
    whole,
)
from mortgage_risk.vocabulary.codes import (
    CHANNELS,
    CONVENTIONAL,
    HMDA_PURPOSES,
    NSMO,
    PURPOSES,
    RACES,
)

NOT_URBANS = (
    "The real denial rate follows Li et al. (2014). The Urban Institute's later one, which was 32% "
    "in 2017, counts far more borrowers as having a low credit profile, and is not comparable."
)
_RACE = text("race", "`asian` includes the survey's other races.", "", (*RACES, "all"))

_INTERVAL = text(
    "interval_basis",
    "Where the survey's error comes from. `bootstrap` is approximate.",
    "sources.layout",
    ("replicates", "bootstrap", "published"),
)

LCP_DEMAND = Table(
    "lcp_demand",
    "The share of families wanting credit that have a low credit profile (LCP).",
    ("survey_year", "race", "basis"),
    (
        whole("survey_year", "The wave of the Survey of Consumer Finances.", FILE),
        _RACE.taken_from(FILE),
        text("basis", "A survey file, or the paper's Table A.7.", "", ("survey", "published")),
        fraction("share", "The weighted share.", FILE),
        fraction("share_low", "Lower end of its 95% interval.", "lcp_demand.standard_error"),
        fraction("share_high", "Upper end of its 95% interval.", "lcp_demand.standard_error"),
        fraction("standard_error", "From sampling and from the survey's own imputation.", FILE),
        _INTERVAL,
        count("families", "Surveyed families that wanted credit.", FILE),
        whole(
            "lookback_months",
            "How far back the credit questions look: 60, and 12 from 2016. Shares on either side "
            "of that change are not comparable.",
            "lcp_demand.survey_year",
            "months",
        ),
    ),
    from_paper="basis = 'published'",
)

APPLICATION_KEY = (
    whole("year", "Year of the action.", FILE),
    text(
        "channel",
        "FHA, VA and rural, or conventional: a denied application has no investor.",
        FILE,
        ("fvr", CONVENTIONAL, "all"),
    ),
    text("purpose", "Cash-out is told apart from 2018.", FILE, (*HMDA_PURPOSES, "all")),
)
REGISTER_CLAIM = tuple(column.taken_from(FILE) for column in (SCOPE, EFFECTIVE_LOANS, WITHHELD))

DENIALS = Table(
    "denials",
    "Applications and denials in the HMDA files loaded, whether or not they are a whole market.",
    ("year", "race", "channel", "purpose"),
    (
        APPLICATION_KEY[0],
        text("race", "`all` includes unknown race.", FILE, (*RACES, "other", "all")),
        *APPLICATION_KEY[1:],
        count("applications", "Those decided: not withdrawn, incomplete or purchased.", FILE),
        count("denied", "Those denied, with denied requests for preapproval.", FILE),
        count("originated", "Those that became loans.", FILE),
        count("approved_not_accepted", "Those approved that did not.", FILE),
        count("withdrawn", "Withdrawn or incomplete ones, which are not in `applications`.", FILE),
        fraction(
            "observed_denial_rate",
            "Denied over applications.",
            "denials.denied denials.applications",
        ),
        SCOPE.taken_from(FILE),
        EFFECTIVE_LOANS.taken_from("denials.applications"),
        WITHHELD.taken_from("denials.applications"),
        flag("national", "Whether the year's records are the whole of nearly every state's.", FILE),
    ),
)

_MATCHED = f"{FILE} loans.zip loans.loan_amount lcp_tables.low_credit_profile imputations.value"
_APPLICANTS = "access.lcp_applicant_share"
_YEAR = whole("year", "Year of application.", "denials.year")
_CHANNEL = text(
    "channel",
    "`gse` and `pp` share the applicants of `conventional`, which is both.",
    FILE,
    (*CHANNELS, CONVENTIONAL, "all"),
)
_BASIS = text(
    "basis",
    "The match of your HMDA and loan files; HMDA with the borrowers of the National Survey of "
    "Mortgage Originations; or the equations on the paper's own inputs.",
    "",
    ("matched", NSMO, "published_inputs"),
)
_DEFINITION = text("definition", "Table A.8, or a table calibrated at a default rate like `7%`.")


def _with_interval(column: Column, upstream: str) -> tuple[Column, ...]:
    ends = (
        replace(
            column,
            name=f"{column.name}_{end}",
            meaning=f"{word} end of its 95% interval.",
            upstream=upstream,
        )
        for end, word in (("low", "Lower"), ("high", "Upper"))
    )
    return (column, *ends)


_ERROR = "access.lcp_borrower_error denials.applications"
_SURVEY_ERROR = f"{_ERROR} lcp_demand.standard_error"
_SCOPE = SCOPE.taken_from(f"{FILE} match_rates.loan_match_rate")
_DENIAL = (
    _SCOPE,
    count("applications", "Applications decided.", "denials.applications"),
    count("matched", "Originations that matched a loan.", _MATCHED),
    EFFECTIVE_LOANS.taken_from(_MATCHED),
    fraction("observed_denial_rate", "Denials over all applications.", "denials.denied"),
    *_with_interval(fraction("lcp_borrower_share", "LCP share of borrowers.", _MATCHED), _ERROR),
    fraction(
        "lcp_borrower_error",
        "Its standard error. For a match, it is by the paper's equation A.11.",
        _MATCHED,
    ),
    fraction(
        "matching_variance_share", "The part of its variance that is from matching.", _MATCHED
    ),
    fraction(
        "lcp_applicant_share",
        "LCP share of applicants. For `gse` and `pp`, of all conventional ones.",
        "access.observed_denial_rate access.lcp_borrower_share",
    ),
    *_with_interval(
        fraction(
            "real_denial_rate",
            f"Denials over LCP applications. {NOT_URBANS}",
            f"access.observed_denial_rate {_APPLICANTS}",
        ),
        _ERROR,
    ),
    fraction("aopr", "Application-to-origination progression rate.", "access.real_denial_rate"),
    WITHHELD.taken_from("match_rates.uniqueness"),
)

ACCESS = Table(
    "access",
    "How many consumers with a low credit profile (LCP) get from wanting a mortgage to having "
    "one. It is no test of discrimination.",
    ("year", "race", "channel", "purpose", "basis"),
    (
        _YEAR,
        _RACE,
        _CHANNEL,
        text("purpose", "Before 2018, `refinance` includes cash-out.", FILE, (*PURPOSES, "all")),
        _BASIS,
        *_DENIAL,
        fraction(
            "lcp_lending_share", "The channel's share of the loans to LCP borrowers.", _MATCHED
        ),
        fraction(
            "lcp_application_share",
            "The channel's share of LCP applications. Null for `gse` and `pp`, which share theirs.",
            f"{_APPLICANTS} denials.applications",
        ),
        whole("survey_year", "The wave that gave the demand share.", "lcp_demand.survey_year"),
        fraction("lcp_demand_share", "LCP share of demand.", "lcp_demand.share"),
        _INTERVAL.taken_from("lcp_demand.interval_basis"),
        *_with_interval(
            number("deter_rate", "LCP demand that does not apply.", "access.dapr", "fraction"),
            _SURVEY_ERROR,
        ),
        *_with_interval(
            number(
                "dapr",
                "Demand-to-application progression rate. It is the race's, in every channel.",
                f"access.lcp_demand_share {_APPLICANTS}",
                "fraction",
                0,
            ),
            _SURVEY_ERROR,
        ),
        *_with_interval(
            number(
                "dopr",
                "Demand-to-origination progression rate.",
                "access.dapr access.aopr",
                "fraction",
                0,
            ),
            _SURVEY_ERROR,
        ),
        flag(
            "assumption_broken",
            "True where DAPR is above 1, which the model rules out. Nothing is clipped.",
            "access.dapr",
        ),
        NATIONAL.taken_from("denials.national"),
        PART_YEAR,
    ),
    headline=HeadlineFigure(
        value="dopr",
        period="year",
        series=("race", "basis"),
        where=(("channel", "all"), ("purpose", "all")),
    ),
    from_paper="basis = 'published_inputs'",
)
MATCHED_ACCESS = replace(
    ACCESS,
    name="matched_access",
    meaning="The matched rows of `access`.",
    part_of="match_rates",
    headline=None,
)

LOCAL_ACCESS = Table(
    "local_access",
    "Real denial rates in each state and metro area, from the match.",
    ("area_type", "area", "year", "race"),
    (
        text("area_type", "The kind of area.", "", ("state", "cbsa")),
        text("area", "Postal or CBSA code.", FILE),
        _YEAR,
        _RACE,
        *_DENIAL,
    ),
)

ACCESS_BY_DEFINITION = Table(
    "access_by_definition",
    "Real denial rates under each definition of a low credit profile, as in Table A.9.",
    ("year", "race", "channel", "definition"),
    (_YEAR, _RACE, _CHANNEL, _DEFINITION, *_DENIAL),
)

ACCESS_RATIOS = Table(
    "access_ratios",
    "How access changed between two years, if LCP demand did not. It needs no survey.",
    ("basis", "race", "channel", "base_year", "year"),
    (
        _BASIS,
        _RACE,
        _CHANNEL,
        whole("base_year", "The earlier year.", "access.year"),
        _YEAR,
        SCOPE.taken_from("access.scope"),
        number("dapr_ratio", "The year's DAPR over the base year's.", _APPLICANTS, low=0),
        number("dopr_ratio", "The same for DOPR.", f"{_APPLICANTS} access.aopr", low=0),
    ),
    from_paper="basis = 'published_inputs'",
)

_PROFILE = "loans.cltv loans.dti loans.credit_score"
LCP_TABLES = Table(
    "lcp_tables",
    "Which borrowers have a low credit profile.",
    ("definition", "cltv", "dti", "credit_score"),
    (
        _DEFINITION,
        text("cltv", "CLTV range, with its upper end.", "loans.cltv"),
        text("dti", "DTI range.", "loans.dti"),
        text("credit_score", "Credit score range, with its upper end.", "loans.credit_score"),
        flag(
            "low_credit_profile", "Whether its default rate is too high.", "lcp_tables.default_rate"
        ),
        count("loans", "Standard Enterprise loans of 2000-03 in the cell.", _PROFILE),
        fraction(
            "default_rate",
            "Their 180-day rate, or a logit's for under 100 loans.",
            f"{_PROFILE} loans.defaulted_180",
        ),
    ),
    from_paper="definition = 'published'",
)

MATCH_RATES = Table(
    "match_rates",
    "How well HMDA's originations and the loaded loans match, as in Table A.4.",
    ("year", "channel"),
    (
        _YEAR,
        text(
            "channel",
            "A sale after the year of origination shows as `pp`.",
            FILE,
            (*CHANNELS, "all"),
        ),
        count("originations", "HMDA's loans.", FILE),
        fraction("hmda_match_rate", "The share that matched a loan.", _MATCHED),
        count("loans", "Loaded loans, in the states that HMDA's files have.", "loans.loan_id"),
        fraction("loan_match_rate", "The share that matched a record.", _MATCHED),
        fraction("uniqueness", "Mean chance that a record's match is its own loan.", _MATCHED),
        text(
            "geography", "The levels at which loans were placed.", "loans.zip loans.msa loans.state"
        ),
    ),
)

MATCH_COMPARISON = Table(
    "match_comparison",
    "HMDA's originations beside those that matched, as in Table A.5.",
    ("year", "variable", "category"),
    (
        _YEAR,
        text("variable", "A characteristic in HMDA.", FILE),
        text("category", "Its value. Income is a percent of the state's median borrower's.", FILE),
        fraction("hmda_share", "Share of all originations.", FILE),
        fraction("matched_share", "Share of the matched ones.", _MATCHED),
        fraction("reweighted_share", "The same after reweighting to HMDA.", _MATCHED),
    ),
)


PUBLISHED = (
    DENIALS,
    LCP_DEMAND,
    ACCESS,
    LOCAL_ACCESS,
    ACCESS_BY_DEFINITION,
    ACCESS_RATIOS,
    LCP_TABLES,
    MATCH_RATES,
    MATCH_COMPARISON,
)
