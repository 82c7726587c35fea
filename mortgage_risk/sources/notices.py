"""Every kind of notice that reading a file can give, with its wording.

A warning says that a figure can be wrong because of the file, or that its map was not followed.
What every file of a publisher's layout lacks is only a gap, since no look at the file can mend it.
The proposer's notices are in `proposal.hints`, so that a change to them reads no file again.
"""

from collections.abc import Iterable

from mortgage_risk.vocabulary.notices import ALL_FROM_LOANS, NoticeKind, Severity

NOTE, WARNING, UNUSED = Severity.NOTE, Severity.WARNING, Severity.UNUSED
WARNING_LABEL = "WARNING: "
_OF_OUTCOMES = (
    *("vintage_defaults", "vintage_curves", "roll_rates", "vintage_losses"),
    *("stressed_default", "outstanding_risk", "scorecards"),
)
_BY_RACE = ("denials", "access", "access_matched")
# A file's note cannot know whether they are loaded, so it does not ask for them.
USED_PRICE_INDEXES = (
    "Only FHFA's all-transactions indexes for states and metro areas are used, such as "
    "hpi_at_state.xlsx and hpi_at_cbsa.xlsx"
)


def distinct(names: Iterable[str]) -> list[str]:
    """Each name once, in order, and on one line."""
    return list(dict.fromkeys(" ".join(name.split()) for name in names))


def labelled(severity: str, text: str) -> str:
    """A notice's text as it is shown among others, where a warning must stand out."""
    return WARNING_LABEL + text if severity == WARNING else text


# Any file

NO_TABLE = NoticeKind("no_table", UNUSED, "It holds no table.")
EMPTY_ARCHIVE = NoticeKind("empty_archive", UNUSED, "The archive is empty.")
NO_ROWS = NoticeKind("no_rows", UNUSED, "It has a header but no rows, and so no loans.")
NOT_TEXT = NoticeKind("not_text", UNUSED, "It is empty, or is not text.")
WEB_PAGE = NoticeKind(
    "web_page", UNUSED, "It is a web page, perhaps saved by a download that failed."
)
COLUMNS_NOT_USED = NoticeKind("columns_not_used", NOTE, "Columns not used: {columns:few 20}.")
DETAILS_NOT_FOUND = NoticeKind(
    "details_not_found", NOTE, "Its loans cannot be sliced by {fields:or}, which it does not name."
)
JOINED_TO_SOURCE = NoticeKind(
    "joined_to_source",
    NOTE,
    "It has loans of “{source}”, so it is part of that source. Each loan counts once, at its "
    "latest version.",
)
ROWS_REMARKED_ON = NoticeKind("rows_remarked_on", NOTE, "{subject}: {rows}.")
DAMAGED_ROWS = NoticeKind(
    "damaged_rows",
    WARNING,
    "{count:,} damaged {count:row is|rows are} set aside: {rows}. {faults}",
    (*ALL_FROM_LOANS, *_BY_RACE),
)
UNKNOWN_CODES = NoticeKind(
    "unknown_codes", NOTE, "{count:,} of {rows:,} rows have no known code for {field}."
)
UNKNOWN_VALUES = NoticeKind(
    "unknown_values",
    NOTE,
    "{count:,} of {rows:,} rows have no known value for {field}. They are taken as missing. The "
    "first is {first}, on {place}.",
)

# Map files

