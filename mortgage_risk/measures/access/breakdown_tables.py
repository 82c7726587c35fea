"""The tables that need only HMDA's registers."""

from mortgage_risk.measures.access.tables import APPLICATION_KEY, DENIALS, REGISTER_CLAIM
from mortgage_risk.store.columns import FILE
from mortgage_risk.store.schema import Table, count, fraction, text, whole
from mortgage_risk.vocabulary.codes import (
    CHANNELS,
    CONVENTIONAL,
    DENIAL_REASONS,
    LENDER_TYPES,
    PURPOSES,
)

NOT_REPORTED = "not reported"
_KEY = tuple(column.name for column in APPLICATION_KEY)

DENIALS_BY_FACTOR = Table(
    "denials_by_factor",
    "Denial rates by one factor at a time, from 2018. HMDA has no credit score, so a difference "
    "between bands is not the effect of the factor.",
    (*_KEY, "factor", "band"),
    (
        *APPLICATION_KEY,
        text(
            "factor",
            "What the applications are divided by.",
            "",
            ("dti", "cltv", "loan_amount", "tract_income", "state"),
        ),
        text(
            "band",
            f"Its range, a postal code, or `{NOT_REPORTED}`. A range of CLTV includes its upper "
            "end. A tract's income is `low` under 50% of its area's, `moderate` under 80% and "
            "`middle` under 120%.",
            FILE,
        ),
        whole("band_order", "The range's place, from the lowest.", "denials_by_factor.band"),
        count("applications", "Those decided, as in `denials`.", FILE),
        count("denied", "Those denied.", FILE),
        fraction(
            "observed_denial_rate",
            "Denied over applications.",
            "denials_by_factor.denied denials_by_factor.applications",
        ),
        *REGISTER_CLAIM,
    ),
)

DENIAL_REASON_SHARES = Table(
    "denial_reasons",
    "The reasons that lenders gave for their denials, from 2018. A denial can have four, so the "
    "shares add up to more than one.",
    (*_KEY, "reason"),
    (
        *APPLICATION_KEY,
        text("reason", "The reason.", FILE, DENIAL_REASONS),
        count("denied", "Applications denied.", FILE),
        count("explained", "Those with any reason. Small lenders need give none.", FILE),
        count("citing", "Those with this reason.", FILE),
        fraction(
            "share", "Citing over explained.", "denial_reasons.citing denial_reasons.explained"
        ),
        *REGISTER_CLAIM,
    ),
)

HMDA_RISK_SHARES = Table(
    "hmda_risk_shares",
    "The shares of first-lien home loans with a risky product, a high DTI or a high CLTV, from "
    "2018.",
    (*_KEY, "feature"),
    (
        APPLICATION_KEY[0],
        text(
            "channel",
            "`gse` is the loans that their lender sold to an Enterprise within the year. Those "
            "that reach one later, or through another lender, show as `pp`.",
            FILE,
            (*CHANNELS, CONVENTIONAL, "all"),
        ),
        text("purpose", "Loan purpose. Purposes are never pooled.", FILE, PURPOSES),
        text(
            "feature",
            "A risky product as the HCAI defines it, or a ratio above its setting in `[access]`.",
            "",
            ("risky_product", "high_dti", "high_cltv"),
        ),
        count("loans", "Loans made.", FILE),
        count("reported", "Those that say whether they have it. Small lenders need not.", FILE),
        count("with_feature", "Those that have it.", FILE),
        fraction(
            "share",
            "Their share of the reported ones.",
            "hmda_risk_shares.with_feature hmda_risk_shares.reported",
        ),
        *REGISTER_CLAIM,
    ),
)

_COUNTS = "denials_by_lender.denied denials_by_lender.applications"
DENIALS_BY_LENDER = Table(
    "denials_by_lender",
    "Each lender's denial rate. Lenders draw different applicants, and HMDA has no credit score, "
    "so a higher rate does not show a stricter lender.",
    (*_KEY, "lender_id"),
    (
        *APPLICATION_KEY,
        text("lender_id", "Its LEI. Before 2018, its agency's code and its respondent id.", FILE),
        text("lender", "Its cleaned name, which no other id has that year, or else its id.", FILE),
        text(
            "lender_type",
            "By its regulator in HMDA's list of lenders, or else as in `loans`.",
            FILE,
            LENDER_TYPES,
        ),
        count("applications", "Those decided, as in `denials`.", FILE),
        count("denied", "Those denied.", FILE),
        fraction("observed_denial_rate", "Denied over applications.", _COUNTS),
        fraction("observed_denial_rate_low", "The lower end of Wilson's 95% interval.", _COUNTS),
        fraction("observed_denial_rate_high", "Its upper end.", _COUNTS),
        *REGISTER_CLAIM,
        next(column for column in DENIALS.columns if column.name == "national"),
    ),
)

PUBLISHED = (DENIALS_BY_LENDER, DENIALS_BY_FACTOR, DENIAL_REASON_SHARES, HMDA_RISK_SHARES)
