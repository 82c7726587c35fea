"""The words that every layer uses for kinds of loans and people."""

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
GOVERNMENT = ("fha", "va", "rural")
CHANNELS = ("gse", "fvr", "pp")
_INVESTORS = {"fvr": "ginnie", "gse": "gse", "pp": "private"}
INVESTOR_OF_SEGMENT = {segment: _INVESTORS[name] for segment, name in CHANNEL_OF_SEGMENT.items()}
SEGMENT_NAMES = {
    **{"enterprise": "Enterprise", "fha": "FHA", "va": "VA", "rural": "rural"},
    **{"pls": "PLS", "portfolio": "portfolio"},
}
# The segments that figures pool. `all` is all that was loaded, and `market` is the nation.
GROUPS = {
    **{name: tuple(s for s in SEGMENTS if CHANNEL_OF_SEGMENT[s] == name) for name in CHANNELS},
    "fha_va": ("fha", "va"),
    CONVENTIONAL: tuple(segment for segment in SEGMENTS if segment not in GOVERNMENT),
    "all": SEGMENTS,
}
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
RACES = ("black", "hispanic", "white", "asian")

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