MAP_WITHOUT_FILE = NoticeKind(
    "map_without_file", UNUSED, "Not used: no file beside it has its name."
)
FOLDER_MAP_WITHOUT_FILES = NoticeKind(
    "folder_map_without_files",
    UNUSED,
    "Not used: no file in its folder is without a map, and it does not reach into sub-folders.",
)
SHEET_NOT_IN_MAP = NoticeKind(
    "sheet_not_in_map", UNUSED, "Not used: it is not among the sheets that its map names."
)
FOLDER_MAP_NOT_USED = NoticeKind(
    "folder_map_not_used",
    WARNING,
    "The folder's {map} is NOT used: it describes tapes, and this file is in a publisher's layout.",
    ALL_FROM_LOANS,
)
MAP_OF_TAPE_NOT_USED = NoticeKind(
    "map_of_tape_not_used",
    WARNING,
    "The columns and constants of {map} are NOT used: they describe a tape, and this file is in a "
    "publisher's layout.",
    ALL_FROM_LOANS,
)
MAP_NOT_USED_IN_HISTORY = NoticeKind(
    "map_not_used_in_history",
    WARNING,
    "The columns and constants of {map} are NOT used in a history.",
    _OF_OUTCOMES,
)
MAP_NOT_USED_FOR_GINNIE_MAE = NoticeKind(
    "map_not_used_for_ginnie_mae",
    WARNING,
    "The columns and constants of {map} are NOT used: Ginnie Mae's layout has no room for added "
    "columns.",
    ALL_FROM_LOANS,
)
CONSTANT_NOT_USED = NoticeKind(
    "constant_not_used",
    WARNING,
    "The constant {fields} in {map} is NOT used: the publisher's layout gives its own.",
    ALL_FROM_LOANS,
)
WHOLE_MARKET_NOT_USED = NoticeKind(
    "whole_market_not_used",
    WARNING,
    "The whole_market of {map} is NOT used: a lender is no market.",
    ("weights",),
)
OBSERVED_THROUGH_NOT_NEEDED = NoticeKind(
    "observed_through_not_needed",
    NOTE,
    "It does not need the observed_through of {map}: a monthly history shows its own last month.",
)

# Any file of loans

VALUES_OUT_OF_RANGE = NoticeKind(
    "values_out_of_range",
    NOTE,
    "{count:,} values of {field} are out of range, and are taken as missing.",
)
DEFAULTS_TAKEN = NoticeKind(
    "defaults_taken", NOTE, "Columns that it lacks take their defaults: {defaults}.", ALL_FROM_LOANS
)
FIELDS_ABSENT = NoticeKind("fields_absent", NOTE, "It has no {fields}.")
UNKNOWN_STATES = NoticeKind(
    "unknown_states",
    NOTE,
    "{count:,} loans have an unknown state, and a run excludes them: {examples}.",
)
SHARED_IDS = NoticeKind(
    "shared_ids",
    WARNING,
    "{rows:,} {rows:row|rows} of {path} {rows:has|have} the id of another loan, as when a "
    "spreadsheet has rounded the ids or two lenders number their loans alike. Such loans are told "
    "apart by their other facts, and get no history. Export the ids again as text, or give each "
    "lender a file and a source of its own.",
    ALL_FROM_LOANS,
)
CLTV_BELOW_LTV = NoticeKind(
    "cltv_below_ltv", NOTE, "{count:,} CLTVs are below the LTV, and are raised to it."
)

# Users' tapes

CONVENTIONAL_LOANS = NoticeKind(
    "conventional_loans",
    NOTE,
    "{count:,} loans are conventional. Those with no history of their investors are taken for the "
    "portfolio loans of one lender.",
)
CLTV_FOR_LTV = NoticeKind("cltv_for_ltv", NOTE, "Its CLTV stands in for the LTV in the filters.")
NO_ENDING_COLUMN = NoticeKind(
    "no_ending_column",
    WARNING,
    "It has no ending column, so a loan that was paid off has an unknown outcome.",
    _OF_OUTCOMES,
)
NO_LOANS_TO_SCORE = NoticeKind(
    "no_loans_to_score", NOTE, "It is read as {layout}, which has no loans to score."
)

# Fannie Mae's, Freddie Mac's and Ginnie Mae's files

