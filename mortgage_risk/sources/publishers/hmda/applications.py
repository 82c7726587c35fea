"""HMDA's codes, which changed in 2004 and 2018, turned into the one table of applications."""

from collections.abc import Collection, Mapping, Sequence

import polars as pl

from mortgage_risk.errors import InputError
from mortgage_risk.sources import notices
from mortgage_risk.sources.publishers.hmda.codes import (
    DENIALS,
    ETHNICITIES,
    HISPANIC_RACE,
    JOINT_ETHNICITY,
    RACES,
)
from mortgage_risk.sources.reader_types import InputTable
from mortgage_risk.sources.tables import FILE_APPLICATIONS
from mortgage_risk.vocabulary.codes import CONVENTIONAL, DENIAL_REASONS
from mortgage_risk.vocabulary.layouts import stored_lacks

_LOAN_TYPES = {1: CONVENTIONAL, 2: "fha", 3: "va", 4: "rural"}
_PURPOSES = {
    **{1: "purchase", 2: "improvement", 3: "refinance", 31: "refinance", 32: "cash_out"},
    **{4: "other", 5: "other"},  # until 2003, 4 was a multifamily loan
}
_RACE_UNTIL_2003 = {
    **{1: "other", 2: "asian", 3: "black", 4: "hispanic", 5: "white", 6: "other"},
    HISPANIC_RACE: "hispanic",
}
# What a register has from each year on, by its usual name, and the fields that can give it.
_EXPECTED = {
    "lender": (1990, {"lender"}),
    "state": (1990, {"state"}),
    "county": (1990, {"county"}),
    "race": (1990, {"race_1"}),
    "purchaser_type": (1990, {"purchaser"}),
    "ethnicity": (2004, {"ethnicity_1"}),
    "lien_status": (2004, {"lien"}),
    "property_type": (2004, {"property", "units"}),
    "reverse_mortgage": (2018, {"reverse"}),
    "open_end_line_of_credit": (2018, {"open_end"}),
}
# Without these, a count of the market would take in loans of other kinds or holders.
_FOR_TOTALS = ("purchaser_type", "lien_status")
# These tell apart kinds that are few among the first liens that buy or refinance a home.
_RARE_KINDS = {
    "property_type": "multifamily loans",
    "reverse_mortgage": "reverse mortgages",
    "open_end_line_of_credit": "open-end lines",
}
_LIKELY_MEDIAN_AMOUNT = (1000, 10_000_000)
_ENOUGH_FOR_MEDIAN = 20

_YEAR = pl.col("year")
LOAN_TYPE = pl.col("loan_type").replace_strict(_LOAN_TYPES, default=None, return_dtype=pl.String)
PURPOSE = pl.col("purpose").replace_strict(_PURPOSES, default=None, return_dtype=pl.String)
PURCHASER = (
    pl.when(pl.col("purchaser").is_in([1, 3]))
    .then(pl.lit("enterprise"))
    .when(pl.col("purchaser") == 5, _YEAR >= 2004)  # before then, 5 was a commercial bank
    .then(pl.lit("pls"))
)
MSA = pl.when(_YEAR >= 2004, pl.col("msa").is_between(10_000, 99_998)).then(
    pl.col("msa").cast(pl.String)
)
IS_MULTIFAMILY = pl.any_horizontal(
    pl.col("property") == 3, pl.col("units") > 4, (_YEAR < 2018) & (pl.col("purpose") == 4)
)


def applications(fields: pl.DataFrame) -> pl.DataFrame:
    """A national year has 27 million rows, so its text is held as categories."""
    other_kind = IS_MULTIFAMILY | (pl.col("reverse") == 1) | (pl.col("open_end") == 1)
    return fields.select(
        *("year", "lender", "agency", "state", "tract"),
        *("loan_amount", "income", "interest_rate", "term_months", "cltv"),
        county=(pl.col("county") % 1000).cast(pl.String).str.zfill(3),
        msa=MSA,
        action=pl.col("action").cast(pl.Int8),
        loan_type=LOAN_TYPE,
        purpose=PURPOSE,
        purchaser=PURCHASER,
        race=pl.when(_YEAR < 2004).then(named("race_1", _RACE_UNTIL_2003)).otherwise(_race()),
        sex=named("sex", {1: "male", 2: "female"}),
        dti=_dti_band(),
        tract_income=pl.col("tract_income").floor().cast(pl.Int16, strict=False),
        fixed_period_months=pl.col("fixed_period_months").cast(pl.Int16, strict=False),
        risky_feature=_risky_feature(),
        denial_reasons=_denial_reasons(),
        owner_occupied=pl.col("occupancy") == 1,
        junior_lien=pl.col("lien").is_in([2, 3]).fill_null(False),
        home_loan=~other_kind.fill_null(False),
    ).cast({pl.String: pl.Categorical})


