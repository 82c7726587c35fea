"""What becomes a finding, and in which words."""

import pytest
from summarized import denial, index, loaded, reading, stressed

from mortgage_risk.report.findings import findings
from mortgage_risk.report.headlines import headlines
from mortgage_risk.report.slices import Slices


def found(**tables):
    read = reading(**tables)
    return [f"{one.claim} {one.evidence}" for one in findings(read, headlines(read), Slices())]


@pytest.mark.parametrize(
    ("before", "words"),
    [
        (0.02, ("were riskier than a year earlier", "3.00% are", "up from 2.00%")),
        (0.04, ("were safer than a year earlier", "down from 4.00%")),
        (0.0285, ("did not clearly change", "against 2.85% a year earlier")),
    ],
)
def test_a_rise_or_fall_needs_intervals_that_are_apart(before, words):
    (text,) = found(hcai=[index("2021Q2", before), index("2022Q2", 0.03)])
    assert [phrase for phrase in (*words, "April to June 2022") if phrase not in text] == []


def test_no_change_is_stated_across_two_scopes():
    (text,) = found(hcai=[index("2021Q2", 0.01, scope="B"), index("2022Q2", 0.04)])
    assert text.startswith("About one purchase loan in 25 can be expected to default.")
    assert "earlier" not in text


def test_withheld_figures_give_no_finding():
    assert found(hcai=[index("2022Q2", None)], stressed_default=[stressed(2022, None)]) == []


def test_a_part_of_a_year_gives_way_to_the_last_whole_one():
    rates, part = [stressed(2021, 0.1), stressed(2022, 0.5)], loaded("2022Q1", "2022Q2")
    (text,) = found(stressed_default=rates, scopes=part)
    assert "one home purchase loan in 10 from 2021 would default" in text
    assert ("10.00%" in text, "2022" in text) == (True, False)
    assert found(stressed_default=rates[1:], scopes=part) == []


@pytest.mark.parametrize(
    ("now", "standing"), [(0.02, "below"), (0.06, "above"), (0.041, "not clearly different from")]
)
def test_the_index_is_set_against_the_years_before_the_boom(now, standing):
    years = [index(2001, 0.03), index(2002, 0.05), index(2006, 0.08), index(2022, now)]
    assert found(hcai_by_year=years)[1] == (
        f"That risk was {standing} its level before the boom. It averaged 4.00% before the boom "
        "(2001-02) and 8.00% in the boom (2006)."
    )


def test_a_thin_year_before_the_boom_leaves_the_standing_in_doubt():
    texts = found(
        hcai_by_year=[index(2002, 0.034, margin=0.004), index(2024, 0.032, margin=0.0003)]
    )
    assert "not clearly different from" in texts[1]


def test_a_year_long_before_the_latest_figure_is_no_finding():
    rates = [stressed(2007, 0.1), stressed(2022, 0.07)]
    assert found(stressed_default=rates, scopes=loaded("2022Q1")) == []


def test_refinances_alone_give_a_finding_in_their_own_name():
    (text,) = found(stressed_default=[stressed(2021, 0.05, purpose="refinance")])
    assert text.startswith("About one refinance loan in 20 from 2021 would default")


def test_the_public_files_gap_is_said_beside_those_years():
    omitted = {"measure": "loans", "code": "riskiest_loans_omitted", "text": "Some are omitted."}
    texts = found(hcai_by_year=[index(2001, 0.03), index(2022, 0.02)], notices=[omitted])
    assert texts[1].endswith("so those levels were in fact higher.")


@pytest.mark.parametrize(("dti", "is_named"), [(0.03, True), (0.01, False)])
def test_a_cause_is_named_only_if_the_parts_are_those_of_the_change(dti, is_named):
    parts = [
        {"measure": "stressed_default", "year": 2022, "factor": factor, "contribution": part}
        for factor, part in {
            "credit_score": -0.04,
            "cltv": 0.02,
            "dti": dti,
            "product": 0.01,
        }.items()
    ]
    (text,) = found(
        stressed_default=[stressed(2021, 0.1), stressed(2022, 0.12)], risk_changes=parts
    )
    assert text.endswith("+3.00 points, came from debt-to-income ratios.") == is_named
    assert ("came from" in text) == is_named


@pytest.mark.parametrize(
    ("black", "white", "count"), [((12, 40), (8, 40), 1), ((300, 1000), (200, 1000), 2)]
)
def test_a_gap_between_races_must_be_beyond_chance(black, white, count):
    texts = found(
        denials=[
            denial(2024, 500, 2000),
            denial(2024, 500, 2000, purpose="purchase"),
            denial(2024, *black, purpose="purchase", race="black"),
            denial(2024, *white, purpose="purchase", race="white"),
        ]
    )
    assert texts[0].startswith("About 25% of applications were denied.")
    assert len(texts) == count
    for text in texts[1:]:
        assert text.startswith("Black applicants were denied more often than White applicants.")
        assert text.endswith("no test of discrimination.")


@pytest.mark.parametrize(("lifetime", "count"), [(True, 1), (False, 0), (None, 0)])
def test_defaults_so_far_are_not_set_against_a_lifetimes(lifetime, count):
    vintages = [
        {"year": 2007, "defaulted_180": 0.12, "lifetime": True},
        {"year": 2015, "defaulted_180": 0.01, "lifetime": lifetime},
    ]
    assert len(found(vintage_defaults=vintages)) == count


def test_an_unsound_dopr_is_left_out():
    rates = {"real_denial_rate": 0.4, "real_denial_rate_low": 0.3, "real_denial_rate_high": 0.5}
    row = {"year": 2023, "basis": "nsmo", "purpose": "all", "dopr": 0.7, **rates}
    for is_broken in (True, False):
        (text,) = found(access=[row | {"assumption_broken": is_broken}])
        assert ("70.0% got one" in text) != is_broken
