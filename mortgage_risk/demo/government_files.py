"""Simulated files of Ginnie Mae and HMDA, with positions written out apart from the readers'."""

from collections.abc import Mapping
from pathlib import Path

import polars as pl

from mortgage_risk.arrays.seeding import generator
from mortgage_risk.demo.consumers import RACE_CODES, applicants, crosswalk, with_tracts
from mortgage_risk.demo.economy import FIPS_OF_STATE
from mortgage_risk.demo.lenders import HMDA_AGENCY, HMDA_LENDER, issuer_number
from mortgage_risk.demo.volumes import HMDA_YEARS, RECENT_HMDA_YEARS
from mortgage_risk.vocabulary.codes import GOVERNMENT, SIMULATED_MARK

FIRST_GINNIE_YEAR = 2014
_TITLE = f"SIMULATED DATA ({SIMULATED_MARK})"
_YEAR = pl.col("origination_date").dt.year()
_HMDA_MAP = "# SIMULATED DATA. The register is small because the market is.\nwhole_market = true\n"

_MAP = """\
# SIMULATED DATA. It has every simulated loan of the year, and those are a sample of the market.
whole_market = true
"""
_DENIED = 3


def with_ginnie_ids(loans: pl.DataFrame) -> pl.DataFrame:
    pool = pl.format("SM{}", _YEAR)
    return loans.with_columns(
        source=pl.lit("ginnie_mae"), loan_id=pl.format("{}-{}", pool, _digits("number", 10))
    )


def write_ginnie_files(loans: pl.DataFrame, raw: Path) -> None:
    """A file for each January, with the last year's pool and, again, the year before's."""
    folder = raw / "ginnie_mae"
    folder.mkdir()
    for year in loans.select(_YEAR.unique()).to_series():
        month, name = f"{year + 1}01", f"GNMA_MBS_LL_MON_{year + 1}01"
        lines, pools = (
            [f"H{name}001N{month}{year + 1}0205"],
            loans.filter(_YEAR.is_between(year - 1, year)),
        )
        for (made,), pool in pools.sort("number").group_by(_YEAR, maintain_order=True):
            header = f"{'0' * 9}SM{made}MSF{made}12010001{month}"
            lines += [f"P{header}", *_ginnie_records(pool, month), f"T{header}{pool.height:07}"]
        count = (len(lines) - 1 - pools.height) // 2
        lines.append(f"Z{name}001{count:07}{pools.height:09}{len(lines) + 1:09}{month}")
        (folder / f"{name}_001.txt").write_text("\n".join([_TITLE, *lines, ""]), encoding="utf-8")


def write_register(loans: pl.DataFrame, year: int, raw: Path) -> None:
    """One year's HMDA register of the `loans`, as a CSV file."""
    file = raw / f"lar_{year}.csv"
    file.write_text(f"{_TITLE}\n{_applications(loans, year).write_csv()}", encoding="utf-8")
    file.with_suffix(".map.toml").write_text(_HMDA_MAP, encoding="utf-8")


def write_hmda_files(loans: pl.DataFrame, raw: Path) -> None:
    """Nearly every loan of the HMDA years, whether or not a loan file has it, and some denials."""
    folder = raw / "hmda"
    folder.mkdir()
    early, late = HMDA_YEARS
    write_register(loans.filter(late == _YEAR), late, folder)
    first = _applications(loans.filter(early == _YEAR), early)
    spans = {
        **{1: "as_of_year", 5: "respondent_id", 15: "agency_code", 16: "loan_type"},
        **{17: "loan_purpose", 18: "owner_occupancy", 19: "loan_amount_000s", 24: "action_taken"},
        **{25: "msamd", 30: "state_code", 48: "purchaser_type", 53: "property_type"},
        **{55: "applicant_ethnicity", 57: "applicant_race_1", 73: "lien_status"},
        **{32: "county_code", 35: "census_tract_number", 44: "applicant_income_000s"},
        74: "sequence_number",
    }
    archived = _fixed_width(first, 80, {at: pl.col(name) for at, name in spans.items()})
    file = folder / f"lar_{early}.dat"
    file.write_text("\n".join([_TITLE, *archived, ""]), encoding="utf-8")
    file.with_suffix(".map.toml").write_text(_HMDA_MAP, encoding="utf-8")

    for year in RECENT_HMDA_YEARS:
        write_recent_register(loans.filter(year == _YEAR), year, folder)

    overlaps = crosswalk(loans.filter(_YEAR.is_in([*HMDA_YEARS, *RECENT_HMDA_YEARS]))).with_columns(
        TRACT=pl.col("state").replace(FIPS_OF_STATE) + "001" + _digits("tract", 6),
        ZIP=_digits("zip", 5),
    )
    for side, order in (("tract", ["TRACT", "ZIP"]), ("zip", ["ZIP", "TRACT"])):
        ratio = pl.col(f"of_{side}")
        whole = overlaps.filter(ratio.sum().over(order[0]) == 1).select(*order, RES_RATIO=ratio)
        (folder / f"{'_'.join(order)}.csv").write_text(
            f"{_TITLE}\n{whole.write_csv()}", encoding="utf-8"
        )


