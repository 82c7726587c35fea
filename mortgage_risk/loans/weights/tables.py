"""HMDA's registers, and the tables of weights."""

from mortgage_risk.evidence.tables import IN_MARKET, SCALE
from mortgage_risk.loans.tables import AMOUNT_BUCKET, SAMPLE_WEIGHT
from mortgage_risk.sources.tables import SOURCE_KIND
from mortgage_risk.store.columns import FILE, LOAN_COUNT, PURPOSE, SEGMENT, SOURCE, YEAR
from mortgage_risk.store.schema import Table, count, flag, fraction, number, text, whole
from mortgage_risk.vocabulary import codes as words

_HMDA_YEAR = whole("year", "Year of the register.", FILE)
_LENDING = text("lending", "Purchases, or refinances of both kinds.")

HMDA_FILES = Table(
    "hmda_files",
    "How much of each HMDA file was used. Records that a larger file of the year also has are not.",
    ("year", "path"),
    (
        _HMDA_YEAR,
        text("path", "The file.", FILE),
        count("records", "Its records of that year.", "sources.rows"),
        count("used", "Those that were used.", "sources.rows"),
        flag(
            "has_denials",
            "False for a file of originations only, which `denials` leaves out.",
            FILE,
        ),
    ),
)

HMDA_UNITS = Table(
    "hmda_units",
    "The lenders and counties that are taken from each HMDA file that has denials.",
    ("path", "state", "county", "lender"),
    tuple(text(name, "As in the file.") for name in ("path", "state", "county", "lender")),
    part_of="hmda_files",
)

HMDA_COVERAGE = Table(
    "hmda_coverage",
    "The HMDA records of each year and state, and whether they serve as a market total.",
    ("year", "state"),
    (
        _HMDA_YEAR,
        text("state", "Postal code.", FILE),
        count("records", "Records used.", FILE),
        count("lenders", "Institutions that reported them.", FILE),
        count("originations", "Loans made.", FILE),
        flag(
            "whole_market",
            "False for one lender's register or a sample, which give no weights.",
            "hmda_coverage.lenders hmda_coverage.originations",
        ),
    ),
)

HMDA_COUNTS = Table(
    "hmda_counts",
    "The first liens of the states where HMDA is a whole market.",
    ("year", "lending", "state", "cbsa", "amount_bucket", "kind"),
    (
        _HMDA_YEAR,
        _LENDING,
        text("state", "State."),
        text("cbsa", "Metro area."),
        AMOUNT_BUCKET,
        text("kind", "A loan type, or who bought a conventional loan."),
        count("loans", "Loans."),
    ),
    part_of="hmda_coverage",
)

HMDA_UNDERCOUNT = Table(
    "hmda_undercount",
    "The share of conventional loans that HMDA is taken to hold, where it gives weights.",
    ("year", "purpose"),
    (
        _HMDA_YEAR,
        text("purpose", "`refinance` includes cash-out.", FILE, words.PURPOSES[:2]),
        number("hmda_loans", "Enterprise loans by HMDA, allowing for late sales.", FILE, low=0),
        count("loaded_loans", "Enterprise loans loaded, before cleaning.", "loans.loan_id"),
        fraction(
            "reported_share",
            "The first over the second; 1 if the loans loaded are the fewer.",
            "hmda_undercount.hmda_loans hmda_undercount.loaded_loans",
        ),
    ),
)

SAMPLE_WEIGHTS = Table(
    "sample_weights",
    "What scales each quarter of Freddie Mac's samples to the loans that it was drawn from.",
    ("quarter",),
    (
        text("quarter", "The quarter in the loans' ids.", "loans.loan_id"),
        count("sampled", "Loans in the sample, before cleaning.", FILE),
        count(
            "drawn",
            "The same, or the 12,500 that were drawn if states or purposes have been dropped.",
            "sample_weights.sampled loans.state loans.purpose",
        ),
        count("loans", "Loans in Freddie Mac's full file. Null after 2022Q2."),
        number("weight", "`loans` over `drawn`.", "sample_weights.drawn", low=1),
    ),
)

