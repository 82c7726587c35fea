"""The one name that the views give to each channel, basis and measure."""

from mortgage_risk.vocabulary.codes import MARKET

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
DEFAULT_BY_AGE, PAYOFF_BY_AGE = "default_by_age", "payoff_by_age"
ROLL_RATE = "roll_rate"
CLTV, SHOCK_CLTV = "cltv", "shock_cltv"
DENIAL_RATE, REAL_DENIAL_RATE = "denial_rate", "real_denial_rate"
DETER_RATE, DOPR = "deter_rate", "dopr"
ACCEPT_RATE = "accept_rate"
OUTSTANDING_RATE, UNEXPECTED_LOSS_RATE = "outstanding_default_rate", "unexpected_loss_rate"
