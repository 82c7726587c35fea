"""What the readers make of a file. These tables stay in the lake."""

from dataclasses import replace
from enum import StrEnum, auto

import polars as pl

from mortgage_risk.store.columns import FILE
from mortgage_risk.store.provenance import FILE_NOTICES, SOURCES
from mortgage_risk.store.schema import Column, Table, day, flag, fraction, number, text, whole
from mortgage_risk.vocabulary import codes as words

LOAN_ID = text("loan_id", "The loan's id in its source.", FILE)
_DETAIL_FIELDS = (
    flag("first_time_buyer", "Whether a borrower is a first-time home buyer.", FILE),
    whole(
        "borrowers",
        "Number of borrowers. In HMDA, and in Freddie Mac's loans through 2018Q1, 2 means two or "
        "more.",
        FILE,
    ),
    text(
        "lender",
        f"The seller or originator, with one name for each firm. `{words.OTHER_SELLERS}` pools "
        "the small ones. A seller may have bought the loan from its originator.",
        FILE,
    ),
    text(
        "lender_type",
        "Model-labelled, unless you gave it. A bank's mortgage subsidiary is a bank.",
        FILE,
        words.LENDER_TYPES,
    ),
    text(
        "servicer",
        "The servicer, named as `lender` is. In Freddie Mac's files it can be the last one.",
        FILE,
    ),
    number("mortgage_insurance_percent", "Insurance coverage; 0 for none.", FILE, "percent", 0),
)
KEPT = Column(
    "kept",
    "MAP(VARCHAR, VARCHAR)",
    "The columns that its map's `keep` names, as text: `kept['Branch']`.",
    FILE,
)
# Loans are sliced by these. They never decide which records count, or a paper's figure.
DETAILS = tuple(column.name for column in (*_DETAIL_FIELDS, KEPT))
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
    flag("relief_refinance", "Whether it was made under HARP or a like program.", FILE),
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
    text(
        "origination_channel", "Who took the application.", FILE, ("retail", "wholesale", "other")
    ),
    flag("mortgage_insurance", "Whether it has mortgage insurance.", FILE),
    number("income", "The borrowers' yearly income.", FILE, "dollars", 0),
    flag("subprime", "Whether the source calls it subprime.", FILE),
    number("tract_income", "Tract median income over the area's.", FILE, "percent", 0),
    flag("defaulted_90", "Ever 90 days late, or lost the home. Null is unknown.", FILE),
    flag("defaulted_90_in_36", "The same within 36 months. Null for a younger vintage.", FILE),
    flag("defaulted_180", "Ever 180 days late, or lost the home. Null is unknown.", FILE),
    *_DETAIL_FIELDS,
)
LACKS = text("lacks", "The columns that the loan's file does not have, separated by spaces.")
SOURCE_KIND = text(
    "source_kind",
    "A publisher's file, its sample, a tape, or what the file's map says that it stands for.",
    FILE,
    ("publisher", "sample", "tape", "market", "book"),
)
OBSERVED_THROUGH = day("observed_through", "The last month that its outcomes cover, if known.")
AS_OF = day("as_of", "The date of a tape's row, which tells a loan's later rows from its earlier.")
_SERVICING_FIELDS = (
    number("current_balance", "What a tape says is owed now.", unit="dollars", low=0),
    whole("months_late", "Payments missed by now. A loan in foreclosure has at least 6."),
    text(
        "ending",
        "How it ended. Null while it is live, and `unknown` if its status cannot be read.",
        values=("paid_off", "lost_home", "removed", "unknown"),
    ),
)
# How a tape's loan stands at its `as_of`. No figure of a run rests on these.
SERVICING = tuple(column.name for column in _SERVICING_FIELDS)

# Until its investor codes have been looked at, a loan's segment may also be `conventional`.
UNSORTED_FIELDS = tuple(
    replace(column, values=(*column.values, words.CONVENTIONAL))
    if column.name == "segment"
    else column
    for column in (*LOAN_FIELDS, KEPT)
)

FILE_LOANS = Table(
    "file_loans",
    "Loans as one file has them.",
    (),
    (
        LOAN_ID,
        *UNSORTED_FIELDS,
        LACKS,
        SOURCE_KIND,
        OBSERVED_THROUGH,
        AS_OF,
        *_SERVICING_FIELDS,
        text("set_aside", "Why it is no new loan of its segment."),
    ),
)

