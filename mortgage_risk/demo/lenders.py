"""The simulated market's borrowers and made-up lenders. They have no effect on any default."""

from pathlib import Path

import numpy as np
import polars as pl

from mortgage_risk.arrays.seeding import generator
from mortgage_risk.vocabulary.codes import OTHER_SELLERS, SIMULATED_MARK

_TREES = ("Alder", "Birch", "Cedar", "Elm", "Hazel", "Juniper", "Larch", "Maple", "Oak", "Pine")
# Each kind of firm's type, and the code of its regulator in HMDA.
_KINDS = {"Bank": ("bank", 1), "Mortgage": ("nonbank", 7), "Credit Union": ("credit_union", 5)}
_KINDS |= {"Home Loans": ("nonbank", 7)}
_FIRMS = [(f"Simulated {tree} {kind}", *_KINDS[kind]) for kind in _KINDS for tree in _TREES]
_BANKS, _NONBANKS, _CREDIT_UNION = range(4), range(10, 14), 20  # those that sell loans
_NUMBER_OF_FIRM = {name: number for number, (name, _, _) in enumerate(_FIRMS)}
# The firm that reports an application to HMDA, and its regulator.
HMDA_LENDER = pl.col("number") % len(_FIRMS)
HMDA_AGENCY = HMDA_LENDER.replace_strict({n: agency for n, (_, _, agency) in enumerate(_FIRMS)})


def with_parties(loans: pl.DataFrame) -> pl.DataFrame:
    """Add who borrowed and who lent. Nonbanks grow after 2010, and lend to weaker borrowers."""
    random = generator("demo", "parties", loans.height)

    def draws() -> pl.Series:
        return pl.Series(random.random(loans.height))

    recency = ((pl.col("origination_date").dt.year() - 2010) / 10).clip(0, 1)
    size = pl.Series(random.choice(len(_BANKS), loans.height, p=np.array([4, 3, 2, 1]) / 10))
    firm = (
        pl.when(draws() < 0.05)
        .then(_CREDIT_UNION)
        .when(draws() < 0.2 + 0.4 * recency + (720 - pl.col("credit_score")) / 500)
        .then(size + _NONBANKS[0])
        .otherwise(size + _BANKS[0])
    )
    name = firm.replace_strict({number: name for name, number in _NUMBER_OF_FIRM.items()})
    is_home = (pl.col("purpose") == "purchase") & (pl.col("occupancy") == "owner")
    is_pooled = (pl.col("segment") == "enterprise") & (draws() < 0.25)
    return loans.with_columns(
        first_time_buyer=is_home & (draws() < 0.2 + 0.15 * recency + 0.3 * (pl.col("cltv") > 90)),
        borrowers=(1 + (draws() < 0.55).cast(pl.Int32)),
        lender=pl.when(is_pooled).then(pl.lit(OTHER_SELLERS)).otherwise(name),
        servicer=pl.when(draws() < 0.7).then(name).otherwise(pl.lit(_FIRMS[-1][0])),
    )


def issuer_number(name: str) -> pl.Expr:
    """The number by which Ginnie Mae's files give the firm in a column."""
    return pl.col(name).replace_strict(_NUMBER_OF_FIRM, return_dtype=pl.Int32) + 9000


def write_lender_files(raw: Path) -> None:
    """A user's table that names Ginnie Mae's issuers and types the firms, and HMDA's list."""
    firms = pl.DataFrame(_FIRMS, ["lender", "lender_type", "agency_code"], orient="row")
    mark, number = pl.lit(SIMULATED_MARK), pl.int_range(pl.len()).cast(pl.String)
    issuer = pl.format("Ginnie Mae issuer {}", issuer_number("lender"))
    own = firms.select(issuer.alias("lender_as_given"), "lender", "lender_type", note=mark)
    own.write_csv(raw / "lenders.csv")
    listed = firms.select("agency_code", respondent_name="lender", note=mark)
    pl.concat(
        [
            listed.with_columns(activity_year=2007, respondent_id=number),
            listed.with_columns(activity_year=2020, lei="SIMULATED" + number.str.zfill(11)),
        ],
        how="diagonal_relaxed",
    ).write_csv(raw / "hmda_lenders.csv")
