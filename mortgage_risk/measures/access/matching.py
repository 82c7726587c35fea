"""Equation A.4: the weight Q of each pair of a HMDA record and a loan, summed for each record.

Q is the chance of being in the same place, P, times the agreement of the other fields, W.

Pairs are never listed. Both sides are collapsed to cells of equal keys, cells are joined, and
each record takes its cell's sums. So the work grows with the records, even where a whole state's
loans could match one.
"""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from itertools import product

import numpy as np
import polars as pl
from numpy.typing import NDArray

from mortgage_risk.arrays.groups import Floats, Groups, numbers_by_value
from mortgage_risk.measures.access.place_overlap import place_records
from mortgage_risk.vocabulary.codes import CONVENTIONAL, GOVERNMENT, RELIEF

_FUZZY = 0.5  # a match and a non-match are equally likely, as where one side has no value
_FIRST_BANDED_YEAR = 2018
_OPTIONAL = ("interest_rate", "term_months", "cltv", "dti")  # HMDA has these from 2018
_RECORD_KINDS = ["purpose", "owner_occupied", "purchaser", "loan_type"]
_LOAN_KINDS = ["loan_purpose", "owner", "segment"]

Places = NDArray[np.intp]

# The largest upfront premium or fee since 2018, as a share of the loan that it may be added to.
_FINANCED_FEE = {"fha": 0.0175, "va": 0.036, "rural": 0.01}
_ABSURD_CLTV = 1000  # a lender's slip, such as dollars, must not give a record thousands of keys
_KEPT = ("row", "kind", "key")


@dataclass(frozen=True)
class _Block:
    """The records and loans that are compared on the same fields, and their cells' pairs.

    A record or a loan is listed once for each of its cells that has a pair.
    """

    records: Places
    p: Floats
    record_cells: Places
    loans: Places
    loan_cells: Places
    paired_record_cells: Places
    paired_loan_cells: Places
    w: Floats

    def sum_over_loans(self, values: Floats, power: int, records: int) -> Floats:
        """For each record, the sum of its loans' `values` times a `power` of Q."""
        of_loan_cells = _sums(self.loan_cells, values[self.loans])
        of_pairs = self.w**power * of_loan_cells[self.paired_loan_cells]
        of_record_cells = _sums(self.paired_record_cells, of_pairs)
        return _sums(self.records, self.p**power * of_record_cells[self.record_cells], records)

    def claims(self, loans: int) -> Floats:
        """For each loan, the sum of Q over the records that it could be."""
        of_record_cells = _sums(self.record_cells, self.p)
        of_pairs = self.w * of_record_cells[self.paired_record_cells]
        of_loan_cells = _sums(self.paired_loan_cells, of_pairs)
        return _sums(self.loans, of_loan_cells[self.loan_cells], loans)


def _sums(places: Places, values: Floats, size: int = 0) -> Floats:
    return np.bincount(places, values, size).astype(np.float64, copy=False)


def match(
    records: pl.DataFrame,
    loans: pl.DataFrame,
    crosswalk: pl.DataFrame | None,
    values: Sequence[str],
) -> tuple[pl.DataFrame, pl.Series]:
    """One year's records with what their matches say, and whether each loan matched.

    A record gets the mean of each of the loans' `values` (A.9), its `concentration`, which is the
    sum of Q squared over the square of the sum (A.10), and its `uniqueness`: the chance that the
    loan drawn for it is its own, given all the other records that the loan could be.
    """
    blocks = list(_blocks(records, loans, crosswalk))
    has_loan, has_record = np.zeros(records.height, bool), np.zeros(loans.height, bool)
    claims = np.zeros(loans.height)
    for block in blocks:
        has_loan[block.records], has_record[block.loans] = True, True
        claims += block.claims(loans.height)

    def summed(of_loans: pl.Series, power: int = 1) -> pl.Series:
        terms = of_loans.cast(pl.Float64).fill_null(0).to_numpy()
        sums = (block.sum_over_loans(terms, power, records.height) for block in blocks)
        return pl.Series(sum(sums, np.zeros(records.height)))

    ones = pl.Series(np.ones(loans.height))
    q = summed(ones).set(pl.Series(~has_loan), None)
    matched = records.with_columns(
        **{name: summed(loans[name]) / q for name in values},
        concentration=summed(ones, power=2) / q**2,
        uniqueness=summed(1 / pl.Series(claims), power=2) / q,
    )
    return matched, pl.Series("loan", has_record)


