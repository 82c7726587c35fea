"""Equation A.4: the weight Q of each pair of a HMDA record and a loan, summed for each record.

Pairs are never listed. Both sides are collapsed to cells of equal keys, cells are joined, and
each record takes its cell's sums. So the work grows with the records, even where a whole state's
loans could match one.
"""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import polars as pl

from mortgage_risk.measures.access.places import place_records
from mortgage_risk.vocabulary import CONVENTIONAL, GOVERNMENT, RELIEF

_FUZZY = 0.5  # a match and a non-match are equally likely, as where one side has no value
_FIRST_BANDED_YEAR = 2018
_OPTIONAL = ("interest_rate", "term_months", "cltv", "dti")  # HMDA has these from 2018
# The largest upfront premium or fee since 2018, as a share of the loan that it may be added to.
_FINANCED_FEE = {"fha": 0.0175, "va": 0.036, "rural": 0.01}
_ABSURD_CLTV = 1000  # a lender's slip, such as dollars, must not give a record thousands of keys
_RECORD_KINDS = ["purpose", "owner_occupied", "purchaser"]
_LOAN_KINDS = ["loan_purpose", "owner", "segment"]
# Q is the chance of being in the same place, P, times the agreement of the other fields, W.
_P, _W = pl.col("p"), pl.col("w")


@dataclass(frozen=True)
class _Block:
    """The records and loans that are compared on the same fields, and their cells' pairs."""

    on: list[str]
    records: pl.DataFrame
    loans: pl.DataFrame
    pairs: pl.DataFrame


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
    records, loans = records.with_row_index("record"), loans.with_row_index("loan")
    blocks = list(_blocks(records.filter(~pl.col("junior_lien")), loans, crosswalk, values))
    claims = _claims_on_loans(blocks)
    q = pl.col("q")
    means = _sums_by_record(blocks, claims, values).select(
        "record",
        pl.col(values) / q,
        concentration=pl.col("qq") / q**2,
        uniqueness=pl.col("own") / q,
    )
    matched = records.join(means, on="record", how="left", maintain_order="left")
    return matched.drop("record"), loans["loan"].is_in(claims["loan"].implode())


def _claims_on_loans(blocks: Sequence[_Block]) -> pl.DataFrame:
    """Each matched loan's `claims`: the sum of Q over all the records that it could be."""
    claims = [pl.DataFrame(schema={"loan": pl.UInt32, "claims": pl.Float64})]
    for block in blocks:
        loan_cell = [*block.on, *_LOAN_KINDS]
        sums = block.pairs.group_by(loan_cell, maintain_order=True).agg(claims=(_W * _P).sum())
        claims.append(_joined(block.loans, sums, loan_cell).select("loan", "claims"))
    return pl.concat(claims).group_by("loan").sum()


def _sums_by_record(
    blocks: Sequence[_Block], claims: pl.DataFrame, values: Sequence[str]
) -> pl.DataFrame:
    """Sum over a record's loans: Q (`q`), Q² (`qq`), Q² / claims (`own`), and Q times `values`."""
    names = ["q", "qq", "own", *values]
    record_sums = [pl.DataFrame(schema={"record": pl.UInt32, **dict.fromkeys(names, pl.Float64)})]
    for block in blocks:
        record_cell, loan_cell = [*block.on, *_RECORD_KINDS], [*block.on, *_LOAN_KINDS]
        loan_sums = (
            _joined(block.loans, claims, ["loan"])
            .group_by(loan_cell, maintain_order=True)
            .agg(pl.len(), pl.col(values).sum(), free=(1 / pl.col("claims")).sum())
        )
        cell_sums = (
            _joined(block.pairs.drop("p"), loan_sums, loan_cell)
            .group_by(record_cell, maintain_order=True)
            .agg(
                (pl.col(values) * _W).sum(),
                q=(_W * pl.col("len")).sum(),
                qq=(_W**2 * pl.col("len")).sum(),
                own=(_W**2 * pl.col("free")).sum(),
            )
        )
        weighted = (pl.col(name) * (_P**2 if name in ("qq", "own") else _P) for name in names)
        records = _joined(block.records, cell_sums, record_cell)
        record_sums.append(records.select("record", *weighted))
    return pl.concat(record_sums).group_by("record").sum()


def _joined(left: pl.DataFrame, right: pl.DataFrame, on: list[str]) -> pl.DataFrame:
    return left.join(right, on=on, nulls_equal=True, maintain_order="left_right")


def _blocks(
    records: pl.DataFrame,
    loans: pl.DataFrame,
    crosswalk: pl.DataFrame | None,
    values: Sequence[str],
) -> Iterator[_Block]:
    if records.is_empty():
        return
    banded = records["year"][0] >= _FIRST_BANDED_YEAR
    optional = _OPTIONAL if banded else ()
    has_fields = [pl.col(name).is_not_null().alias(f"has_{name}") for name in optional]
    record_groups = records.drop_nulls(["loan_amount", "loan_type"]).group_by(
        *has_fields, "year", maintain_order=True
    )
    loan_groups = loans.drop_nulls("loan_amount").group_by(
        *has_fields, "level", maintain_order=True
    )
    for (*loan_has, level), some_loans in loan_groups:
        for (*record_has, _), some_records in record_groups:
            fields = [
                name
                for name, in_loans, in_records in zip(optional, loan_has, record_has, strict=True)
                if in_loans and in_records
            ]
            on = ["state", "place", "loan_type", "amount", *fields]
            placed_records = place_records(some_records, level, crosswalk)
            record_keys = _record_keys(placed_records, fields, banded)
            loan_keys = _loan_keys(some_loans, fields, banded, values)
            pairs = (
                record_keys.group_by(*on, *_RECORD_KINDS, maintain_order=True)
                .agg(_P.sum())
                .join(
                    loan_keys.select(*on, *_LOAN_KINDS).unique(maintain_order=True),
                    on=on,
                    maintain_order="left_right",
                )
                .with_columns(w=_agreement(banded) * _FUZZY ** (len(optional) - len(fields)))
                .filter(_W > 0)
            )
            yield _Block(on=on, records=record_keys, loans=loan_keys, pairs=pairs)


def _record_keys(records: pl.DataFrame, fields: list[str], banded: bool) -> pl.DataFrame:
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
        "record",
        "state",
        "place",
        "loan_type",
        "p",
        *_RECORD_KINDS,
        amount=(pl.col("loan_amount") // (10_000 if banded else 1000)).cast(pl.Int64),
        **{name: keys[name] for name in fields},
    )
    return _one_key_each(keyed, fields)


def _loan_keys(
    loans: pl.DataFrame, fields: list[str], banded: bool, values: Sequence[str]
) -> pl.DataFrame:
    amount, segment, dti = pl.col("loan_amount"), pl.col("segment"), pl.col("dti").floor()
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
        "loan",
        "state",
        "place",
        segment,
        *values,
        loan_purpose=pl.col("purpose").replace(RELIEF, "refinance"),
        owner=pl.col("occupancy") == "owner",
        loan_type=pl.when(segment.is_in(GOVERNMENT)).then(segment).otherwise(pl.lit(CONVENTIONAL)),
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
