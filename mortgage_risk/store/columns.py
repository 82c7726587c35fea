"""The columns that mean the same in every table that has them."""

from mortgage_risk.store.schema import count, number, text, whole
from mortgage_risk.vocabulary import codes as words

FILE = "sources.path"

SOURCE = text("source", "The publisher or tape that the loan came from.", "sources.source")
QUARTER = text("origination_quarter", "Its vintage, like 2007Q4.", "loans.origination_date")
SEGMENT = text("segment", "Who holds or insures the credit risk.", "loans.segment", words.SEGMENTS)
TABLE_SEGMENT = text(
    "segment",
    "The segment whose loans filled the tables. `reference` is the tables that ship with the "
    "package, from Freddie Mac's samples.",
    "loans.segment",
    words.TABLE_SEGMENTS,
)
PURPOSE = text(
    "purpose", "Loan purpose. Purposes are never pooled.", "loans.purpose", words.LOAN_PURPOSES
)
YEAR = whole("year", "Origination year.", "loans.origination_date")
LOAN_COUNT = count("loans", "Loans loaded, not weighted.", "loans.loan_id")
WEIGHTED_LOANS = number("weighted_loans", "The sum of their weights.", "loans.weight", low=0)
WEIGHTS_USED = text("weights", "The kinds of weight that they have.", "market_weights.basis")