def _blocks(
    records: pl.DataFrame, loans: pl.DataFrame, crosswalk: pl.DataFrame | None
) -> Iterator[_Block]:
    if records.is_empty() or loans.is_empty():
        return
    banded = records["year"][0] >= _FIRST_BANDED_YEAR
    optional = _OPTIONAL if banded else ()
    segment = pl.col("segment")
    records, record_kinds = _with_kinds(records, _RECORD_KINDS)
    loans, loan_kinds = _with_kinds(
        loans.with_columns(
            loan_purpose=pl.col("purpose").replace(RELIEF, "refinance"),
            owner=pl.col("occupancy") == "owner",
            loan_type=pl.when(segment.is_in(GOVERNMENT))
            .then(segment)
            .otherwise(pl.lit(CONVENTIONAL)),
        ),
        _LOAN_KINDS,
    )
    kinds = record_kinds.join(loan_kinds, how="cross", maintain_order="left_right")
    agreement = kinds.select(_agreement(banded)).to_numpy().reshape(record_kinds.height, -1)

    compared = ("row", "kind", "state", "loan_type", "loan_amount", *optional)
    has_fields = [pl.col(name).is_not_null().alias(f"has_{name}") for name in optional]
    records = records.select(*compared, "year", "tract_id", "cbsa", "junior_lien")
    loans = loans.select(*compared, "level", "place").drop_nulls("loan_amount")
    for (level,), of_level in loans.group_by("level", maintain_order=True):
        # A place's tracts are counted over all of its records, whichever fields they have.
        record_groups = (
            place_records(records, level, crosswalk)
            .filter(~pl.col("junior_lien"))
            .drop_nulls(["loan_amount", "loan_type"])
            .group_by(*has_fields, "year", maintain_order=True)
        )
        loan_groups = of_level.group_by(*has_fields, "level", maintain_order=True)
        for ((*record_has, _), some_records), ((*loan_has, _), some_loans) in product(
            record_groups, loan_groups
        ):
            fields = [
                name
                for name, in_loans, in_records in zip(optional, loan_has, record_has, strict=True)
                if in_loans and in_records
            ]
            ours, theirs = _numbered(some_records, some_loans, ["state", "place", "loan_type"])
            ours, theirs = _numbered(
                record_keys(ours, fields, banded),
                loan_keys(theirs, fields, banded),
                ["key", "amount", *fields],
            )
            yield _block(ours, theirs, agreement * _FUZZY ** (len(optional) - len(fields)))


def _with_kinds(rows: pl.DataFrame, columns: list[str]) -> tuple[pl.DataFrame, pl.DataFrame]:
    """Add each `row`'s number, and its `kind`: its place among the kinds, which come second."""
    kinds = Groups.by_value(rows.select(columns))
    return rows.with_columns(kind=kinds.of_row).with_row_index("row"), kinds.keys()


def _numbered(
    records: pl.DataFrame, loans: pl.DataFrame, on: list[str]
) -> tuple[pl.DataFrame, pl.DataFrame]:
    """The rows that the other side has the values of, with a `key` that stands for those."""
    records, loans = records.drop_nulls(on), loans.drop_nulls(on)
    keys = pl.Series("key", numbers_by_value(pl.concat([records.select(on), loans.select(on)])))
    ours, theirs = keys[: records.height], keys[records.height :]
    return (
        records.with_columns(ours).filter(ours.is_in(theirs.implode())),
        loans.with_columns(theirs).filter(theirs.is_in(ours.implode())),
    )


