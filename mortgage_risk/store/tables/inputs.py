"""What the readers make of a file. These tables stay in the lake."""

from mortgage_risk import vocabulary as words
from mortgage_risk.store.schema import Column, Table, day, flag, number, text, whole

FILE = "sources.path"

LOAN_ID = text("loan_id", "The loan's id in its source.", FILE)
LOAN_FIELDS: tuple[Column, ...] = (
    day("origination_date", "When it was made; the month's first day if only that is known.", FILE),
    text("segment", "Who holds or insures the credit risk.", FILE, words.SEGMENTS),
    number("credit_score", "The lower of the borrowers' credit scores.", FILE, low=300),
    number("borrower_score", "The first borrower's credit score.", FILE, low=300),
    number("co_borrower_score", "The co-borrower's credit score.", FILE, low=300),
    number("ltv", "Loan-to-value ratio.", FILE, "percent", 0),
    number("cltv", "Combined LTV of all liens; the LTV where none is given.", FILE, "percent", 0),
    number("dti", "Debt payments over income.", FILE, "percent", 0),
    number("interest_rate", "Note rate at origination.", FILE, "percent", 0),
    number("loan_amount", "Original balance.", FILE, "dollars", 0),
    whole("term_months", "Original term.", FILE, "months"),
    whole("units", "Dwelling units.", FILE),
    text("state", "Postal code of the state.", FILE),
    text("msa", "Metro area or metro division, as the source gives it.", FILE),
    text("zip", "ZIP code, or its first three digits.", FILE),
    text("purpose", "A refinance of unknown kind is `refinance`.", FILE, words.PURPOSES),
    text("occupancy", "Who lives in the home.", FILE, words.OCCUPANCIES),
    text("rate_type", "Whether the rate can change.", FILE, words.RATE_TYPES),
    whole("fixed_period_months", "How long an adjustable rate is first fixed.", FILE, "months"),
    text("documentation", "How fully income was documented.", FILE, words.DOCUMENTATION),
    flag("interest_only", "Whether it has an interest-only period.", FILE),
    flag("negative_amortization", "Whether its balance can grow.", FILE),
    flag("balloon", "Whether it ends in a balloon payment.", FILE),
    flag("prepayment_penalty", "Whether paying early carries a penalty.", FILE),
    text("property_type", "The kind of home.", FILE, words.PROPERTY_TYPES),
    text("lien", "Lien position, where the source gives it.", FILE, words.LIENS),
    flag("mortgage_insurance", "Whether it has mortgage insurance.", FILE),
    number("income", "The borrowers' yearly income.", FILE, "dollars", 0),
    flag("subprime", "Whether the source calls it subprime.", FILE),
    number("tract_income", "Tract median income over the area's.", FILE, "percent", 0),
    flag("defaulted_90", "Ever 90 days late, or lost the home. Null is unknown.", FILE),
    flag("defaulted_180", "Ever 180 days late, or lost the home. Null is unknown.", FILE),
)
LACKS = text("lacks", "The columns that the loan's file does not have, separated by spaces.")

FILE_LOANS = Table("file_loans", "Loans as one file has them.", (), (LOAN_ID, *LOAN_FIELDS, LACKS))

FILE_HISTORIES = Table(
    "file_histories",
    "Each loan's monthly history in one file, reduced to the months that decide its outcome.",
    ("loan_id",),
    (
        LOAN_ID,
        day("first_90", "First month 90 days late."),
        day("first_180", "First month 180 days late."),
        day("first_90_unforborne", "First month 90 days late outside forbearance."),
        day("first_180_unforborne", "First month 180 days late outside forbearance."),
        day("lost_home", "Month of foreclosure sale, short sale or repossession."),
        day("paid_off", "Month in which it was repaid."),
        day("removed", "Month in which it was repurchased or sold."),
        text("msa", "Its metro area, which Fannie Mae's legacy files give only here."),
        day("last_month", "Its last month in the file."),
        day("file_last_month", "The last month of any loan in the file."),
    ),
)

FILE_HOUSE_PRICES = Table(
    "file_house_prices",
    "An annual house price index.",
    ("area_type", "area", "year"),
    (
        text("area_type", "The kind of area.", values=("state", "cbsa")),
        text("area", "Postal or CBSA code."),
        whole("year", "Calendar year."),
        text("name", "The area's name."),
        number("index", "The index; null where FHFA gives none.", low=0),
        day("released", "The release's date, where the file states it."),
    ),
)

FILE_CPI = Table(
    "file_cpi",
    "Consumer prices for all urban consumers.",
    ("month",),
    (
        day("month", "The month's first day."),
        number("cpi", "The index, 1982-84 = 100.", low=0),
        flag("unadjusted", "Whether the file says that it is not seasonally adjusted."),
    ),
)

FILE_DELINEATIONS = Table(
    "file_delineations",
    "The counties of each metro area in one OMB delineation.",
    ("county", "cbsa"),
    (
        text("county", "State and county FIPS code."),
        text("cbsa", "CBSA code."),
        text("division", "Metro division code, if any."),
    ),
)

FILE_SURVEY = Table(
    "file_survey",
    "Families of the Survey of Consumer Finances, five rows each, in 2010 dollars.",
    ("survey_year", "row_id"),
    (
        whole("survey_year", "The wave."),
        whole("row_id", "Ten times the family's id, plus the implicate."),
        number("weight", "Families represented by the row.", low=0),
        text("race", "The respondent's race or ethnicity.", values=words.RACES),
        flag("owner", "Whether the family owns its home."),
        flag("applied", "Whether it applied for credit."),
        flag("discouraged", "Whether it held back, expecting refusal."),
        number("income", "Yearly income."),
        number("net_worth", "Assets less debts."),
        number("assets", "All assets."),
        number("debt", "All debts."),
        number("liquid_assets", "Transaction accounts."),
        number("debt_payments", "Monthly debt payments."),
        number("rent", "Monthly rent."),
    ),
)

FILE_TOTALS = Table(
    "file_totals",
    "The user's control totals: loans made in the whole market. A null matches any value.",
    (),
    (
        whole("year", "Origination year."),
        text("quarter", "Origination quarter."),
        text("segment", "Segment.", values=words.SEGMENTS),
        text("channel", "Channel.", values=words.CHANNELS),
        text("purpose", "Purpose.", values=words.PURPOSES),
        text("state", "State."),
        number("total", "Loans made.", low=0),
        text("place", "File and line, for errors."),
    ),
)

FILE_TABLES = (
    FILE_LOANS,
    FILE_HISTORIES,
    FILE_HOUSE_PRICES,
    FILE_CPI,
    FILE_DELINEATIONS,
    FILE_SURVEY,
    FILE_TOTALS,
)
