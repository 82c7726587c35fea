"""The survey's loans, and its figures for every channel."""

from dataclasses import replace

from mortgage_risk.evidence.tables import PART_YEAR, SCOPES
from mortgage_risk.measures.hcai.tables import HCAI_BY_YEAR
from mortgage_risk.measures.stressed_default.tables import STRESSED_DEFAULT
from mortgage_risk.sources.tables import FILE_NSMO
from mortgage_risk.store.columns import FILE
from mortgage_risk.store.schema import Table, count, text, whole
from mortgage_risk.vocabulary.codes import NSMO_NOTICE

NSMO_LOANS = Table(
    "nsmo_loans",
    "The survey's loans that pass the filters, each year's from one release.",
    ("year", "loan_id"),
    (
        whole("year", "Origination year."),
        text("origination_quarter", "Its vintage, like 2019Q4."),
        *(column for column in FILE_NSMO.columns if column.name != "set_aside"),
    ),
)
NSMO_SCOPES = replace(
    SCOPES, name="nsmo_scopes", meaning="`scopes` for the survey's figures.", part_of="nsmo_loans"
)
NSMO_RECORDS = Table(
    "nsmo_records",
    "What became of the records of each of the survey's files.",
    ("path", "fate"),
    (
        text("path", "The file."),
        text("fate", "`kept`, `superseded` by another file's of the year, or a filter's name."),
        count("loans", "Records."),
    ),
    part_of="nsmo_loans",
)


def _of_survey(table: Table, name: str, tables_used: str) -> Table:
    meaning = (
        f"`{table.name}` from the National Survey of Mortgage Originations alone, whose scores are "
        f"VantageScores. FHFA's notice: {NSMO_NOTICE}"
    )
    columns = (
        column.taken_from(f"{FILE} {tables_used}" if column.unit == "fraction" else FILE)
        for column in table.columns
    )
    return Table(name, meaning, table.key, (*columns, PART_YEAR))


NSMO_HCAI = _of_survey(HCAI_BY_YEAR, "nsmo_hcai", "hcai_lookups.default_rate")
NSMO_STRESSED_DEFAULT = _of_survey(
    STRESSED_DEFAULT, "nsmo_stressed_default", "default_tables.default_rate"
)

PUBLISHED = (NSMO_HCAI, NSMO_STRESSED_DEFAULT)
