"""The tables of Li et al. (2014): who wants credit, and who gets it."""

from mortgage_risk.store.schema import Table, count, flag, fraction, number, text, whole
from mortgage_risk.store.tables.inputs import FILE
from mortgage_risk.vocabulary import CHANNELS, CONVENTIONAL, HMDA_PURPOSES, PURPOSES, RACES

_RACE = text("race", "`asian` includes the survey's other races.", "", (*RACES, "all"))

LCP_DEMAND = Table(
    "lcp_demand",
    "The share of families wanting credit that have a low credit profile (LCP).",
    ("survey_year", "race", "basis"),
    (
        whole("survey_year", "The wave of the Survey of Consumer Finances.", FILE),
        _RACE.taken_from(FILE),
        text("basis", "A survey file, or the paper's Table A.7.", "", ("survey", "published")),
        fraction("share", "The weighted share.", FILE),
        fraction("share_low", "Lower end of the paper's 95% interval."),
        fraction("share_high", "Upper end of the paper's 95% interval."),
        count("families", "Surveyed families that wanted credit.", FILE),
        whole(
            "lookback_months",
            "How far back the credit questions look: 60, and 12 from 2016. Shares on either side "
            "of that change are not comparable.",
            "lcp_demand.survey_year",
            "months",
        ),
    ),
)

DENIALS = Table(
    "denials",
    "Applications and denials in the HMDA files loaded, whether or not they are a whole market.",
    ("year", "race", "channel", "purpose"),
    (
        whole("year", "Year of the action.", FILE),
        text("race", "`all` includes unknown race.", FILE, (*RACES, "other", "all")),
        text(
            "channel",
            "FHA, VA and rural, or conventional: a denied application has no investor.",
            FILE,
            ("fvr", CONVENTIONAL, "all"),
        ),
        text("purpose", "Cash-out is told apart from 2018.", FILE, (*HMDA_PURPOSES, "all")),
        count("applications", "Those decided: not withdrawn, incomplete or purchased.", FILE),
        count("denied", "Those denied, with denied requests for preapproval.", FILE),
        fraction(
            "observed_denial_rate",
            "Denied over applications.",
            "denials.denied denials.applications",
        ),
    ),
)

_APPLICANTS = "access.lcp_applicant_share"
ACCESS = Table(
    "access",
    "How many consumers with a low credit profile (LCP) get from wanting a mortgage to having one.",
    ("year", "race", "channel", "purpose", "basis"),
    (
        whole("year", "Year of application."),
        _RACE,
        text("channel", "Lending channel.", "", (*CHANNELS, "all")),
        text("purpose", "Loan purpose.", "", (*PURPOSES, "all")),
        text(
            "basis",
            "`published_inputs` runs the equations on the paper's own inputs.",
            "",
            ("matched", "published_inputs"),
        ),
        fraction("observed_denial_rate", "Denials over all applications."),
        fraction("lcp_borrower_share", "LCP share of borrowers."),
        whole("survey_year", "The wave that gave the demand share.", "lcp_demand.survey_year"),
        fraction("lcp_demand_share", "LCP share of demand.", "lcp_demand.share"),
        fraction(
            "lcp_applicant_share",
            "LCP share of applicants.",
            "access.observed_denial_rate access.lcp_borrower_share",
        ),
        fraction(
            "real_denial_rate",
            "Denials over LCP applications.",
            f"access.observed_denial_rate {_APPLICANTS}",
        ),
        number("deter_rate", "LCP demand that does not apply.", "access.dapr", "fraction"),
        number(
            "dapr",
            "Demand-to-application progression rate.",
            f"access.lcp_demand_share {_APPLICANTS}",
            "fraction",
            0,
        ),
        fraction("aopr", "Application-to-origination progression rate.", "access.real_denial_rate"),
        number(
            "dopr",
            "Demand-to-origination progression rate.",
            "access.dapr access.aopr",
            "fraction",
            0,
        ),
        flag(
            "assumption_broken",
            "True where DAPR is above 1, which the model rules out. Nothing is clipped.",
            "access.dapr",
        ),
    ),
)
