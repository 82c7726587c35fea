"""Makes one record of each loan's several, and gives each history to its loan.

`sources.same_loans` says which records are one loan, and which file is the later.
"""

from typing import NamedTuple

import polars as pl

from mortgage_risk.loans.duplicates.merging import (
    LACKED_BY_ALL,
    MERGED_DETAILS,
    with_defaults,
    without_defaults,
)
from mortgage_risk.loans.outcomes import OUTCOMES
from mortgage_risk.sources.monthly_history import MONTHS_SPANNED
from mortgage_risk.sources.same_loans import FEW, IS_JUNIOR, ROUNDING, loan_numbers, may_repeat
from mortgage_risk.sources.shards import PLAIN_ID
from mortgage_risk.sources.tables import DETAILS, FILE_LOANS, KEPT, SERVICING
from mortgage_risk.vocabulary.codes import LOAN_DEFAULTS
from mortgage_risk.vocabulary.layouts import lacked_fields

_ID = ["source", "loan_id"]
_KIND = pl.col("source_kind")
_KINDS = ("market", "book", "sample", "publisher", "tape")  # what a map says comes first
_RATIOS = ("ltv", "cltv", "dti")
_RISK_FACTORS = (
    *("credit_score", "interest_rate", "term_months", "segment", "purpose", "occupancy"),
    *("documentation", "rate_type", "fixed_period_months", "interest_only"),
    *("negative_amortization", "balloon", "prepayment_penalty"),
)


class Versions(NamedTuple):
    """Both frames have a row for each record, in order."""

    records: pl.DataFrame  # the one that stands for a loan has what all its records say together
    # The `counted_row` that stands for its loan, that loan's `source` and distinct `loan_id`, and
    # whether its source gives its id to another loan too: `shares_id`.
    # `conflicts` and `reversals` are those of `_disagreements`.
    loans: pl.DataFrame

    @property
    def is_counted(self) -> pl.Series:
        return self.loans.select(pl.col("counted_row") == pl.int_range(pl.len())).to_series()


def latest_versions(records: pl.DataFrame) -> Versions:
    """`records` are rows of `file_loans`, with their `source` and their `file`.

    That is a number, which is higher for the file whose version is preferred.
    """
    records = records.with_row_index("row")
    loans = records.select(
        *_ID, counted_row="row", shares_id=False, conflicts=False, reversals=False
    )
    if not (repeats := may_repeat(records)).any():
        return Versions(records.drop("row"), loans)
    versions = _preferred_first(_with_file_sizes(records).filter(repeats))
    versions = versions.hstack(loan_numbers(versions))
    named = _with_loans_names(versions)
    stated = without_defaults(
        versions.filter(pl.col("loan").is_duplicated()), [*LOAN_DEFAULTS, "cltv"]
    )
    loans = _replaced(loans.with_row_index("row"), named)
    loans = _replaced(loans.with_row_index("row"), _disagreements(stated))
    return Versions(_replaced(records, _merged(stated)), loans)


def _disagreements(versions: pl.DataFrame) -> pl.DataFrame:
    """Marks one record for each loan of a tape that has `conflicts` or `reversals`.

    A conflict is a risk factor that gave way to another value, with no `as_of` to say that it
    should, and is marked once in each file. A reversal is a default that a later version denies.
    """

    def kept(name: str) -> pl.Expr:
        return pl.col(name).first(ignore_nulls=True).over("loan")

    def once(name: str, *among: str) -> pl.Expr:
        return pl.col(name) & (pl.col(name).cum_sum().over(among) == 1)

    is_older = (pl.col("as_of") < pl.col("as_of").first().over("loan")).fill_null(False)
    differs = pl.any_horizontal(
        *(pl.col(name) != kept(name) for name in _RISK_FACTORS),
        *((pl.col(name) - kept(name)).abs() >= 1 for name in _RATIOS),
    )
    is_denied = pl.any_horizontal(pl.col(name) & ~kept(name) for name in OUTCOMES)
    return (
        versions.remove(_KIND.is_in(["publisher", "sample"]))
        .with_columns(
            conflicts=differs.fill_null(False) & ~is_older,
            reversals=is_denied.fill_null(False) & (is_older | (pl.col("file") != kept("file"))),
        )
        .select("row", once("conflicts", "loan", "file"), once("reversals", "loan"))
    )


def _replaced(rows: pl.DataFrame, others: pl.DataFrame) -> pl.DataFrame:
    """The rows in order, but with the values of the `others` in each `row` that those have."""
    places = (
        rows["row"].clone().scatter(others["row"], others.with_row_index("n", rows.height)["n"])
    )
    return rows.with_columns(
        pl.concat([rows[column.name], column.cast(rows[column.name].dtype)]).gather(places)
        for column in others
        if column.name in rows.columns
    ).drop("row")