READ_BY_NAMES = NoticeKind(
    "read_by_names", NOTE, "It is read as {layout}, by the names in its header."
)
HEADER_DOES_NOT_FIT = NoticeKind(
    "header_does_not_fit",
    NOTE,
    "Its header does not fit its rows: column {column} is named {name!r}, but holds something "
    "else. The rows fit {layout}, and are read by position.",
)
HEADER_LACKS_FIELDS = NoticeKind(
    "header_lacks_fields",
    WARNING,
    "Its header LACKS {fields}. Results can be wrong without them, and risk can be understated. "
    "If it has them under other names, rename them.",
    ALL_FROM_LOANS,
)
READ_BY_POSITION = NoticeKind(
    "read_by_position", NOTE, "Some names are not known, so position decides: {columns}."
)
ADDED_COLUMNS_NOT_MAPPED = NoticeKind(
    "added_columns_not_mapped",
    NOTE,
    "Added columns that are not used: {columns:few 20}. To take one in, name it under "
    "[columns] in {map}.",
)
REPEATED_ROWS = NoticeKind(
    "repeated_rows", NOTE, "{count:,} rows repeat an earlier row's loan, which counts once."
)
NO_OUTCOMES_WITHOUT_COLUMN = NoticeKind(
    "no_outcomes_without_column",
    NOTE,
    "It gives no outcomes, because it has no column of {column}.",
    _OF_OUTCOMES,
)
ONE_MONTH_A_LOAN = NoticeKind(
    "one_month_a_loan",
    NOTE,
    "It has only one month of each loan, which does not show earlier delinquency, so it gives no "
    "outcomes.",
    _OF_OUTCOMES,
)
NO_ZERO_BALANCE_CODES = NoticeKind(
    "no_zero_balance_codes",
    WARNING,
    "Without zero-balance codes, it does not show who paid off or lost the home.",
    _OF_OUTCOMES,
)
LOSSES_DIFFER = NoticeKind(
    "losses_differ",
    WARNING,
    "The parts of {count:,} of its {losses:,} losses do not add up to the actual loss that it "
    "reports. They give ${ours:,}, which is used, and it reports ${theirs:,}. The first is on "
    "{place}. Check that its columns are as Freddie Mac published them.",
    ("vintage_losses",),
)
HARP_FILE = NoticeKind(
    "harp_file",
    NOTE,
    "It is taken for a file of HARP loans, so each is marked as a relief refinance.",
)
RISK_TRANSFER_FILE = NoticeKind(
    "risk_transfer_file",
    UNUSED,
    "Not used: it is one of Fannie Mae's credit risk transfer files, for {deal}. It holds only "
    "the loans chosen for that deal, and lacks their earlier months. Get the Single-Family Loan "
    "Performance data.",
)
NO_LOANS_WITHOUT_DATES = NoticeKind(
    "no_loans_without_dates",
    NOTE,
    "It gives no loans, because it has no column named Origination Date.",
)
JOINED_LOANS_NOT_READ = NoticeKind(
    "joined_loans_not_read",
    WARNING,
    "It gives monthly histories but NO loans. It has the columns of {layout}, but {fault}. Correct "
    "those cells, or remove that column.",
    ALL_FROM_LOANS,
)
DATED_BY_FIRST_PAYMENT = NoticeKind(
    "dated_by_first_payment", NOTE, "Its loans are dated two months before their first payment."
)
IDS_NAME_NO_QUARTER = NoticeKind(
    "ids_name_no_quarter",
    NOTE,
    "{count:,} ids name no quarter of a year, so those loans are dated two months before their "
    "first payment.",
)
FREDDIE_MAC_SAMPLE = NoticeKind(
    "freddie_mac_sample",
    NOTE,
    "It is a Freddie Mac sample of 50,000 loans a year, so it is scaled to Freddie Mac's volume.",
    ("weights",),
)
RISKY_LOANS_NOT_MARKED = NoticeKind(
    "risky_loans_not_marked",
    Severity.GAP,
    "Its low-documentation and balloon loans are not marked, so risk is understated.",
    ALL_FROM_LOANS,
)
GOVERNMENT_LOANS_NOT_MARKED = NoticeKind(
    "government_loans_not_marked",
    Severity.GAP,
    "Freddie Mac's Non-Standard files include government-insured loans. No field marks them, so "
    "they cannot be separated, and they count as conventional loans.",
    ALL_FROM_LOANS,
)
LIQUIDATIONS_FILE = NoticeKind(
    "liquidations_file",
    UNUSED,
    "Not used: it is Ginnie Mae's liquidations file, llmonliq, which lacks the loans' terms. Get "
    "llmon or dailyllmnipd.",
)
NO_TRAILER = NoticeKind(
    "no_trailer", NOTE, "It has no trailer, so whether it is complete cannot be checked."
)
LONGER_RECORDS = NoticeKind(
    "longer_records", NOTE, "What its records hold after character {length} is not used."
)
UNLISTED_REMOVALS = NoticeKind(
    "unlisted_removals",
    NOTE,
    "{count:,} loans left their pools for a reason that is not listed ({codes}). Their outcome is "
    "taken as unknown.",
    _OF_OUTCOMES,
)

# HMDA