def as_applications(
    file: InputTable,
    parts: Sequence[pl.DataFrame],
    filled: Collection[str],
    whole_market: bool | None,
) -> pl.DataFrame:
    """Join a file's `applications`, and withhold what its absent fields would make wrong."""
    if not any(part.height for part in parts):
        return FILE_APPLICATIONS.empty()
    records = pl.concat(parts, rechunk=False)
    _check_amounts(file, records)
    _check_incomes(file, records)
    last_year = records.select(_YEAR.max()).item()
    lacks = [
        name
        for name, (since, fields) in _EXPECTED.items()
        if last_year >= since and fields.isdisjoint(filled)
    ]
    if lacks:
        file.note(
            notices.FIELDS_ABSENT(fields=(name.replace("county", "county code") for name in lacks))
        )
    if "race" in lacks or "ethnicity" in lacks:
        # Without ethnicity, most Hispanic applicants would count as white.
        file.note(notices.NO_RACES())
        records = records.with_columns(race=pl.lit(None, pl.Categorical))
    if "purchaser_type" in lacks:
        file.note(notices.NO_PURCHASERS())
    if unseen := [kind for name, kind in _RARE_KINDS.items() if name in lacks]:
        file.note(notices.RARE_KINDS_COUNTED(kinds=unseen))
    if needed := [name for name in lacks if name in _FOR_TOTALS]:
        if whole_market:
            file.note(notices.TOTAL_LACKS_FIELDS(map=file.map_name, fields=needed))
        else:
            file.note(notices.NO_MARKET_TOTAL(fields=needed))
            whole_market = False
    return records.with_columns(
        whole_market=pl.lit(whole_market, pl.Boolean),
        lacks=pl.lit(stored_lacks(lacks), pl.Categorical),
    )


def named(name: str, words: Mapping[int, str]) -> pl.Expr:
    return pl.col(name).replace_strict(words, default=None, return_dtype=pl.String)


def _check_amounts(file: InputTable, records: pl.DataFrame) -> None:
    """Someone who joined the eras may have changed the unit of one of them."""
    amount = pl.col("loan_amount")
    malformed_rows = (
        records.lazy()
        .filter("home_loan")
        .group_by("year")
        .agg(amount.median(), count=amount.count())
        .filter(pl.col("count") >= _ENOUGH_FOR_MEDIAN, ~amount.is_between(*_LIKELY_MEDIAN_AMOUNT))
        .sort("year")
        .collect()
    )
    if malformed_rows.height:
        year, median, _ = malformed_rows.row(0)
        factor = 1000 if median < _LIKELY_MEDIAN_AMOUNT[0] else 0.001
        raise InputError(
            f"{file.grid.path}: its median loan of {year} would be ${median:,.0f}. HMDA's amounts "
            "are in thousands until 2017, and then in dollars. If these are not, put "
            f"loan_amount = {factor} under [scale] in {file.own_map_name}."
        )


def _check_incomes(file: InputTable, records: pl.DataFrame) -> None:
    median = records.select(pl.col("income").median()).item()
    if records["income"].count() >= _ENOUGH_FOR_MEDIAN and median > _LIKELY_MEDIAN_AMOUNT[1]:
        raise InputError(
            f"{file.grid.path}: its median income would be ${median:,.0f}. HMDA's incomes are in "
            f"thousands. If these are dollars, put income = 0.001 under [scale] in "
            f"{file.own_map_name}."
        )


def _risky_feature() -> pl.Expr:
    """Null unless all four are known: otherwise only a yes would count, and shares be too high."""
    flags = (pl.col(name) == 1 for name in ("balloon", "interest_only", "negative_amortization"))
    return sum(flags, (pl.col("penalty_months") > 0).cast(pl.Int8)) > 0


def _denial_reasons() -> pl.Expr:
    bits = {code: 1 << (code - 1) for code in range(1, len(DENIAL_REASONS) + 1)}
    first, *others = (
        pl.col(name).replace_strict(bits, default=0, return_dtype=pl.Int16) for name in DENIALS
    )
    return first.or_(*others)


def _dti_band() -> pl.Expr:
    """The lower end of the band in which HMDA publishes a ratio. Only 36 to 49 are exact."""
    dti = pl.col("dti").floor()
    bands: dict[float, int | pl.Expr] = {20: 0, 30: 20, 36: 30, 50: dti, 61: 50, float("inf"): 61}
    return pl.coalesce(pl.when(dti < end).then(low) for end, low in bands.items()).cast(pl.Int32)


def _race() -> pl.Expr:
    """The first of these in any of the applicant's fields (Li et al. 2014, note 19)."""

    def has(fields: Sequence[str], *codes: int) -> pl.Expr:
        return pl.any_horizontal(pl.col(fields).is_in(codes))

    return (
        pl.when(has(RACES, 3))
        .then(pl.lit("black"))
        .when(has(ETHNICITIES, 1, *range(11, 15)) | has(RACES, HISPANIC_RACE))
        .then(pl.lit("hispanic"))
        .when(has(ETHNICITIES, JOINT_ETHNICITY))
        .then(None)
        .when(has(RACES, 2, *range(21, 28)))
        .then(pl.lit("asian"))
        .when(has(RACES, 1, 4, *range(41, 45)))
        .then(pl.lit("other"))
        .when(has(RACES, 5))
        .then(pl.lit("white"))
    )
