"""What HMDA alone says, counted by hand."""

import csv
from collections import Counter

import polars as pl
import pytest
from made_up import ANY_SIZE, build, line, table_in

from mortgage_risk.evidence.settings import EvidenceSettings
from mortgage_risk.measures.access.breakdowns import breakdowns
from mortgage_risk.measures.access.scope import Register
from mortgage_risk.measures.access.settings import AccessSettings
from mortgage_risk.sources.tables import FILE_APPLICATIONS

PLAIN = {
    **{"activity_year": "2023", "lei": "LENDER", "state_code": "VT", "action_taken": "1"},
    **{"loan_type": "1", "loan_purpose": "1", "loan_amount": "205000", "lien_status": "1"},
    **{"purchaser_type": "1", "loan_to_value_ratio": "80.0", "debt_to_income_ratio": "36"},
    **{"intro_rate_period": "NA", "prepayment_penalty_term": "NA", "balloon_payment": "2"},
    **{"interest_only_payment": "2", "negative_amortization": "2", "denial_reason-1": "10"},
    **{"denial_reason-2": "", "tract_to_msa_income_percentage": "100.5"},
}
EXEMPT = {
    **dict.fromkeys(("balloon_payment", "interest_only_payment", "negative_amortization"), "1111"),
    **dict.fromkeys(("intro_rate_period", "prepayment_penalty_term"), "Exempt"),
    **dict.fromkeys(("loan_to_value_ratio", "debt_to_income_ratio"), "Exempt"),
    "denial_reason-1": "1111",
}
DENIED = {"action_taken": "3", "purchaser_type": "0", "debt_to_income_ratio": ">60%"}
RECORDS = pl.DataFrame(
    PLAIN | changes
    for changes in (
        {},
        {"intro_rate_period": "60", "debt_to_income_ratio": "43", "loan_to_value_ratio": "95.0"},
        {"intro_rate_period": "36", "debt_to_income_ratio": "44", "loan_to_value_ratio": "95.1"},
        EXEMPT,
        {"purchaser_type": "0", "balloon_payment": "1", "tract_to_msa_income_percentage": "0"},
        {"purchaser_type": "0", "prepayment_penalty_term": "36", "lien_status": "2"},
        {"loan_type": "2", "debt_to_income_ratio": "50%-60%", "state_code": "NH"},
        DENIED | {"denial_reason-1": "1", "denial_reason-2": "3", "loan_amount": "95000"},
        DENIED | {"denial_reason-1": "3", "tract_to_msa_income_percentage": "79.99"},
        DENIED | EXEMPT,
        {"action_taken": "4", "debt_to_income_ratio": "NA"},
        {"action_taken": "6"},
    )
)
OVERALL = "channel = 'all' AND purpose = 'purchase'"


@pytest.fixture(scope="module")
def published(tmp_path_factory):
    return build(tmp_path_factory.mktemp("hmda"), {"lar.csv": RECORDS}, ANY_SIZE, report=True)


@pytest.mark.parametrize(
    ("factor", "expected"),
    [
        (
            "dti",
            [
                ("36-43", 4, 0),
                ("44-49", 1, 0),
                ("50-60", 1, 0),
                (">60", 2, 2),
                ("not reported", 2, 1),
            ],
        ),
        ("cltv", [("60-80", 6, 2), ("90-95", 1, 0), ("95-100", 1, 0), ("not reported", 2, 1)]),
        ("loan_amount", [("<100k", 1, 1), ("200-300k", 9, 2)]),
        ("tract_income", [("moderate", 1, 1), ("middle", 8, 2), ("not reported", 1, 0)]),
        ("state", [("NH", 1, 0), ("VT", 9, 3)]),
    ],
)
def test_denials_by_each_factor(published, factor, expected):
    found = published.rows(
        f"SELECT band, applications, denied FROM denials_by_factor WHERE {OVERALL} "
        f"AND factor = '{factor}' ORDER BY band_order, band"
    )
    assert found == expected


def test_a_reasons_share_is_of_the_denials_that_give_any(published):
    found = published.rows(
        f"SELECT reason, denied, share FROM denial_reasons WHERE {OVERALL} AND citing > 0"
    )
    assert sorted(found) == [("credit_history", 3, 1.0), ("dti", 3, 0.5)]