REGISTER_LACKS_NEEDED = NoticeKind(
    "register_lacks_needed", UNUSED, "Not used: it is a HMDA register, but it lacks {columns:and}."
)
ONLY_TRANSMITTAL_SHEET = NoticeKind(
    "only_transmittal_sheet",
    UNUSED,
    "It is the transmittal sheet of a lender's HMDA filing, without the records.",
)
NO_RACES = NoticeKind(
    "no_races",
    NOTE,
    "A year that uses it has no figures by race, which need race and ethnicity.",
    _BY_RACE,
)
NO_PURCHASERS = NoticeKind(
    "no_purchasers",
    NOTE,
    "Without purchaser_type, its conventional loans are not matched to others.",
    ("access_matched",),
)
RARE_KINDS_COUNTED = NoticeKind(
    "rare_kinds_counted",
    WARNING,
    "Its counts include any {kinds:and}, so they may be a little high.",
    ("weights", "denials"),
)
TOTAL_LACKS_FIELDS = NoticeKind(
    "total_lacks_fields",
    WARNING,
    "{map} makes it a market total, which needs {fields} to be right.",
    ("weights",),
)
NO_MARKET_TOTAL = NoticeKind(
    "no_market_total", NOTE, "It cannot be a market total without {fields}.", ("weights",)
)
DERIVED_RACES = NoticeKind(
    "derived_races",
    NOTE,
    "Its derived_race or derived_ethnicity stands in for the applicant's own. It also describes "
    "the co-applicant, so joint applications are of unknown race.",
    _BY_RACE,
)
ORIGINATIONS_NOT_LOANS = NoticeKind(
    "originations_not_loans",
    NOTE,
    "Its originations are not taken as loans: it lacks {columns:and}.",
)
PURCHASED_LOANS = NoticeKind(
    "purchased_loans",
    NOTE,
    "{count:,} loans that it bought from other lenders are not in its book.",
)
NO_ORIGINATIONS = NoticeKind("no_originations", NOTE, "It has no originations.")
ORIGINATIONS_SET_ASIDE = NoticeKind(
    "originations_set_aside",
    NOTE,
    "{count:,} of its {originations:,} originations are set aside: reverse mortgages, open-end "
    "lines, multifamily loans, and loans that neither buy nor refinance a home.",
)
NO_TRANSMITTAL_SHEET = NoticeKind(
    "no_transmittal_sheet",
    NOTE,
    "It has no transmittal sheet with a count, so nothing shows that it is whole.",
)

# Surveys and published statistics

NO_CASH_OUT_COLUMN = NoticeKind(
    "no_cash_out_column",
    NOTE,
    "It has no cashout, so its refinances include the cash-outs.",
    ("nsmo",),
)
VANTAGE_SCORES = NoticeKind(
    "vantage_scores", NOTE, "Its scores are VantageScores, not FICO scores.", ("nsmo",)
)
FULL_SURVEY_FILE = NoticeKind(
    "full_survey_file",
    UNUSED,
    "It is the full file of the Survey of Consumer Finances. Get the summary extract instead, "
    "such as SCFP2022.csv or rscfp2022.dta.",
)
EARLY_WAVE = NoticeKind(
    "early_wave",
    UNUSED,
    "Not used: the {wave} wave does not show who applied for credit. The survey has asked that "
    "since {first_wave}.",
)
SURVEY_LACKS_COLUMNS = NoticeKind("survey_lacks_columns", UNUSED, "Not used: it lacks {columns}.")
QUESTION_NOT_ASKED = NoticeKind(
    "question_not_asked",
    UNUSED,
    "Not used: it does not show {question}, so it gives no share of demand.",
)
WAVE_AND_DOLLARS = NoticeKind("wave_and_dollars", NOTE, "The {wave} wave, in {year} dollars.")
NO_NATIONAL_STATISTICS = NoticeKind(
    "no_national_statistics",
    UNUSED,
    "Not used: it has no yearly or quarterly counts, DTIs or CLTVs of the nation's new purchase "
    "or refinance loans. `mortgage-risk fetch nmdb` gets them.",
)
NO_COUNTS_BY_CHANNEL = NoticeKind(
    "no_counts_by_channel",
    NOTE,
    "It gives no weights, since it has no counts by channel and purpose.",
    ("weights",),
)
HCAI_OF_UNKNOWN_CHANNEL = NoticeKind(
    "hcai_of_unknown_channel",
    UNUSED,
    "Not used: it looks like the Urban Institute's HCAI, but its name does not say of which "
    "channel. Put GSE, Govt, PP or Market in the name of the file or the sheet.",
)
HCAI_NOT_BY_QUARTER = NoticeKind(
    "hcai_not_by_quarter",
    UNUSED,
    "Not used: it looks like the Urban Institute's HCAI, but is not one channel's figure for each "
    "quarter. It needs one Total Risk, beside a date or a Year and a Quarter.",
)
HCAI_CHANNEL = NoticeKind("hcai_channel", NOTE, "The Urban Institute's index for `{channel}`.")