def _with_file_sizes(records: pl.DataFrame) -> pl.DataFrame:
    """The size of each record's file, in its quarter and in all. It tells a part from a whole."""
    quarter = pl.col("origination_date").dt.truncate("1q")
    return records.with_columns(
        quarter_size=pl.len().over("file", quarter), file_size=pl.len().over("file")
    )


def _preferred_first(records: pl.DataFrame) -> pl.DataFrame:
    """By `as_of`, if all of an id's records have one, and then by file.

    Within a file the latest is first, then the most complete, then the one with the highest amount.
    The lowest values break ties, and not the rows' order.
    """
    as_of = pl.col("as_of").cast(pl.Int32)
    by_date = [-pl.when(as_of.null_count().over(PLAIN_ID) == 0).then(as_of)]
    lateness = [*(by_date if records["as_of"].count() else ()), -pl.col("file").cast(pl.Int64)]
    fields = [name for name in FILE_LOANS.schema if name not in ("lacks", *DETAILS, *SERVICING)]
    if records.select("file", PLAIN_ID).hash_rows().n_unique() == records.height:
        return records.sort(lateness, maintain_order=True)
    # A column that a file lacks takes a default, so it does not show among the empty cells.
    lacking = {one: len(lacked_fields(one) - {*DETAILS}) for one in records["lacks"].unique()}
    return records.sort(
        *lateness,
        -as_of,
        pl.col("lacks").replace_strict(lacking),
        pl.sum_horizontal(pl.col(fields).is_null()),
        -pl.col("loan_amount"),
        *fields,
        *(name for name in DETAILS if name != KEPT.name),
        *("ending", "current_balance", -pl.col("months_late")),  # as a loan's later rows have them
        nulls_last=True,
        maintain_order=True,
    )


def _with_loans_names(versions: pl.DataFrame) -> pl.DataFrame:
    """A loan keeps its leading zeros. Loans that share an id are numbered, to be told apart.

    A junior lien leaves the id to its first lien.
    """
    ours = versions.filter(pl.col("source") == pl.col("source").first().over("loan"))
    loan_id = pl.col("loan_id")
    names = (
        ours.group_by("loan", maintain_order=True)
        .agg(
            pl.col("source").first(),
            loan_id.get(loan_id.str.len_bytes().arg_max()),
            is_numbered=pl.col("shares_id").any(),
            is_junior=IS_JUNIOR.any(),
            counted_row=pl.col("row").first(),
            made=pl.col("origination_date").min(),
            amount=pl.col("loan_amount").min(),
            state=pl.col("state").min(),
            score=pl.col("credit_score").min(),
        )
        .sort("made", "amount", "state", "score")
        .with_columns(
            loan_id=pl.when("is_numbered")
            .then(pl.format("{} #{}", loan_id, loan_id.cum_count().over(_ID)))
            .when(pl.col("is_junior") & (pl.len().over(_ID) > 1))
            .then(pl.format("{} (junior)", loan_id))
            .otherwise(loan_id)
        )
    )
    return versions.select("row", "loan", "shares_id").join(
        names.select("loan", *_ID, "counted_row"), on="loan"
    )


def _merged(stated: pl.DataFrame) -> pl.DataFrame:
    """Each field is that of the first record to give it, unless another gives it more exactly."""
    fields = [name for name in FILE_LOANS.schema if name not in ("loan_id", "lacks", *DETAILS)]
    rules = {name: pl.col(name).first(ignore_nulls=True) for name in fields}
    rules |= {name: pl.col(name).max() for name in (*OUTCOMES, "observed_through")}
    # A live loan has no `ending`, so these come from one record.
    has_servicing = pl.any_horizontal(pl.col(SERVICING).is_not_null())
    rules |= {name: pl.col(name).filter(has_servicing).first() for name in SERVICING}
    return with_defaults(
        _with_exact_values(_without_balances(_without_outdated_outcomes(stated)))
        .group_by("loan")
        .agg(
            pl.col("row").first(),
            *(rule.alias(name) for name, rule in rules.items() if name != "source_kind"),
            *MERGED_DETAILS,
            LACKED_BY_ALL,
            source_kind=_standing(),
        )
        .with_columns(credit_score=pl.min_horizontal("credit_score", "co_borrower_score"))
    )


def _without_outdated_outcomes(versions: pl.DataFrame) -> pl.DataFrame:
    """A default stands, but an outdated lack of one does not. A month goes with its outcomes."""
    if versions["observed_through"].n_unique() < 2:
        return versions
    through = pl.col("observed_through")
    has_outcome = pl.any_horizontal(pl.col(OUTCOMES).is_not_null())
    versions = versions.with_columns(
        pl.when(has_outcome | ~has_outcome.any().over("loan")).then(through)
    ).with_columns(is_current=(through == through.max().over("loan")).fill_null(True))
    return versions.with_columns(
        pl.when(pl.col("is_current") | pl.col(name)).then(name) for name in OUTCOMES
    )