MARKET_WEIGHTS = Table(
    "market_weights",
    "The mean weight of each group of loans, before any benchmark.",
    ("quarter", "segment", "purpose", "state", "amount_bucket"),
    (
        text("quarter", "Origination quarter.", "loans.origination_quarter"),
        SEGMENT,
        PURPOSE,
        text("state", "State; null if the source has none.", "loans.state"),
        AMOUNT_BUCKET,
        LOAN_COUNT,
        number("weight", "Loans that each one loaded stands for.", "weight_cells.weight", low=0),
        text(
            "basis",
            "Where the weight comes from.",
            "sources.layout",
            ("control_totals", "hmda", "nmdb", "published_shares", "sample", "unweighted"),
        ),
        SCALE,
    ),
)
SOURCE_WEIGHTS = Table(
    "source_weights",
    "`market_weights` for each source apart, as its loans are weighted.",
    (*MARKET_WEIGHTS.key, "source", "source_kind"),
    (
        *MARKET_WEIGHTS.columns,
        SOURCE,
        SOURCE_KIND,
        SAMPLE_WEIGHT,
        IN_MARKET,
        number("state_weight", "Their weight in their state's figures.", low=0),
        flag("registered", "Whether that comes from the state's HMDA register."),
    ),
    part_of="market_weights",
)

_AIM = (
    count("loans", "Loans that stand for the segment, with samples scaled up.", "loans.loan_id"),
    number("target", "Loans that the market made.", f"{FILE} exclusions.loans", low=0),
    number("weight", "Target over loans.", "weight_cells.target weight_cells.loans", low=0),
    text(
        "status",
        "Weights miss the target of a cell with no loans, and of one with more loans than HMDA.",
        "weight_cells.target weight_cells.loans",
        ("weighted", "empty", "held_at_one"),
    ),
)
WEIGHT_CELLS = Table(
    "weight_cells",
    "Each control total and each of HMDA's cells, and whether the weights reach it. Null is any.",
    (
        "basis",
        "year",
        "quarter",
        "segment",
        "channel",
        "purpose",
        "state",
        "amount_bucket",
        "target",
    ),
    (
        text("basis", "Where the target comes from.", FILE, ("control_totals", "hmda")),
        YEAR.taken_from(FILE),
        text("quarter", "Origination quarter.", FILE),
        SEGMENT.taken_from(FILE),
        text("channel", "Channel.", FILE, words.CHANNELS),
        text("purpose", "In HMDA's cells, `refinance` includes cash-out.", FILE, words.PURPOSES),
        text("state", "State.", FILE),
        AMOUNT_BUCKET.taken_from(FILE),
        *_AIM,
    ),
)
METRO_CELLS = Table(
    "metro_cells",
    "HMDA's cells by metro area, which weight the metro rows of `local_risk`.",
    ("year", "lending", "area", "amount_bucket", "segment"),
    (YEAR, _LENDING, text("area", "CBSA code."), AMOUNT_BUCKET, SEGMENT, *_AIM),
    part_of="market_weights",
)

_BUCKETED = "loans.credit_score loans.dti imputations.value"
BENCHMARKS = Table(
    "benchmarks",
    "The outside distributions that loans are reweighted to, averaged over the imputations.",
    ("year", "segment", "purpose", "variable", "up_to"),
    (
        YEAR,
        SEGMENT,
        PURPOSE,
        text("variable", "What is distributed.", FILE, ("credit_score", "dti")),
        number("up_to", "The bucket's upper end; null for the top bucket.", FILE),
        text(
            "basis",
            "Your file, a line between its years, or for VA loans FHA's median DTI less a gap.",
            FILE,
            ("given", "interpolated", "fha_median"),
        ),
        fraction("share", "The bucket's share in the benchmark.", FILE),
        fraction(
            "loaded_share", "Its share before reweighting.", f"{_BUCKETED} loans.market_weight"
        ),
        fraction(
            "weighted_share",
            "Its share after. It misses the benchmark if some bucket has no loans.",
            "benchmarks.factor",
        ),
        number(
            "factor", "What weights are multiplied by.", "benchmarks.share benchmarks.loaded_share"
        ),
    ),
)
BENCHMARK_FACTORS = Table(
    "benchmark_factors",
    "`benchmarks` for each imputation.",
    (*BENCHMARKS.key, "imputation"),
    (*BENCHMARKS.columns, whole("imputation", "The completed data set, from 1.")),
    part_of="benchmarks",
)


PUBLISHED = (
    MARKET_WEIGHTS,
    SAMPLE_WEIGHTS,
    WEIGHT_CELLS,
    BENCHMARKS,
    HMDA_COVERAGE,
    HMDA_FILES,
    HMDA_UNDERCOUNT,
)
