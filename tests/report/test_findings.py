"""What becomes a finding, and in which words."""

import pytest
from summarized import denial, index, loaded, reading, stressed

from mortgage_risk.report.findings import findings
from mortgage_risk.report.findings.ranking import Contrast, Finding, ranked
from mortgage_risk.report.headlines import headlines
from mortgage_risk.report.slices import Slices


def found(**tables):
    read = reading(**tables)
    return [f"{one.claim} {one.evidence}" for one in findings(read, headlines(read), Slices())]


@pytest.mark.parametrize(
    ("before", "words"),
    [
        (0.02, ("rose in a year", "3.00% are", "up from 2.00%")),
        (0.04, ("fell in a year", "down from 4.00%")),
        (0.0285, ("did not clearly change", "against 2.85% a year earlier")),
    ],
)
def test_a_rise_or_fall_needs_intervals_that_are_apart(before, words):
    (text,) = found(hcai=[index("2021Q2", before), index("2022Q2", 0.03)])
    assert [phrase for phrase in (*words, "April to June 2022") if phrase not in text] == []


def test_no_change_is_stated_across_two_scopes():
    (text,) = found(hcai=[index("2021Q2", 0.01, scope="B"), index("2022Q2", 0.04)])
    assert text.startswith("The risk of new loans is 4.00%.")
    assert "earlier" not in text


def test_withheld_figures_give_no_finding():
    assert found(hcai=[index("2022Q2", None)], stressed_default=[stressed(2022, None)]) == []


def test_a_part_of_a_year_is_named_as_one():
    rates, part = [stressed(2021, 0.1), stressed(2022, 0.5)], loaded("2022Q1", "2022Q2")
    (text,) = found(stressed_default=rates, scopes=part)
    assert "loans of January to June 2022" in text
    assert "up from 10.00% in 2021" in text


@pytest.mark.parametrize(
    ("now", "standing"),
    [
        (0.02, "below its level before the boom"),
        (0.06, "above its level before the boom"),
        (0.041, "not clearly different from its level before the boom"),
        (0.09, "above its level in the boom"),
    ],
)
def test_the_index_is_set_against_the_boom_or_the_years_before(now, standing):
    years = [index(2001, 0.03), index(2002, 0.05), index(2006, 0.08), index(2022, now)]
    (text,) = found(hcai_by_year=years)
    assert text.startswith(f"The risk of new loans is {standing}.")
    assert ("8.00% in the boom (2006)" if now > 0.08 else "4.00% before the boom (2001-02)") in text


def test_a_thin_year_before_the_boom_leaves_the_standing_in_doubt():
    (text,) = found(
        hcai_by_year=[index(2002, 0.034, margin=0.004), index(2024, 0.032, margin=0.0003)]
    )
    assert "not clearly different from" in text


def figure(value, margin=0):
    return {"value": value, "low": value - margin, "high": value + margin}


def test_size_is_the_gap_beyond_chance_and_surprise_needs_a_move_away_from_the_past():
    assert Contrast(figure(10, 1), figure(5, 1)).size == pytest.approx(0.3)
    assert Contrast(figure(5, 1), {"value": 10}).size == pytest.approx(0.4)
    assert Contrast(figure(10, 3), figure(5, 3)).size == Contrast(figure(0), figure(0)).size == 0
    past = [figure(value) for value in (1, 2, 3, 9)]
    surprises = [Contrast(figure(now, 0.1), past[-1], past).surprise for now in (10, 9, 5, 0)]
    assert surprises == [4 / 5, 0, 0, 4 / 5]


def test_findings_are_ranked_by_their_numbers_alone():
    past = [figure(value) for value in (1, 2, 9)]
    contrasts = {
        "no numbers": None,
        "small": Contrast(figure(10), figure(9)),
        "large, of few loans": Contrast(figure(10), figure(1), reach=0.2),
        "large": Contrast(figure(10), figure(5)),
        "small, and a record": Contrast(figure(10), figure(9), past),
    }
    given = [Finding(name, "", "", contrast=one) for name, one in contrasts.items()]
    assert ranked(given) == ranked(given[::-1]) == given[::-1]


def shock(year, percent):
    ends = {"shock_cltv_low": percent - 0.5, "shock_cltv_high": percent + 0.5}
    return {"year": year, "shock_cltv": percent, **ends}


def test_a_shock_cltv_above_the_booms_leads_and_says_what_it_is():
    ratios = {2002: 103, 2006: 120, 2007: 119, 2021: 113, 2022: 122}
    first, second = found(
        hcai=[index("2021Q2", 0.02), index("2022Q2", 0.02)],
        local_risk=[shock(*one) for one in ratios.items()],
    )
    for words in ("above even the boom's", "122%", "original balance", "inflation-adjusted"):
        assert words in first
    assert "did not clearly change" in second


def test_a_record_is_not_claimed_over_another_scopes_years():
    years = [index(year, 0.01, scope="B") for year in range(2015, 2021)]
    (text,) = found(hcai_by_year=[*years, index(2021, 0.02), index(2022, 0.03)])
    assert text.startswith("The risk of new loans rose in a year.")


