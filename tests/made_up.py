"""Made-up files in the publishers' layouts, and short ways to read and run them."""

import io
import json
import resource
import tempfile
import zipfile
from contextlib import contextmanager
from datetime import date
from pathlib import Path
from unittest.mock import patch

import duckdb
import numpy as np
import polars as pl

from mortgage_risk.config.data_folder import DataFolder
from mortgage_risk.loans.cleaning import dated_loans
from mortgage_risk.loans.latest_versions import latest_versions
from mortgage_risk.loans.tables import CLEANED_LOANS, REPORTED_LOANS
from mortgage_risk.sources.in_memory_reading import read_file
from mortgage_risk.sources.tables import FILE_HISTORIES, FILE_LOANS
from mortgage_risk.store.lake import Lake

CASES = Path(__file__).parent / "cases"
TAPE = """\
loan_id,origination_date,segment,credit_score,ltv,dti,interest_rate,loan_amount,state,zip,purpose,defaulted_180
A1,2007-01-15,enterprise,700,80,36,6.375,250000,MA,02134,purchase,no
A2,2007-02-20,fha,640,96.5,41,6.5,98000,TX,75001,refinance,yes
A3,2007-11-03,pls,,75,,7.125,1200000,CA,90210,cash_out,
"""

# Settings that give a figure however few loans it rests on.
ANY_SIZE = "[evidence]\nmin_effective_loans = 0\nmin_area_loans = 0\n"
# For a test in which the trees and forests are not at issue.
FEW_TREES = "[analyses]\nforest_trees = 1\ntree_folds = 2\n"


def line(width, fields):
    """A row of a pipe-separated layout, from its fields by position."""
    return "|".join(str(fields.get(position, "")) for position in range(1, width + 1)) + "\n"


def fannie_row(loan=1, month="032007", status="00", width=108, **changes):
    fields = {2: 100000000000 + loan, 3: month, 4: "R", 5: "Bank, N.A.", 8: "6.375"}
    fields |= {10: "159000.00", 13: 360, 14: "012007", 15: "032007", 20: 80, 21: 90, 23: 39}
    fields |= {24: 723, 25: 701, 27: "P", 28: "SF", 29: 1, 30: "P", 31: "MA", 32: 14460}
    fields |= {33: "021", 35: "FRM", 36: "N", 37: "N", 40: status, 42: "N"}
    return line(width, fields | _by_position(changes))


def freddie_row(loan_id="F07Q10000001", width=32, **changes):
    fields = {1: 661, 2: 200704, 3: "N", 5: 41540, 6: "000", 7: 1, 8: "P", 9: 75, 10: 19}
    fields |= {11: 66000, 12: 70, 13: 6.25, 14: "R", 15: "N", 16: "FRM", 17: "MA", 18: "SF"}
    fields |= {19: "02100", 20: loan_id, 21: "P", 22: 360, 23: "02", 24: "Other", 30: 2, 31: "N"}
    return line(width, fields | _by_position(changes))


def freddie_month(loan_id="F07Q10000001", month=200704, status=0, width=32, **changes):
    return line(width, {1: loan_id, 2: month, 3: "66000.00", 4: status} | _by_position(changes))


def _by_position(changes):
    return {int(name.removeprefix("f")): value for name, value in changes.items()}


def write(path, content):
    path.parent.mkdir(parents=True, exist_ok=True)
    path.write_bytes(content.encode() if isinstance(content, str) else content)
    return path


@contextmanager
def room_for(size):
    """No file of this process can grow any larger."""
    before = resource.getrlimit(resource.RLIMIT_FSIZE)
    resource.setrlimit(resource.RLIMIT_FSIZE, (size, before[1]))
    try:
        with patch("sys.dont_write_bytecode", True):  # or an import would keep a cut .pyc file
            yield
    finally:
        resource.setrlimit(resource.RLIMIT_FSIZE, before)


def zipped(members):
    buffer = io.BytesIO()
    with zipfile.ZipFile(buffer, "w") as archive:
        for name, content in members.items():
            archive.writestr(name, content)
    return buffer.getvalue()


def findings(folder, content, name="book.csv", mapping=None):
    map_file = mapping and (f"{Path(name).stem}.map.toml", mapping.encode())
    return list(read_file(write(folder / name, content), name, map_file))


def table_in(folder, content, table, name="book.csv", mapping=None):
    (found,) = findings(folder, content, name, mapping)
    return table.conform(found.reading.tables[table])


def loans_in(folder, content, name="book.csv", mapping=None):
    return table_in(folder, content, FILE_LOANS, name, mapping)


def histories_in(folder, content):
    return table_in(folder, content, FILE_HISTORIES)


PLAIN_LOAN = {
    **{"source": "book", "origination_date": date(2007, 2, 1), "origination_quarter": "2007Q1"},
    **{"segment": "enterprise", "credit_score": 700, "ltv": 80, "cltv": 80, "dti": 36},
    **{"interest_rate": 6, "loan_amount": 200_000, "term_months": 360, "units": 1, "state": "OH"},
    **{"zip": "432", "purpose": "purchase", "occupancy": "owner", "rate_type": "fixed"},
    **{"documentation": "full", "interest_only": False, "negative_amortization": False},
    **{"balloon": False, "prepayment_penalty": False, "property_type": "single_family"},
    "lacks": "",
}