def _block(records: pl.DataFrame, loans: pl.DataFrame, agreement: Floats) -> _Block:
    """A cell is a key and a kind. `agreement` is W for each kind of record and of loan."""
    cells, cell_of_row = [], []
    for side, kinds in zip((records, loans), agreement.shape, strict=True):
        numbers = (side["key"] * kinds + side["kind"]).to_numpy()
        distinct, places = np.unique(numbers, return_inverse=True)
        key_and_kind = {"key": distinct // kinds, "kind": distinct % kinds}
        cells.append(pl.DataFrame(key_and_kind).with_row_index("cell"))
        cell_of_row.append(places)
    pairs = cells[0].join(cells[1], on="key", maintain_order="left_right")
    w = agreement[pairs["kind"].to_numpy(), pairs["kind_right"].to_numpy()]
    paired = [pairs[name].to_numpy().astype(np.intp)[w > 0] for name in ("cell", "cell_right")]
    ours, theirs = (np.isin(*side, kind="table") for side in zip(cell_of_row, paired, strict=True))
    return _Block(
        records=records["row"].to_numpy().astype(np.intp)[ours],
        p=records["p"].to_numpy()[ours],
        record_cells=cell_of_row[0][ours],
        loans=loans["row"].to_numpy().astype(np.intp)[theirs],
        loan_cells=cell_of_row[1][theirs],
        paired_record_cells=paired[0],
        paired_loan_cells=paired[1],
        w=w[w > 0],
    )


def _agreement(banded: bool) -> pl.Expr:
    """The product of the weights for purpose, occupancy and purchaser."""
    purpose, loan_purpose = pl.col("purpose"), pl.col("loan_purpose")
    purpose_weight = (
        pl.when(purpose == loan_purpose)
        .then(1.0)
        .when((purpose == "purchase") | (loan_purpose == "purchase"))
        .then(0.0)
        .when(purpose == "refinance", not banded)  # which then included cash-out
        .then(1.0)
        .otherwise(_FUZZY)
    )
    owner_weight = (pl.col("owner_occupied") == pl.col("owner")).cast(pl.Float64).fill_null(_FUZZY)
    # A loan that HMDA does not show as sold may have been sold the next year.
    sold_to = (pl.col("purchaser") == pl.col("segment")).cast(pl.Float64).fill_null(_FUZZY)
    purchaser_weight = pl.when(loan_type=CONVENTIONAL).then(sold_to).otherwise(1.0)
    return purpose_weight * owner_weight * purchaser_weight


def record_keys(records: pl.DataFrame, fields: list[str], banded: bool) -> pl.DataFrame:
    """A record has a key for each whole CLTV that a loan file may give its loan.

    Files round CLTV their own way. For a government loan, either side may also count the financed
    fee where the other does not, so FHA's 96.5 is also 98.2. The loan has only one key for its
    CLTV, so that no pair is counted twice.
    """
    cltv = pl.col("cltv").clip(upper_bound=_ABSURD_CLTV)
    with_fee = 1 + pl.col("loan_type").replace_strict(_FINANCED_FEE, default=0.0)
    least, most = (cltv / with_fee).floor(), (cltv * with_fee).ceil()
    keys = {
        "interest_rate": (pl.col("interest_rate") * 100).round(6).floor(),
        "term_months": pl.col("term_months"),
        "cltv": pl.int_ranges(least.cast(pl.Int64), most.cast(pl.Int64) + 1),
        "dti": pl.col("dti"),
    }
    keyed = records.select(
        *_KEPT,
        "p",
        amount=(pl.col("loan_amount") // (10_000 if banded else 1000)).cast(pl.Int64),
        **{name: keys[name] for name in fields},
    )
    return _one_key_each(keyed, fields)


def loan_keys(loans: pl.DataFrame, fields: list[str], banded: bool) -> pl.DataFrame:
    amount, dti = pl.col("loan_amount"), pl.col("dti").floor()
    # HMDA's amounts are bands of $10,000, or before 2018 thousands, to be within $2,000.
    if banded:
        first = last = amount // 10_000
    else:
        first, last = amount // 1000 - 1, (amount / 1000).ceil() + 1
    keys = {
        "interest_rate": (pl.col("interest_rate") * 100).round(6).floor(),
        "term_months": pl.col("term_months"),
        "cltv": (pl.col("cltv") + 0.5).floor(),
        # HMDA cuts a DTI's decimals off, where a loan file may have rounded it up.
        "dti": pl.concat_list(_dti_band(dti), _dti_band(dti - 1)).list.unique(maintain_order=True),
    }
    keyed = loans.select(
        *_KEPT,
        amount=pl.int_ranges(first.cast(pl.Int64), last.cast(pl.Int64) + 1),
        **{name: keys[name] for name in fields},
    )
    return _one_key_each(keyed, fields)


def _one_key_each(rows: pl.DataFrame, fields: list[str]) -> pl.DataFrame:
    for name, dtype in rows.schema.items():
        rows = rows.explode(name) if isinstance(dtype, pl.List) else rows
    return rows.cast(dict.fromkeys(fields, pl.Float64))


def _dti_band(dti: pl.Expr) -> pl.Expr:
    """The lower end of HMDA's band. Only 36 to 49 are given exactly."""
    bands: dict[int, int | pl.Expr] = {20: 0, 30: 20, 36: 30, 50: dti, 61: 50}
    return pl.coalesce(*(pl.when(dti < end).then(low) for end, low in bands.items()), 61)
