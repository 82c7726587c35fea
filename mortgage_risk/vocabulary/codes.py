"""The codes that every layer uses for kinds of loans and people."""

CHANNEL_OF_SEGMENT = {
    "enterprise": "gse",
    "fha": "fvr",
    "va": "fvr",
    "rural": "fvr",
    "pls": "pp",
    "portfolio": "pp",
}
SEGMENTS = tuple(CHANNEL_OF_SEGMENT)
# A servicer's loan that is not FHA, VA or rural. Its investor codes decide what it becomes.
CONVENTIONAL = "conventional"
# The default tables that ship with the package stand in the place of a segment's own.
REFERENCE = "reference"
TABLE_SEGMENTS = (*SEGMENTS, REFERENCE)
GOVERNMENT = ("fha", "va", "rural")
CHANNELS = ("gse", "fvr", "pp")
_INVESTORS = {"fvr": "ginnie", "gse": "gse", "pp": "private"}
INVESTOR_OF_SEGMENT = {segment: _INVESTORS[name] for segment, name in CHANNEL_OF_SEGMENT.items()}
PUBLISHER_NAMES = {
    "fannie_mae": "Fannie Mae",
    "freddie_mac": "Freddie Mac",
    "ginnie_mae": "Ginnie Mae",
}
SEGMENT_NAMES = {
    **{"enterprise": "Fannie Mae and Freddie Mac", "fha": "FHA", "va": "VA", "rural": "rural"},
    **{"pls": "private-label", "portfolio": "portfolio"},
}
# The segments that figures pool. `all` is all that was loaded, and `market` is the nation.
GROUPS = {
    **{name: tuple(s for s in SEGMENTS if CHANNEL_OF_SEGMENT[s] == name) for name in CHANNELS},
    "fha_va": ("fha", "va"),
    CONVENTIONAL: tuple(segment for segment in SEGMENTS if segment not in GOVERNMENT),
    "all": SEGMENTS,
}
MEMBERS = {**{segment: (segment,) for segment in SEGMENTS}, **GROUPS}
MARKET = "market"
SEGMENT_SERIES = (*SEGMENTS, "fha_va", "all", MARKET)
CHANNEL_SERIES = (*CHANNELS, "all", MARKET)
PURPOSES = ("purchase", "refinance", "cash_out")
# A file calls it a refinance. From cleaning on it is a purpose of its own, so it is never pooled.
RELIEF = "relief_refinance"
LOAN_PURPOSES = (*PURPOSES, RELIEF)
OCCUPANCIES = ("owner", "second_home", "investor")
RATE_TYPES = ("fixed", "adjustable")
DOCUMENTATION = ("full", "low")
PROPERTY_TYPES = ("single_family", "pud", "condo", "coop", "manufactured")
LIENS = ("first", "junior")
HMDA_PURPOSES = (*PURPOSES, "improvement", "other")
# In the order of HMDA's codes, from 1.
DENIAL_REASONS = (
    *("dti", "employment_history", "credit_history", "collateral", "insufficient_cash"),
    *("unverifiable_information", "incomplete_application", "mortgage_insurance_denied", "other"),
)
LENDER_TYPES = ("bank", "credit_union", "nonbank")
# Fannie Mae and Freddie Mac pool their smaller firms. Each of these is many firms, and has no type.
OTHER_SELLERS, OTHER_SERVICERS = "Other sellers", "Other servicers"
RACES = ("black", "hispanic", "white", "asian")

NSMO = "nsmo"  # as a kind of weight, and as a basis of the access rates
# FHFA's terms require these words, unchanged, with any result from that survey.
NSMO_NOTICE = (
    "The opinions and analyses contained herein are solely of the users/authors of any data "
    "analyses or papers, and the FHFA cannot and does not attest to nor vouch for the quality, "
    "accuracy, or timeliness of the data, or analyses derived from these data after the data has "
    "been retrieved from FHFA.gov."
)

# What a loan takes when its source has no such column: the plainest kind of mortgage.
LOAN_DEFAULTS: dict[str, str | int | bool] = {
    "purpose": "purchase",
    "occupancy": "owner",
    "rate_type": "fixed",
    "term_months": 360,
    "documentation": "full",
    "interest_only": False,
    "negative_amortization": False,
    "balloon": False,
    "prepayment_penalty": False,
}

# The demo writes this into each of its files, so that the label travels with the content.
SIMULATED_MARK = "simulated_by_mortgage_risk"