SPELLS = Column("spells", "INTEGER[]", "Its months in each state, as `sources.spells` packs them.")
FILE_HISTORIES = Table(
    "file_histories",
    "Each loan's monthly history in one file, reduced to the months that decide its outcome.",
    ("loan_id",),
    (
        LOAN_ID,
        day("first_month", "Its first month in the file."),
        day("first_90", "First month 90 days late."),
        day("first_180", "First month 180 days late."),
        day("first_90_unforborne", "First month 90 days late outside forbearance."),
        day("first_180_unforborne", "First month 180 days late outside forbearance."),
        day("last_default", "Last month 180 days late, in foreclosure or lost."),
        day("lost_home", "Month of foreclosure sale, short sale or repossession."),
        day("paid_off", "Month in which it was repaid."),
        day("removed", "Month in which it was repurchased or sold."),
        text("msa", "Its metro area, which Fannie Mae's legacy files give only here."),
        text("servicer", "The first servicer that it names."),
        day("servicer_month", "The first month that names one."),
        whole("months", "Its rows in the file, or the months that they span if fewer."),
        whole("private_months", "Those with a private investor. Null if the file names none."),
        whole("enterprise_months", "Those with an Enterprise as investor."),
        day("last_month", "Its last month in the file."),
        day("file_last_month", "The last month of any loan in the file."),
        SPELLS,
    ),
)

# Of several rows of one loan's history, this takes the servicer that is named first.
FIRST_SERVICER = (pl.col("servicer").min_by("servicer_month"), pl.col("servicer_month").min())

FILE_SNAPSHOTS = Table(
    "file_snapshots",
    "The rows of one history file for the first month of each quarter, or a sample of them.",
    ("loan_id", "month"),
    (
        LOAN_ID,
        day("month", "January, April, July or October."),
        whole("months_late", "Payments missed."),
        number("balance", "As reported."),
        whole("stands_for", "20 if the file is sampled, and otherwise 1."),
    ),
)


class LossUnknown(StrEnum):
    """Why a sale has no loss."""

    SETTLED = auto()  # the seller settled a defect, or another party covered the loss
    PROCEEDS_UNKNOWN = auto()
    NOT_REPORTED = auto()
    FIELDS_LACKING = auto()
    UNREADABLE = auto()


LOSS_PARTS = tuple(
    number(name, meaning, unit="dollars")
    for name, meaning in {
        "interest": "Interest unpaid from the last paid installment to the sale.",
        "costs": "Expenses of foreclosing, holding and selling, and principal that was forgiven.",
        "sale_proceeds": "Net proceeds of the sale.",
        "insurance": "Proceeds of mortgage insurance and other credit enhancement.",
        "make_whole": "What the seller paid back. Freddie Mac has it among `other_proceeds`.",
        "other_proceeds": "Other recoveries.",
        "net_loss": "The balance, interest and costs, less all proceeds. A gain is negative.",
    }.items()
)
FILE_LOSSES = Table(
    "file_losses",
    "The loans of one of the Enterprises' files that ended in a sale, with their losses.",
    ("loan_id",),
    (
        LOAN_ID,
        day("sold", "The month of the disposition."),
        number("sold_balance", "What was owed then.", unit="dollars", low=0),
        *LOSS_PARTS,
        text("unknown", "Why its loss and the parts are null.", values=list(map(str, LossUnknown))),
    ),
)

FILE_SERIES = Table(
    "file_series",
    "Mortgage rates and unemployment in percent, and mortgage debt in millions of dollars.",
    ("series", "area", "day"),
    (
        text("series", "What it measures.", values=("mortgage_rate", "unemployment", "debt")),
        text("area", "A state, US, or the debt's holder."),
        day("day", "Its date, or its period's first day."),
        number("value", "The value.", low=0),
    ),
)

FILE_SCENARIOS = Table(
    "file_scenarios",
    "The quarters of a Federal Reserve stress test scenario, or of the history before it.",
    ("scenario", "day"),
    (
        text("scenario", "Its name."),
        day("day", "The quarter's first day."),
        number("unemployment", "Percent."),
        number("mortgage_rate", "Percent."),
        number("house_prices", "An index."),
    ),
)