# Series and house prices

SERIES_NOT_USED = NoticeKind("series_not_used", NOTE, "Series not used: {series:few 20}.")
ROWS_OF_OTHER_SERIES = NoticeKind(
    "rows_of_other_series", NOTE, "Series not used, in {count:,} rows: {series:few 20}."
)
FRED_DESCRIPTION = NoticeKind(
    "fred_description",
    UNUSED,
    "Not used: it is FRED's description of a download, and holds no data.",
)
NOT_THE_CPI = NoticeKind("not_the_cpi", UNUSED, "The CPI-U is the series {series}.")
RATES_NOT_ADJUSTED = NoticeKind(
    "rates_not_adjusted",
    NOTE,
    "Its rates are not seasonally adjusted. Those of ststdsadata.xlsx are.",
    ("scorecards",),
)
OTHER_UNEMPLOYMENT_SERIES = NoticeKind(
    "other_unemployment_series",
    NOTE,
    "Series not used, being no state's adjusted rate: {series:few 20}.",
)
AREAS_THAT_ARE_NO_STATES = NoticeKind(
    "areas_that_are_no_states", NOTE, "Areas not used, being no state: {areas:few 20}."
)
OTHER_PRICE_INDEX = NoticeKind(
    "other_price_index",
    UNUSED,
    f"Not used: it is {{index}}, as {{evidence}}. {USED_PRICE_INDEXES}.",
)
ONLY_OTHER_PRICE_INDEXES = NoticeKind(
    "only_other_price_indexes", UNUSED, f"Not used: {{series:few 20}}. {USED_PRICE_INDEXES}."
)
UNKNOWN_PRICE_INDEX = NoticeKind(
    "unknown_price_index",
    UNUSED,
    "Not used: nothing shows which price index it is, since it has neither the base period nor "
    "the early years of FHFA's all-transactions index. If it is that index, put all-transactions "
    "in its name. "
    f"{USED_PRICE_INDEXES}.",
)
NO_ROW_OF_PRICE_INDEX = NoticeKind(
    "no_row_of_price_index", UNUSED, f"Not used: it has no row of {{index}}. {USED_PRICE_INDEXES}."
)
NO_USABLE_PRICE_INDEX = NoticeKind("no_usable_price_index", NOTE, f"{USED_PRICE_INDEXES}.")
PRICE_INDEX_WITHOUT_BASE = NoticeKind(
    "price_index_without_base",
    NOTE,
    "It is taken for FHFA's all-transactions index because it starts before 1991, though it does "
    "not show that index's base of 100.",
    ("house_price_shocks",),
)
AREAS_NOT_USED = NoticeKind("areas_not_used", NOTE, "Areas not used: {areas:few 20}.")
NON_METRO_ROWS = NoticeKind(
    "non_metro_rows",
    NOTE,
    "Its {count:,} rows for the parts of states outside any CBSA are not used.",
)
NO_WHOLE_YEAR = NoticeKind(
    "no_whole_year",
    NOTE,
    "It gives no house prices, because no year has all four quarters.",
    ("house_price_shocks",),
)

# Places and loan limits

YEAR_OF_LIMITS = NoticeKind("year_of_limits", NOTE, "The limits of {year}.")
NO_DIVISIONS = NoticeKind(
    "no_divisions",
    NOTE,
    "It has no column named Metropolitan Division Code, so it gives no divisions.",
)
RATIOS_DO_NOT_ADD_UP = NoticeKind(
    "ratios_do_not_add_up",
    UNUSED,
    "Not used: its ratios add up to one by neither tract nor ZIP code.",
)
CROSSWALK_QUERY = NoticeKind(
    "crosswalk_query",
    UNUSED,
    "Not used: it is the query that made one of HUD's crosswalks, and holds no data.",
)
OTHER_CROSSWALK = NoticeKind(
    "other_crosswalk",
    UNUSED,
    "Not used: it is HUD's crosswalk of ZIP and {area}. Get the two for tracts, TRACT_ZIP and "
    "ZIP_TRACT.",
)