def test_risk_shares_leave_out_junior_liens_and_exempt_lenders(published):
    found = published.rows(
        "SELECT channel, feature, loans, reported, with_feature FROM hmda_risk_shares "
        "WHERE with_feature > 0 AND channel <> 'all'"
    )
    assert sorted(found) == [
        ("conventional", "high_cltv", 5, 4, 1),
        ("conventional", "high_dti", 5, 4, 1),
        ("conventional", "risky_product", 5, 4, 2),
        ("fvr", "high_dti", 1, 1, 1),
        ("gse", "high_cltv", 4, 3, 1),
        ("gse", "high_dti", 4, 3, 1),
        ("gse", "risky_product", 4, 3, 1),
        ("pp", "risky_product", 1, 1, 1),
    ]


def test_its_report_leads_with_denials(published):
    page = (published.root / "report.html").read_text("utf-8")
    assert '<b class="figure">30.0%</b>' in page
    assert page.index("The reasons that lenders gave") < page.index('<section id="more">')


def test_a_file_that_lacks_columns_claims_nothing_of_them(tmp_path):
    absent = (
        "balloon_payment",
        "denial_reason-1",
        "denial_reason-2",
        "purchaser_type",
        "debt_to_income_ratio",
    )
    tables = "denial_reasons denials_by_factor hmda_risk_shares"
    file = build(tmp_path, {"lar.csv": RECORDS.drop(absent)}, ANY_SIZE, only=tables)
    assert file.one("SELECT count(share), count(withheld) > 0 FROM denial_reasons") == (0, True)
    assert ("dti",) not in file.rows("SELECT DISTINCT factor FROM denials_by_factor")
    assert file.rows("SELECT DISTINCT feature FROM hmda_risk_shares WHERE share IS NOT NULL") == [
        ("high_cltv",)
    ]
    assert file.one("SELECT count(*) FROM hmda_risk_shares WHERE channel IN ('gse', 'pp')") == 0


def test_an_odd_column_that_only_the_breakdowns_need_stops_nothing(tmp_path):
    odd = RECORDS.with_columns(
        pl.lit("see notes").alias("denial_reason-1"), balloon_payment=pl.lit("maybe")
    )
    records = table_in(tmp_path, odd.write_csv(), FILE_APPLICATIONS)
    assert (records.height, records["risky_feature"].count()) == (12, 0)


def test_the_modified_register_has_them_by_position(tmp_path):
    fields = {1: 2023, 2: "A" * 20, 3: 1, 4: 1, 8: 205000, 9: 3, 10: "VT", 52: 1, 55: 4}
    fields |= {62: "NA", 66: 36, 67: 2, 68: 1, 69: 2}
    record = table_in(tmp_path, line(85, fields) * 3, FILE_APPLICATIONS, "lar.txt").head(1)
    assert record.select("denial_reasons", "fixed_period_months", "risky_feature").row(0) == (
        0b1001,
        36,
        True,
    )


def test_a_real_lenders_register(real, real_market):
    with (real / "market/hmda/travis_cu_2024_hmda.csv").open() as file:
        rows = [row for row in csv.DictReader(file) if row["action_taken"] in "12378"]
    denied = [row for row in rows if row["action_taken"] in "37"]
    where = "year = 2024 AND channel = 'all' AND purpose = 'all'"
    highest = real_market.one(
        f"SELECT applications, denied FROM denials_by_factor WHERE {where} AND factor = 'dti' "
        "AND band = '>60'"
    )
    assert highest == tuple(
        sum(row["debt_to_income_ratio"] == ">60%" for row in some) for some in (rows, denied)
    )
    cited = Counter(row[f"denial_reason-{n}"] for row in denied for n in range(1, 5))
    found = dict(real_market.rows(f"SELECT reason, citing FROM denial_reasons WHERE {where}"))
    assert (found["dti"], found["credit_history"], found["other"]) == (
        cited["1"],
        cited["3"],
        cited["9"],
    )


def test_each_of_hmdas_dti_ranges_falls_in_the_band_of_its_name(tmp_path):
    ranges = ["<20%", "20%-<30%", "30%-<36%", "36", "43", "44", "49", "50%-60%", ">60%"]
    file = pl.DataFrame(PLAIN | {"debt_to_income_ratio": dti} for dti in ranges).write_csv()
    records = table_in(tmp_path, file, FILE_APPLICATIONS).lazy()
    register = Register(2023, ["VT"], {})
    by_factor, *_ = breakdowns(records, register, 60, AccessSettings(), EvidenceSettings())
    found = by_factor.frame.filter(factor="dti", channel="all", purpose="all").sort("band_order")
    assert found.select("band", "applications").rows() == [
        *(("<20", 1), ("20-29", 1), ("30-35", 1), ("36-43", 2)),
        *(("44-49", 2), ("50-60", 1), (">60", 1)),
    ]