def _without_balances(versions: pl.DataFrame) -> pl.DataFrame:
    """Where most loans' amounts move they are balances, and the highest is nearest the original.

    That is judged in a source, and among the loans that are in the same first and last file.
    """
    amount, moves = pl.col("loan_amount"), pl.col("moves")
    gap = amount.max() - amount.min()
    is_rounding = (gap < ROUNDING) & (amount % ROUNDING == 0).any()
    are_balances = (moves.sum() > FEW) & (moves.mean() > 0.5)
    originals = (
        versions.group_by("loan")
        .agg(
            pl.col("source").first(),
            first=pl.col("file").min(),
            last=pl.col("file").max(),
            highest=amount.max(),
            moves=pl.when(amount.count() > 1).then((gap >= 1) & ~is_rounding),
        )
        .filter(are_balances.over("source") | are_balances.over("first", "last"))
        .select("loan", "highest")
    )
    return versions.join(originals, on="loan", how="left", maintain_order="left").with_columns(
        loan_amount=pl.coalesce("highest", amount)
    )


def _with_exact_values(versions: pl.DataFrame) -> pl.DataFrame:
    """Where the preferred value is only a rounding of another record's, all take the exact one."""
    day, amount, zip_code = map(pl.col, ("origination_date", "loan_amount", "zip"))

    def first(values: pl.Expr) -> pl.Expr:
        return values.first(ignore_nulls=True).over("loan")

    is_more_exact = {
        "origination_date": (day.dt.month_start() == first(day)) & (day != first(day)),
        "loan_amount": (first(amount) % ROUNDING == 0)
        & (amount - first(amount)).abs().is_between(0, ROUNDING, closed="none"),
        "zip": (zip_code.str.head(3) == first(zip_code)) & (zip_code != first(zip_code)),
    }
    marked = versions.with_columns(
        pl.when(is_so).then(name).alias(f"exact {name}") for name, is_so in is_more_exact.items()
    )
    return marked.with_columns(
        pl.coalesce(first(pl.col(f"exact {name}")), name).alias(name) for name in is_more_exact
    )


def _standing() -> pl.Expr:
    """What the loan stands for: what the largest of its source's files to say anything says."""
    order = [
        pl.col("source") == pl.col("source").first(),
        _KIND.ne_missing("tape"),
        "quarter_size",
        "file_size",
        -_KIND.replace_strict(_KINDS, range(len(_KINDS)), default=len(_KINDS)),
    ]
    return _KIND.sort_by(order, descending=True).first()


def history_owners(histories: pl.DataFrame, versions: Versions) -> pl.DataFrame:
    """For each history, the `source` and `loan_id` of its loan, or nulls if there is none.

    A history has its own source's id, perhaps without leading zeros. One whose id several loans
    share belongs to none, and one whose id two liens share belongs to the first.
    """
    if histories.is_empty():
        return histories.select(_ID)
    owners = (
        versions.records.select(*_ID, is_junior=IS_JUNIOR)
        .hstack(versions.loans.select("shares_id", owner="source", owner_id="loan_id"))
        .sort("is_junior")
        .unique(_ID, keep="first")
        .remove(pl.col("shares_id"))
        .drop("is_junior")
    )
    found = histories.select(_ID).join(owners, on=_ID, how="left", maintain_order="left")
    if found["owner"].has_nulls():
        by_plain_id = owners.with_columns(PLAIN_ID).unique().unique(_ID, keep="none")
        others = histories.select("source", PLAIN_ID).join(
            by_plain_id, on=_ID, how="left", maintain_order="left"
        )
        found = found.with_columns(pl.col(n).fill_null(others[n]) for n in ("owner", "owner_id"))
    return found.select(source="owner", loan_id="owner_id")


def without_superseded(histories: pl.DataFrame) -> pl.DataFrame:
    """Drop each history of which a later file has every month, and so any correction.

    The others are parts of one history, as when a file holds one year, or was cut in two.
    """
    if histories["loan_id"].hash().n_unique() == histories.height:
        return histories
    first, last = pl.col("first_month"), pl.col("last_month")
    lateness = pl.col("file_last_month").cast(pl.Int64) * 2**20 + last.cast(pl.Int64)
    ranked = histories.with_columns(lateness=lateness)
    latest = (
        ranked.filter(pl.col("months") == MONTHS_SPANNED)
        .sort("lateness", "first_month", descending=[True, False])
        .unique("loan_id", keep="first")
        .select("loan_id", start=first, end=last, latest="lateness")
    )
    is_covered = (first >= pl.col("start")) & (last <= pl.col("end"))
    return (
        ranked.join(latest, on="loan_id", how="left", maintain_order="left")
        .remove(is_covered & (pl.col("lateness") < pl.col("latest")))
        .select(histories.columns)
    )
