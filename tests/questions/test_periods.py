import numpy as np
import polars as pl
import pytest
from click.testing import CliRunner
from made_up import FEW_TREES, build, random_tape, write

from mortgage_risk import api
from mortgage_risk.cli import main
from mortgage_risk.measures.changes.decomposition import FACTORS, split_change


def cells(*rows):
    """From a credit score's level, a CLTV's, a weight and a rate."""
    frame = pl.DataFrame(rows, ["credit_score", "cltv", "weight", "rate"], orient="row")
    constant = dict.fromkeys(FACTORS[2:], pl.lit("same"))
    return frame.with_columns(**constant, weighted_risk=pl.col("weight") * pl.col("rate"))


def parts(split):
    return dict(split.select("factor", "contribution").rows())


def independent(low_score, high_cltv):
    return cells(
        *(
            (score, cltv, a * b, 0.02 + 0.04 * (score == "low") + 0.03 * (cltv == "high"))
            for score, a in (("low", low_score), ("high", 1 - low_score))
            for cltv, b in (("high", high_cltv), ("low", 1 - high_cltv))
        )
    )


def test_where_effects_add_each_factor_gets_its_own():
    found = parts(split_change(independent(0.2, 0.4), independent(0.3, 0.6)))
    assert found["credit_score"] == pytest.approx(0.04 * (0.3 - 0.2), abs=1e-8)
    assert found["cltv"] == pytest.approx(0.03 * (0.6 - 0.4), abs=1e-8)


def test_a_factor_that_never_varies_gets_nothing_and_order_makes_no_difference():
    before = cells(("low", "high", 1, 0.3), ("high", "low", 5, 0.01), ("low", "low", 2, 0.1))
    after = cells(("low", "low", 4, 0.1), ("high", "high", 3, 0.05), ("low", "high", 1, 0.3))
    found = parts(split_change(before, after))
    assert [found[name] for name in FACTORS[2:]] == pytest.approx([0, 0, 0], abs=1e-9)
    backward = parts(split_change(after, before))
    assert {name: -part for name, part in backward.items()} == pytest.approx(found, abs=1e-6)
    swap = {"credit_score": "cltv", "cltv": "credit_score"}
    swapped = parts(split_change(before.rename(swap), after.rename(swap)))
    assert swapped["cltv"] == pytest.approx(found["credit_score"], abs=1e-6)


@pytest.fixture(scope="module")
def rising_dti(tmp_path_factory):
    """A simulated market whose 2011 loans are drawn as its 2010 ones are, but for their DTIs."""
    cohort = random_tape(8000)
    risk = 1 / (1 + np.exp(2 - (cohort["dti"].fill_null(37).to_numpy() - 37) / 15))
    cohort = cohort.with_columns(defaulted_180=np.random.default_rng(1).random(8000) < risk)
    early, late = (random_tape(20_000, seed, [2009 + seed]) for seed in (1, 2))
    half = pl.col("dti") // 2
    book = pl.concat([cohort, early.with_columns(half), late.with_columns(half + 33)])
    return build(
        tmp_path_factory.mktemp("dti"),
        {"book.csv": book},
        "[imputation]\niterations = 2\n" + FEW_TREES,
    )


@pytest.mark.parametrize("measure", ["hcai", "stressed_default"])
def test_where_only_dtis_change_dti_gets_the_whole_change(rising_dti, measure):
    split = api.why_risk_moved(api.open_results(rising_dti.root), "2010", "2011").filter(
        measure=measure
    )
    column = {"hcai": "hcai", "stressed_default": "stressed_default_rate"}[measure]
    (before, spread), (after, _) = rising_dti.rows(
        f"SELECT avg({column}), stddev({column}) FROM loans WHERE origination_quarter >= '2010' "
        "GROUP BY year(origination_date) ORDER BY year(origination_date)"
    )
    error = spread * (2 / 20_000) ** 0.5
    assert after - before > 10 * error
    assert split["contribution"].sum() == pytest.approx(after - before)
    assert parts(split)["dti"] == pytest.approx(after - before, abs=3 * error)
    yearly = rising_dti.frame(f"FROM risk_changes WHERE year = 2011 AND measure = '{measure}'")
    assert parts(yearly) == pytest.approx(parts(split))


def test_the_yearly_parts_add_up_to_the_published_series(demo):
    count, worst = demo.one("""
        SELECT count(*), max(abs(parts - (now.rate - before.rate)))
        FROM (SELECT year, purpose, sum(contribution) AS parts FROM risk_changes
            WHERE measure = 'stressed_default' GROUP BY ALL) AS c
        JOIN stressed_default now
            ON (now.year, now.purpose, now.segment) = (c.year, c.purpose, 'all')
        JOIN stressed_default before
            ON (before.year, before.purpose, before.segment) = (c.year - 1, c.purpose, 'all')""")
    assert count == 27 * 3
    assert worst < 1e-9


