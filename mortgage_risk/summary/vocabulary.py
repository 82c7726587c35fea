"""The one name that the views give to each channel and measure, and their plainer scopes."""

from itertools import combinations

from mortgage_risk.evidence.fits import BORROWED
from mortgage_risk.evidence.populations import in_words
from mortgage_risk.evidence.scopes import AS_LOADED, OVERFLOW
from mortgage_risk.vocabulary import CHANNELS, MARKET

ALL_LOADED, FANNIE_FREDDIE = "all_loaded", "fannie_freddie"
# By the tables' names for a channel, a segment or an investor, in the order of a report's menus.
CHANNEL_OF = {
    MARKET: MARKET,
    "all": ALL_LOADED,
    **dict.fromkeys(("gse", "enterprise"), FANNIE_FREDDIE),
    **dict.fromkeys(("fvr", "ginnie"), "government"),
    **dict.fromkeys(("pp", "private"), "private"),
    **{name: name for name in ("conventional", "fha_va", "fha", "va", "rural", "portfolio")},
    "pls": "private_label",
}
LOAN_FILES, SURVEY, HMDA, PAPER = "loan_files", "survey", "hmda", "paper"

HCAI = "hcai"
STRESSED_RATE, SHOCK_RATE = "stressed_default_rate", "shock_default_rate"
ACTUAL_RATE = "actual_default_rate"
CLTV, SHOCK_CLTV = "cltv", "shock_cltv"
DENIAL_RATE, REAL_DENIAL_RATE = "denial_rate", "real_denial_rate"
DETER_RATE, DOPR = "deter_rate", "dopr"
ACCEPT_RATE = "accept_rate"
OUTSTANDING_RATE, UNEXPECTED_LOSS_RATE = "outstanding_default_rate", "unexpected_loss_rate"

_KINDS = {"fvr": "government", "gse": "Enterprise", "pp": "private"}
_MATCHES = {
    f"to {', '.join(codes)} loans": f"to {in_words(_KINDS[code] for code in codes)} loans"
    for count in (1, 2)
    for codes in combinations(sorted(CHANNELS), count)
}
# Phrases of the tables' scopes and reasons, replaced in this order. Each is of several words,
# so that the name of a user's file is left alone.
PLAINER = {
    f"matched to {', '.join(sorted(CHANNELS))} loans": "matched to loans of every channel",
    **_MATCHES,
    "; with Fannie Mae's public loans and Freddie Mac's public loans for their segments": (
        ", with Fannie Mae's and Freddie Mac's public loans standing for all of theirs"
    ),
    " for their segments": " standing for all loans of their kind",
    BORROWED: "government or private-label loans are rated like Enterprise loans",
    "reference tables from ": "rated on the defaults of ",
    "; tables from ": "; rated on the defaults of ",
    "its default tables are from ": "it is rated only on the defaults of ",
    "the loans that the default tables can rate": "the loans that can be rated",
    "no default table covers most of its loans": "most of its loans cannot be rated",
    "that the fit saw": "that the scorecard was built on",
    "no donors near enough in time": "too few loans of about the same time have one",
    " effective loans": " loans, allowing for their weights",
    "`all` gives that part": "the figure for all loaded loans gives that part",
    f"each {AS_LOADED}": "with no weights inside a channel",
    AS_LOADED: "combined without weights",
    OVERFLOW: "only a few stray loans from another period's file",
    " with histories": " that have monthly payment histories",
    "with VantageScores": "with VantageScore credit scores",
    "a higher LCP share": "low credit profiles more often",
    "he book ": "he book named ",
    "by NSMO": "by the NSMO",
    "no DTI": "no debt-to-income ratio",
    **{
        f"{code}{after}": f"{name}{after}"
        for code, name in (("Enterprise", "Fannie Mae and Freddie Mac"), ("PLS", "private-label"))
        for after in (" loans", " and ", ", ")
    },
}