def _digits(value: pl.Expr | str, width: int, times: int = 1) -> pl.Expr:
    number = pl.col(value) if isinstance(value, str) else value
    return (number * times).round().cast(pl.Int64).cast(pl.String).str.zfill(width)


def _fixed_width(rows: pl.DataFrame, length: int, fields: Mapping[int, pl.Expr]) -> pl.Series:
    starts = sorted(fields)
    padded = (
        fields[start].cast(pl.String).fill_null("").str.pad_end(end - start)
        for start, end in zip(starts, [*starts[1:], length + 1], strict=True)
    )
    return rows.select(pl.concat_str(padded)).to_series()


def _ginnie_records(loans: pl.DataFrame, month: str) -> pl.Series:
    made = pl.col("origination_date").dt
    fields = {
        **{1: pl.lit("L"), 2: pl.col("loan_id").str.replace("-", "")},
        22: pl.col("segment").replace({"fha": "F", "va": "V", "rural": "R"}),
        23: pl.col("purpose").replace({"purchase": "1", "refinance": "21", "cash_out": "22"}),
        **{25: made.offset_by("2mo").dt.strftime("%Y%m%d"), 41: _digits("interest_rate", 5, 1000)},
        **{46: _digits("loan_amount", 11, 100), 79: _digits("term_months", 3), 88: pl.lit("0")},
        90: pl.when(rate_type="adjustable").then(pl.lit("2000")),
        **{
            94: _digits("ltv", 5, 100),
            104: _digits("dti", 5, 100),
            109: _digits("credit_score", 3),
        },
        **{126: pl.col("units"), 127: pl.col("state"), 135: pl.lit("N"), 137: pl.lit(month)},
        **{18: issuer_number("lender"), 124: pl.col("borrowers")},
        125: pl.when("first_time_buyer").then(pl.lit("Y")).otherwise(pl.lit("N")),
        143: made.strftime("%Y%m%d"),
    }
    return _fixed_width(loans, 192, fields)


