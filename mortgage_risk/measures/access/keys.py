"""The values on which a HMDA record and a loan must agree. Either may have several."""

import polars as pl

# The largest upfront premium or fee since 2018, as a share of the loan that it may be added to.
_FINANCED_FEE = {"fha": 0.0175, "va": 0.036, "rural": 0.01}
_ABSURD_CLTV = 1000  # a lender's slip, such as dollars, must not give a record thousands of keys
_KEPT = ("row", "kind", "key")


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