@pytest.mark.parametrize(("so_far", "count"), [(0.04, 1), (0.016, 0)])
def test_young_loans_that_defaulted_more_than_old_ones_are_explained(so_far, count):
    vintages = [
        {"year": 2012, "defaulted_180": 0.015, "lifetime": True},
        {"year": 2019, "defaulted_180": so_far, "lifetime": False},
    ]
    assert ["forbearance" in text for text in found(vintage_defaults=vintages)] == [True] * count


def test_refinances_alone_give_a_finding_in_their_own_name():
    (text,) = found(stressed_default=[stressed(2021, 0.05, purpose="refinance")])
    assert "5.00% of the refinance loans of 2021" in text


def test_the_public_files_gap_is_said_beside_those_years():
    omitted = {"measure": "loans", "code": "riskiest_loans_omitted", "text": "Some are omitted."}
    texts = found(hcai_by_year=[index(2001, 0.03), index(2022, 0.02)], notices=[omitted])
    assert texts[0].endswith("omit many of that time's riskiest loans.")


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
    assert len(texts) == count
    assert texts[-1].startswith("The denial rate is 25.0%.")
    assert "including denied preapprovals, second mortgages" in texts[-1]
    for text in texts[:-1]:
        assert text.startswith("Black applicants were denied more often than White applicants.")
        assert text.endswith("no test of discrimination.")


@pytest.mark.parametrize(
    ("lenders", "national", "label"),
    [
        ({"Alder Bank": 4000}, False, "one lender only"),
        ({"Alder Bank": 3000, "Birch": 1000}, False, "not national"),
        ({"Alder Bank": 3000}, False, "not national"),  # the other records name no lender
        ({"Alder Bank": 3000, "Birch": 1000}, True, ""),
    ],
)
def test_each_claim_from_part_of_hmda_opens_with_whose_it_is(lenders, national, label):
    counts = {
        ("all", "all"): (1400, 4000),
        ("purchase", "all"): (500, 2500),
        ("refinance", "all"): (900, 1500),
        ("purchase", "black"): (300, 1000),
        ("purchase", "white"): (200, 1500),
    }
    year = {"year": 2024, "purpose": "all"}
    read = reading(
        denials=[
            denial(2024, *count, purpose=purpose, race=race, national=national)
            for (purpose, race), count in counts.items()
        ],
        denials_by_lender=[
            year | {"lender": name, "lender_id": "id", "applications": count}
            for name, count in lenders.items()
        ],
        denial_reasons=[
            year | {"reason": reason, "share": share, "explained": 1400}
            for reason, share in (("dti", 0.7), ("collateral", 0.2))
        ],
    )
    (headline,) = headlines(read)
    assert headline.title == f"Denial rate, {label}".strip(", ")
    assert headline.short_title == f"Denial rate, {label or 'all purposes'}"
    claims = findings(read, [headline], Slices())
    assert [one.claim.rpartition(": ")[0] for one in claims] == [label.capitalize()] * 4
    assert {"Alder Bank" in one.evidence for one in claims} == {label == "one lender only"}


def test_white_applicants_are_the_reference_though_another_group_is_lower():
    races = {"all": 600, "black": 300, "white": 200, "asian": 100}
    rows = [denial(2024, n, 1000, purpose="purchase", race=race) for race, n in races.items()]
    text = found(denials=[denial(2024, 600, 3000), *rows])[0]
    assert text.startswith("Black applicants were denied more often than White applicants.")
    assert "30.0% for Black and 10.0% for Asian applicants, against 20.0%" in text


@pytest.mark.parametrize(("lifetime", "count"), [(True, 1), (False, 0), (None, 0)])
def test_defaults_so_far_are_not_set_against_a_lifetimes(lifetime, count):
    vintages = [
        {"year": 2007, "defaulted_180": 0.12, "lifetime": True},
        {"year": 2015, "defaulted_180": 0.01, "lifetime": lifetime},
    ]
    assert len(found(vintage_defaults=vintages)) == count


def test_vintages_are_compared_at_the_same_age():
    rates = {(2021, 24): 0.01, (2021, 36): 0.09, (2022, 24): 0.03, (2023, 12): 0.001}
    curves = [
        {"year": year, "age_months": age, "purpose": "all", "default_rate": rate}
        for (year, age), rate in rates.items()
    ]
    (text,) = found(vintage_curves=curves)
    assert "of 2022, 3.00% defaulted within 24 months, up from 1.00%" in text


@pytest.mark.parametrize(("denials", "count"), [(100, 0), (100_000, 1)])
def test_the_commonest_reason_must_lead_by_more_than_chance(denials, count):
    rows = [
        {"year": 2023, "purpose": "all", "reason": reason, "share": share, "explained": denials}
        for reason, share in (("dti", 0.51), ("collateral", 0.49))
    ]
    assert len(found(denial_reasons=rows)) == count


def test_an_unsound_dopr_is_left_out():
    rates = {"real_denial_rate": 0.4, "real_denial_rate_low": 0.3, "real_denial_rate_high": 0.5}
    row = {"year": 2023, "basis": "nsmo", "purpose": "all", "dopr": 0.7, **rates}
    for is_broken in (True, False):
        (text,) = found(access=[row | {"assumption_broken": is_broken}])
        assert ("70.0% got one" in text) != is_broken