def _applications(loans: pl.DataFrame, year: int) -> pl.DataFrame:
    random = generator("demo", "hmda", year, loans.height)

    def draws(rows: pl.DataFrame) -> pl.Series:
        return pl.Series(random.random(rows.height))

    segment = pl.col("segment")
    reported = loans.filter(
        draws(loans) < pl.when(segment.is_in(GOVERNMENT)).then(0.98).otherwise(0.9)
    )
    rows = with_tracts(applicants(reported, random), random)
    # A sale shows only if it is made within the year.
    sold = (pl.col("action") == 1) & (draws(rows) < 0.9)
    return rows.select(
        as_of_year=year,
        respondent_id=_digits(HMDA_LENDER, 10),
        agency_code=HMDA_AGENCY,
        loan_type=segment.replace_strict({"fha": 2, "va": 3, "rural": 4}, default=1),
        property_type=1,
        loan_purpose=pl.when(purpose="purchase").then(1).otherwise(3),
        owner_occupancy=pl.when(occupancy="owner").then(1).otherwise(2),
        loan_amount_000s=_digits(pl.col("loan_amount") / 1000, 5),
        action_taken="action",
        msamd=pl.col("msa").fill_null("NA"),
        state_code=pl.col("state").replace(FIPS_OF_STATE),
        county_code=pl.lit("001"),
        census_tract_number=pl.format(
            "{}.{}", _digits(pl.col("tract") // 100, 4), _digits(pl.col("tract") % 100, 2)
        ),
        applicant_income_000s=_digits(
            (pl.col("loan_amount") / 4000 * (0.7 + 0.6 * draws(rows))).clip(1, 9999), 4
        ),
        applicant_ethnicity=pl.when(race="hispanic").then(1).otherwise(2),
        applicant_race_1=pl.col("race").replace_strict(RACE_CODES),
        purchaser_type=pl.when(sold)
        .then(segment.replace_strict({"enterprise": 1, "pls": 5}, default=0))
        .otherwise(0),
        lien_status=1,
        sequence_number=_digits(pl.int_range(pl.len()) % 10**7, 7),
    )


def write_recent_register(loans: pl.DataFrame, year: int, folder: Path) -> None:
    file = folder / f"lar_{year}.csv"
    register(loans, year).write_csv(file)
    file.with_suffix(".map.toml").write_text(_MAP, encoding="utf-8")


def register(loans: pl.DataFrame, year: int) -> pl.DataFrame:
    """The `loans`, and the applications like them that were denied or withdrawn."""
    random = generator("demo", "hmda", year, loans.height)
    rows = with_tracts(applicants(loans, random), random)
    segment, dti, is_made = pl.col("segment"), pl.col("dti").cast(pl.Int32), pl.col("action") == 1
    county = pl.col("state").replace(FIPS_OF_STATE) + "001"
    dti_bands = {20: "<20%", 30: "20%-<30%", 36: "30%-<36%", 50: None, 61: "50%-60%", 999: ">60%"}
    reasons = {1: dti > 43, 3: pl.col("credit_score") <= 660, 4: pl.col("cltv") > 95}
    return rows.select(
        pl.lit(1).alias(SIMULATED_MARK),
        activity_year=year,
        lei=pl.format("SIMULATED{}", HMDA_LENDER.cast(pl.String).str.zfill(11)),
        derived_msa_md=pl.col("msa").fill_null("99999"),
        state_code="state",
        county_code=county,
        census_tract=county + pl.col("tract").cast(pl.String).str.zfill(6),
        action_taken="action",
        purchaser_type=pl.when(is_made, segment="enterprise").then(1).otherwise(0),
        loan_type=segment.replace_strict({"fha": 2, "va": 3, "rural": 4}, default=1),
        loan_purpose=pl.col("purpose").replace_strict(
            {"purchase": 1, "refinance": 31, "cash_out": 32}
        ),
        lien_status=1,
        reverse_mortgage=2,
        open_end_line_of_credit=2,
        loan_amount=pl.col("loan_amount") // 10_000 * 10_000 + 5000,
        combined_loan_to_value_ratio="cltv",
        interest_rate=pl.when(is_made).then("interest_rate"),
        loan_term="term_months",
        prepayment_penalty_term=pl.when("prepayment_penalty").then(36),
        intro_rate_period=pl.col("fixed_period_months").cast(pl.Int32),
        negative_amortization=2 - pl.col("negative_amortization").cast(pl.Int8),
        interest_only_payment=2 - pl.col("interest_only").cast(pl.Int8),
        balloon_payment=2 - pl.col("balloon").cast(pl.Int8),
        occupancy_type=pl.col("occupancy").replace_strict(
            {"owner": 1, "second_home": 2, "investor": 3}
        ),
        total_units="units",
        income=(pl.col("loan_amount") / 4000).round(),
        debt_to_income_ratio=pl.coalesce(
            pl.when(dti < end).then(pl.lit(band) if band else dti.cast(pl.String))
            for end, band in dti_bands.items()
        ),
        applicant_ethnicity_1=pl.when(race="hispanic").then(1).otherwise(2),
        applicant_race_1=pl.col("race").replace_strict(RACE_CODES),
        denial_reason_1=pl.when(action=_DENIED)
        .then(pl.coalesce(*(pl.when(applies).then(code) for code, applies in reasons.items()), 9))
        .otherwise(10),
        tract_to_msa_income_percentage="tract_income",
    )
