"""The tables of observed losses."""

from dataclasses import replace

from mortgage_risk.evidence.tables import CLAIM
from mortgage_risk.sources.tables import FILE_LOSSES, LOSS_PARTS
from mortgage_risk.store.columns import FILE, LOAN_COUNT, QUARTER, SOURCE, YEAR
from mortgage_risk.store.schema import Table, count, day, fraction, number, text

LOAN_LOSSES = Table(
    "loan_losses",
    "Each kept loan of Fannie Mae or Freddie Mac that ended in a sale, with its loss. A part's key "
    "is its origination year.",
    ("source", "loan_id"),
    (SOURCE, QUARTER, *FILE_LOSSES.columns),
    part_of="vintage_losses",
)

_RATIO = f"vintage_losses.net_loss {FILE}"
VINTAGE_LOSSES = Table(
    "vintage_losses",
    "What Fannie Mae and Freddie Mac have lost to date on each vintage, by their own formulas. "
    "Each loaded loan counts once. The parts are sums over the sales whose loss is known.",
    ("source", "year"),
    (
        SOURCE,
        YEAR,
        LOAN_COUNT,
        count("histories", "Those with a monthly history.", FILE),
        number("original_balance", "The amount lent to those.", "loans.loan_amount", "dollars", 0),
        day("observed_through", "The last month of those histories.", FILE),
        count("sales", "Loans that ended in a sale of the home, or of a defaulted loan.", FILE),
        count("unsold_homes", "Homes that were lost, and for which the files show no sale.", FILE),
        number("sold_balance", "What was owed on the loans sold.", FILE, "dollars", 0),
        count("known_sales", "The sales whose loss is known.", FILE),
        number(
            "unknown_balance", "The part of `sold_balance` whose loss is not.", FILE, "dollars", 0
        ),
        number(
            "settled_balance",
            "The part of `unknown_balance` on which the seller or another party bore the loss.",
            FILE,
            "dollars",
            0,
        ),
        fraction("unknown_share", "`unknown_balance` as a share of `sold_balance`.", FILE),
        *(replace(part, upstream=FILE) for part in LOSS_PARTS),
        number(
            "severity",
            "`net_loss` as a share of the sold balance whose loss is known.",
            _RATIO,
            "fraction",
        ),
        text("severity_withheld", "Why that is null, if it is.", "vintage_losses.known_sales"),
        number("net_loss_rate", "`net_loss` as a share of `original_balance`.", _RATIO, "fraction"),
        *CLAIM,
    ),
)
PUBLISHED = (VINTAGE_LOSSES,)