def test_a_box_that_shuts_nobody_out_returns_the_baseline(demo):
    found = api.what_if(api.open_results(demo.root), api.CreditBox(max_dti=1000))
    assert found["shut_out"].max() == 0
    assert found["remaining_hcai"].to_list() == pytest.approx(found["baseline_hcai"].to_list())
    years = found.filter(by="year").select("purpose", pl.col("group").cast(int), "remaining_rate")
    published = demo.rows(
        "SELECT purpose, year, rate FROM stressed_default WHERE segment = 'all' ORDER BY ALL"
    )
    assert [row[:2] for row in published] == [row[:2] for row in years.rows()]
    assert years["remaining_rate"].to_list() == pytest.approx([row[2] for row in published])


def test_a_dti_cap_on_the_real_loans_matches_a_direct_query(real_market):
    found = api.what_if(api.open_results(real_market.root), api.CreditBox(max_dti=43), "2007Q4")
    direct = real_market.rows("""
        SELECT purpose, state, avg(shut), avg(rate) FROM (
            SELECT purpose, state, n, avg(over::INT) AS shut, avg(rate) FILTER (NOT over) AS rate
            FROM (
                SELECT purpose, state, n, coalesce(l.dti, i.value) > 43 AS over,
                    coalesce(r.stressed_default_rate, l.stressed_default_rate) AS rate
                FROM loans l CROSS JOIN range(1, 6) AS t(n)
                LEFT JOIN imputations i ON (i.source, i.loan_id, i.imputation, i.variable)
                    = (l.source, l.loan_id, n, 'dti')
                LEFT JOIN imputed_rates r ON (r.source, r.loan_id, r.imputation)
                    = (l.source, l.loan_id, n)
                WHERE l.origination_quarter = '2007Q4')
            GROUP BY GROUPING SETS ((purpose, state, n), (purpose, n)))
        GROUP BY ALL""")
    assert len(direct) > 150
    ours = found.rows_by_key(["purpose", "group"], named=True, unique=True)
    for purpose, state, shut, rate in direct:
        row = ours[purpose, state or "all"]
        for name, value in (("shut_out", shut), ("remaining_rate", rate)):
            if row[name] is None:
                assert "fewer than 30" in (row["withheld"] or row["risks_withheld"])
            else:
                assert row[name] == pytest.approx(value)
                assert row[f"{name}_low"] <= row[name] <= row[f"{name}_high"]
    assert found["remaining_rate"].count() > 120


def test_a_tenth_down_on_the_real_loans_of_2019_to_2022(real, tmp_path):
    names = ["map.toml", *(f"sample_{year}.parquet" for year in range(2019, 2023))]
    files = {name: (real / "history" / name).read_bytes() for name in names}
    built = build(tmp_path, files, "[imputation]\nimputations = 2\niterations = 1\n" + FEW_TREES)
    rows = api.what_if(
        api.open_results(tmp_path), api.CreditBox(max_cltv=90), "2019-22", by="first_time_buyer"
    )
    everyone, others, first_time = rows.filter(purpose="purchase").to_dicts()
    direct = built.rows("""
        SELECT sum(weight * (cltv > 90)::INT) / sum(weight) FROM loans
        WHERE purpose = 'purchase' AND year(origination_date) >= 2019
        GROUP BY first_time_buyer ORDER BY first_time_buyer""")
    assert [(others["shut_out"],), (first_time["shut_out"],)] == list(map(pytest.approx, direct))
    assert (others["shut_out"], first_time["shut_out"]) == pytest.approx((0.21, 0.48), abs=0.005)
    margin = everyone["remaining_rate_high"] - everyone["remaining_rate"]
    assert (everyone["remaining_rate"], margin) == pytest.approx((0.056, 0.003), abs=0.0005)


@pytest.mark.parametrize(
    ("command", "box", "code", "words"),
    [
        ("why 2010 2011Q1-2011Q2", "", 0, "stressed_default, purchase: "),
        ("why 2010 soon", "", 1, "'soon' is not a period"),
        ("why 2010 2015", "", 1, "There are some in: 2006Q1-2007Q4, 2010Q1-2011Q4"),
        ("what-if BOX --period 2011", "max_dti = 43", 0, "purchase, 2011"),
        ("what-if BOX", "max_dtii = 43", 1, "max_dti"),
        ("what-if BOX", "max_dti = 0.43", 1, "box.toml"),
        ("what-if BOX --period 2015", "", 1, "no loans in that period"),
    ],
)
def test_the_commands_answer_or_say_why_not(rising_dti, tmp_path, command, box, code, words):
    path, output = write(tmp_path / "box.toml", box), tmp_path / "out.csv"
    arguments = [str(path) if word == "BOX" else word for word in command.split()]
    result = CliRunner().invoke(
        main, [*arguments, "--data", str(rising_dti.root), "-o", str(output)]
    )
    assert (result.exit_code, output.exists()) == (code, not code), result.output
    assert words in result.output