def loans(count=None, **columns):
    """Plain loans, apart from the columns given as one value or as a value for each loan."""
    listed = {k: v for k, v in columns.items() if isinstance(v, list | np.ndarray | pl.Series)}
    count = count or max(map(len, listed.values()), default=1)
    values = {"loan_id": [f"L{n:07}" for n in range(count)], **PLAIN_LOAN, **columns}
    schema = (
        REPORTED_LOANS.schema
        | CLEANED_LOANS.schema
        | {"shock_cltv": pl.Float64, "weight": pl.Float64}
    )

    def column(name, dtype):
        value = values.get(name, 1.0 if name == "weight" else None)
        cells = value if name in listed or name == "loan_id" else [value] * count
        return pl.Series(name, cells, strict=False, nan_to_null=True).cast(dtype)

    return pl.DataFrame([column(name, dtype) for name, dtype in schema.items()])


def one_row_each(records):
    """The distinct, dated loans among one file's records, and the counts of the others."""
    absent = [name for name in FILE_LOANS.schema if name not in records.columns]
    blanks = (pl.lit(None, FILE_LOANS.schema[name]).alias(name) for name in absent)
    versions = latest_versions(records.with_columns(*blanks, file=0))
    return dated_loans(versions.records, versions.is_counted)


def random_tape(count=1500, seed=0, years=(2006, 2007)):
    """A book with outcomes and some blanks, large enough to fill default tables."""
    random = np.random.default_rng(seed)
    score = random.normal(710, 50, count).clip(500, 840).round()
    return pl.DataFrame(
        {
            "loan_id": [f"T{seed}-{n}" for n in range(count)],
            "origination_date": [
                date(year, month, 1)
                for year, month in zip(
                    random.choice(years, count), random.integers(1, 13, count), strict=True
                )
            ],
            "segment": "enterprise",
            "credit_score": np.where(random.random(count) < 0.1, np.nan, score),
            "ltv": random.integers(40, 98, count),
            "dti": np.where(random.random(count) < 0.1, np.nan, random.integers(15, 60, count)),
            "interest_rate": (6 + (710 - score) / 200 + random.normal(0, 0.2, count)).round(3),
            "loan_amount": random.integers(50, 400, count) * 1000,
            "state": random.choice(["CA", "TX", "OH"], count),
            "defaulted_180": random.random(count) < 1 / (1 + np.exp(2 + (score - 700) / 100)),
        }
    ).fill_nan(None)


def build(root, files=None, settings=None, quarters=(), workers=1, report=False, only=""):
    """Write files into a data folder and publish it, without Dagster's record of the run.

    It is several times quicker to name the tables that a test reads, as in `only="loans cohorts"`.
    Only what they rest on is then computed, and no DuckDB file is written, so no row has the
    column `simulated`.
    """
    # These import every measure, which a test of one function, or a mutant of it, need not await.
    from unrecorded import materialize_all

    from mortgage_risk.results.catalog import TABLES

    (root / "raw").mkdir(parents=True, exist_ok=True)
    for name, content in (files or {}).items():
        write(
            root / "raw" / name, content.write_csv() if hasattr(content, "write_csv") else content
        )
    if settings is not None:
        write(root / "settings.toml", settings)
    if tables := [TABLES[name] for name in only.split()]:
        materialize_all(root, quarters, workers, last=" ".join(table.asset for table in tables))
        return Unpublished(root, tables)
    materialize_all(root, quarters, workers, last="report" if report else "database")
    return Published(root)


class Published:
    def __init__(self, root):
        self.root, self.path = root, DataFolder(root).database

    def connect(self):
        return duckdb.connect(self.path, read_only=True)

    def rows(self, query):
        with self.connect() as connection:
            return connection.execute(query).fetchall()

    def one(self, query):
        (row,) = self.rows(query)
        return row[0] if len(row) == 1 else row

    def frame(self, query):
        with self.connect() as connection:
            result = connection.execute(query)
            names = [column[0] for column in result.description]
            return pl.DataFrame(result.fetchall(), names, orient="row", infer_schema_length=None)

    def coverage(self, measure):
        return self.one(f"SELECT status, note FROM coverage WHERE measure = '{measure}'")

    def notices(self, measure):
        """The values of each notice that a measure gives, by its code."""
        rows = self.rows(f"SELECT code, values FROM notices WHERE measure = '{measure}'")
        return {code: json.loads(values) for code, values in rows}

    def contents(self, leave_out=()):
        """Every table's rows but `revisions`, for comparing two files exactly."""
        names = [
            name for (name,) in self.rows("SHOW TABLES") if name not in (*leave_out, "revisions")
        ]
        with self.connect() as file:
            return {name: file.execute(f"FROM {name} ORDER BY ALL").fetchall() for name in names}


class Unpublished(Published):
    """Answers the same queries from a copy in memory of some of the lake's tables."""

    def __init__(self, root, tables):
        self.root, self._memory = root, duckdb.connect()
        lake = Lake(DataFolder(root).lake).contents()
        with tempfile.TemporaryDirectory() as folder:
            for table in tables:
                copy = f"{folder}/{table.name}.parquet"
                lake.stored(table).read().write_parquet(copy)
                self._memory.execute(f"CREATE TABLE {table.name} AS FROM read_parquet(?)", [copy])

    def connect(self):
        return self._memory.cursor()