FILE_HOUSE_PRICES = Table(
    "file_house_prices",
    "An annual house price index.",
    ("area_type", "area", "year"),
    (
        text("area_type", "The kind of area.", values=("state", "cbsa", "zip3")),
        text("area", "Postal code, CBSA code or three-digit ZIP code."),
        whole("year", "Calendar year."),
        text("name", "The area's name."),
        number("index", "The index; null where FHFA gives none.", low=0),
        flag("annual", "Whether it is FHFA's annual index, and not a mean of the quarterly one."),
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
        text("name", "The CBSA's name, if the file gives it."),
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

FILE_APPLICATIONS = Table(
    "file_applications",
    "The records of one HMDA register, in codes that are the same for every year.",
    (),
    (
        whole("year", "Year of the action."),
        text("lender", "The reporting institution."),
        text("agency", "The code of its regulator, which is a part of its id before 2018."),
        text("state", "Postal code of the state."),
        text("county", "County FIPS code, without the state's."),
        text("msa", "Metro area or division, from 2004."),
        whole("action", "HMDA's code: 1 originated, 3 denied, 6 purchased, and so on."),
        text("loan_type", "Who insures it.", values=(words.CONVENTIONAL, *words.GOVERNMENT)),
        text("purpose", "Cash-out is told apart from 2018.", values=words.HMDA_PURPOSES),
        text("purchaser", "Who bought it within the year.", values=("enterprise", "pls")),
        text("race", "The applicant's race or ethnicity.", values=(*words.RACES, "other")),
        number("loan_amount", "Dollars; from 2018, the middle of a $10,000 band.", low=0),
        whole("tract", "Census tract, without the state's and the county's code."),
        text("sex", "The applicant's sex.", values=("male", "female")),
        number("income", "Yearly income, in dollars."),
        number("interest_rate", "Note rate, in percent."),
        number("term_months", "Term."),
        number("cltv", "Combined LTV, in percent."),
        whole("dti", "The lower end of its band of DTI."),
        whole("tract_income", "The tract's median income, in whole percent of its area's."),
        whole("fixed_period_months", "Months until the rate can change, or 0 if it never can."),
        flag("risky_feature", "Whether it has a prepayment penalty, or does not fully amortize."),
        whole("denial_reasons", "The sum of a bit for each reason given, in HMDA's order."),
        flag("owner_occupied", "Whether it is for a principal home."),
        flag("junior_lien", "Whether it is known not to be a first lien."),
        flag("home_loan", "Whether it is a closed-end, forward loan on one to four units."),
        flag("whole_market", "What the file's map says, or no if it lacks what a total needs."),
        text("lacks", "The fields of its era that the file does not have, separated by spaces."),
    ),
)

FILE_CROSSWALKS = Table(
    "file_crosswalks",
    "One of HUD's two files that relate ZIP codes to census tracts.",
    ("tract_id", "zip"),
    (
        text("tract_id", "State, county and tract code."),
        text("zip", "ZIP code."),
        text("share_of", "Whose homes the ratio is a share of.", values=("tract", "zip")),
        number("ratio", "The share of its homes that are in both.", low=0),
    ),
)

FILE_REPLICATES = Table(
    "file_replicates",
    "The survey's bootstrap weights.",
    ("survey_year", "family"),
    (
        whole("survey_year", "The wave."),
        whole("family", "The family's id."),
        Column("weights", "DOUBLE[]", "Its weight in each replicate."),
    ),
)

FILE_LIMITS = Table(
    "file_limits",
    "The conforming loan limit of each county in one year.",
    (),
    (
        whole("year", "Calendar year."),
        text("state", "Postal code of the state."),
        text("cbsa", "The county's metro area, if any."),
        number("limit", "The limit for one unit, in dollars.", low=0),
    ),
)

FILE_BENCHMARKS = Table(
    "file_benchmarks",
    "The user's outside distributions of credit scores and DTIs.",
    (),
    (
        whole("year", "Origination year."),
        text("segment", "Segment.", values=words.SEGMENTS),
        text("purpose", "Purpose.", values=words.PURPOSES),
        text("variable", "What is distributed.", values=("credit_score", "dti")),
        number("up_to", "The bucket's upper end; null for the top bucket."),
        number("share", "The bucket's share of the year's loans.", low=0),
        text("place", "File and line, for errors."),
    ),
)

FILE_NSMO = Table(
    "file_nsmo",
    "The loans of the National Survey of Mortgage Originations. Their scores are VantageScores.",
    ("loan_id",),
    (
        *FILE_LOANS.columns,
        number("weight", "The nation's loans that it stands for.", low=0),
        text("race", "The respondent's race or ethnicity.", values=(*words.RACES, "other")),
    ),
)

FILE_NMDB = Table(
    "file_nmdb",
    "The National Mortgage Database's statistics of the nation's new loans.",
    ("period", "channel", "lending", "series"),
    (
        whole("year", "Origination year."),
        text("period", "The year, or one of its quarters."),
        text("channel", "Channel.", values=(*words.CHANNELS, words.MARKET)),
        text("lending", "Purchases, or refinances of every kind.", values=words.PURPOSES[:2]),
        text("series", "FHFA's name for the statistic."),
        number("value", "Thousands of loans, or else percent.", low=0),
    ),
)

FILE_HCAI = Table(
    "file_hcai",
    "A download of the Urban Institute's own index.",
    ("quarter", "channel"),
    (
        text("quarter", "Origination quarter."),
        text("channel", "Channel.", values=(*words.CHANNELS, words.MARKET)),
        fraction("total_risk", "The index."),
    ),
)

FILE_LENDER_NAMES = Table(
    "file_lender_names",
    "The user's own names and types for lenders.",
    ("lender_as_given",),
    (
        text("lender_as_given", "A name in a loan file."),
        text("lender", "The firm's name, or null to leave it as it is."),
        text("lender_type", "Its type, or null to leave it as it is.", values=words.LENDER_TYPES),
    ),
)

FILE_HMDA_LENDERS = Table(
    "file_hmda_lenders",
    "One of HMDA's lists of lenders.",
    (),
    (
        whole("year", "The year of the registers that it goes with, if it says."),
        text("lender", "The reporting institution, as in `file_applications`."),
        text("agency", "The code of its regulator."),
        text("name", "Its name."),
        text("city", "The city of its head office."),
        text("state", "Postal code of that state."),
        text("other_lender_code", "The panel's code for whether it is a bank, or a bank's."),
    ),
)

FILE_TABLES = (
    FILE_HMDA_LENDERS,
    FILE_LENDER_NAMES,
    FILE_NSMO,
    FILE_NMDB,
    FILE_HCAI,
    FILE_APPLICATIONS,
    FILE_CROSSWALKS,
    FILE_REPLICATES,
    FILE_SNAPSHOTS,
    FILE_SERIES,
    FILE_SCENARIOS,
    FILE_LIMITS,
    FILE_BENCHMARKS,
    FILE_LOANS,
    FILE_HISTORIES,
    FILE_LOSSES,
    FILE_HOUSE_PRICES,
    FILE_CPI,
    FILE_DELINEATIONS,
    FILE_SURVEY,
    FILE_TOTALS,
)


FILE_CONTENTS = Table(
    "file_contents",
    "What one file holds, before it is compared with the others.",
    ("path",),
    (
        *(column for column in SOURCES.columns if column.name != "notes"),
        flag("named", "Whether the layout or a map file fixed the source's name."),
        text("head", "A tape's sample, or an unrecognized table's first rows, as JSON."),
        day("last_month", "The last month that its loans or histories tell of."),
        flag("has_map", "Whether its `file` has a map beside it."),
    ),
    part_of="input_files",
)

FILE_VERSIONS = Table(
    "file_versions",
    "The files of loans and histories, in the order of their versions.",
    ("version",),
    (
        *(column for column in SOURCES.columns if column.name in ("path", "publisher", "source")),
        whole("version", "Its place, from the earliest file to the latest. Publishers' come last."),
        text("extract", "Its own name, if it joined the source of another tape."),
        day("last_month", "The last month that it tells of, with the histories that came with it."),
        whole(
            "named_date", "The date in a tape's path, like 20240630, with zeros for parts it lacks."
        ),
    ),
    part_of=SOURCES.name,
)

READING_NOTICES = replace(FILE_NOTICES, name="reading_notices", part_of="input_files")
