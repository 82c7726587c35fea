"""The split of a change in mean risk, against Shapley values worked out another way."""

from dataclasses import replace
from itertools import permutations, product

import numpy as np
import polars as pl
import pytest
from judged import Says, keyed, rows_like, scope_rows

from mortgage_risk.arrays.groups import Groups, floats
from mortgage_risk.evidence.settings import EvidenceSettings
from mortgage_risk.evidence.tables import RATE_SCOPES
from mortgage_risk.measures.changes import decomposition as changes
from mortgage_risk.measures.changes.decomposition import FACTORS, Period

PLAIN = dict.fromkeys(FACTORS, "a") | {"purpose": "purchase", "weight": 1.0, "risk": 0.1}


def cells(*loans):
    rows = rows_like(PLAIN, *loans, weight=pl.Float64)
    groups = Groups.of(rows.select("purpose", *FACTORS))
    return changes.risk_cells(groups, floats(rows["weight"]), floats(rows["risk"]))


def parts(before, after):
    return keyed(changes.split_change(cells(*before), cells(*after)), "factor", "contribution")


def only(**contributions):
    return pytest.approx(dict.fromkeys(FACTORS, 0) | contributions, abs=1e-6)


def test_cells_sum_the_loans_that_have_a_risk():
    found = cells({"weight": 3, "risk": 0.2}, {}, {"weight": 9, "risk": None})
    sums = found.select("weight", "weighted_risk", "weight_squared").row(0)
    assert sums == pytest.approx((4, 0.7, 10))


@pytest.mark.parametrize("factor", FACTORS)
def test_the_one_factor_that_varies_takes_the_whole_change(factor):
    risky = {factor: "b", "risk": 0.3}
    before, after = cells({"weight": 3}, risky), cells({"weight": 5}, risky | {"weight": 5})
    found = changes.split_change(before, after)
    assert keyed(found, "factor", "contribution") == only(**{factor: 0.05})
    assert found.select("risk_before", "risk_after").row(0) == pytest.approx((0.15, 0.2))


def test_with_no_factor_varying_the_product_takes_the_change():
    assert parts([{}], [{"risk": 0.3}]) == only(product=0.2)


def test_periods_with_nothing_in_common_give_the_change_to_the_factors_that_differ():
    found = parts([{}], [{"dti": "b", "cltv": "b", "risk": 0.3}])
    assert found["dti"] + found["cltv"] == pytest.approx(0.2)


def test_loans_that_all_have_one_risk_give_no_factor_a_part_however_little_they_overlap():
    before = [{}, {"dti": "b", "channel": "b"}]
    assert parts(before, [{}, {"dti": "c", "channel": "c", "weight": 4}]) == only()


def test_a_change_within_cells_is_shared_by_how_much_each_factor_varies():
    mix = [{"weight": 8}, {"dti": "b"}, {"cltv": "b"}, {"cltv": "b", "weight": 10}]
    of_dti, of_cltv = 2 * 0.05 * 0.95, 2 * 0.55 * 0.45  # the chance that two loans differ
    each = 0.1 / (of_dti + of_cltv)
    found = parts(mix, [loan | {"risk": 0.2} for loan in mix])
    assert found == only(dti=each * of_dti, cltv=each * of_cltv)


def test_three_factors_against_the_mean_over_all_orders():
    random, names = np.random.default_rng(0), ("credit_score", "dti", "channel")
    weights, risks = random.uniform(1, 4, (2, 2, 3, 2)), random.uniform(0, 0.4, (2, 2, 3, 2))
    shares = weights / weights.sum(axis=(1, 2, 3), keepdims=True)

    def margin(table, axis):
        return table.sum(axis=tuple({0, 1, 2} - {axis}), keepdims=True)

    variety = [1 - (margin(shares.mean(axis=0), axis) ** 2).sum() for axis in range(3)]

    def risk(moved):
        later = sum(variety[axis] for axis in moved) / sum(variety)
        table = (1 - later) * shares[0] + later * shares[1]
        rates = ((1 - later) * shares[0] * risks[0] + later * shares[1] * risks[1]) / table
        for axis in [0, 1, 2] * 50:
            table = table * margin(shares[int(axis in moved)], axis) / margin(table, axis)
        return (table * rates).sum()

    expected = dict.fromkeys(names, 0.0)
    for order, step in product(permutations(range(3)), range(3)):
        expected[names[order[step]]] += (risk(order[: step + 1]) - risk(order[:step])) / 6
    before, after = (
        [
            dict(zip(names, map(str, cell), strict=True)) | {"weight": w[cell], "risk": r[cell]}
            for cell in np.ndindex(2, 3, 2)
        ]
        for w, r in zip(weights, risks, strict=True)
    )
    assert parts(before, after) == only(**expected)


def test_a_period_with_no_weight_has_no_split():
    assert changes.split_change(cells({}), cells({"weight": 0})).is_empty()


def period(risk, count=200, measures=("hcai",), rated=((1, 1.0),), weight=2, **scope):
    """`rated` has each year's weighted loans and scored share."""
    own = cells(*({"risk": risk, "weight": weight, "dti": str(n % 2)} for n in range(count)))
    other = cells({"purpose": "cash_out"} if risk < 0.2 else {"purpose": "refinance"})
    years = [{"weighted_loans": loans, "scored_share": share} for loans, share in rated]
    years.append({"segment": "fha", "weighted_loans": 99, "scored_share": 0.0})
    return Period(
        pl.concat([own, other]).join(pl.DataFrame({"measure": measures}), how="cross"),
        scope_rows(scope, {"segments": "fha", "sources": "FHA loans"}),
        rows_like({"segment": "all", "purpose": "purchase"}, *years),
        RATE_SCOPES.empty(),
    )


def supported(before, after):
    return pl.concat(changes.supported_changes(before, after, EvidenceSettings()))


def test_each_measure_and_purpose_of_both_periods_is_split_once():
    both = ("hcai", "stressed_default")
    found = supported(period(0.1, 300, both), period(0.3, 200, both))
    assert found["measure"].to_list() == ["hcai"] * 5 + ["stressed_default"] * 5
    assert keyed(found.head(5), "factor", "contribution") == only(dti=0.2)
    claims = found.select("purpose", "scope", "effective_loans", "withheld").unique()
    assert claims.rows() == [("purchase", "The nation", 200, None)]


@pytest.mark.parametrize(
    ("later", "reason"), [({"count": 199}, "fewer than 200"), ({"sources": "A"}, "different loans")]
)
def test_a_withheld_change_keeps_a_row_for_each_factor(later, reason):
    found = supported(period(0.1), period(0.3, **later))
    assert keyed(found, "factor", "contribution", "risk_before", "withheld") == dict.fromkeys(
        FACTORS, (None, None, Says(reason))
    )


@pytest.mark.parametrize(
    ("measure", "rated", "scope", "reason"),
    [
        ("hcai", [(1, 0.0)], "The nation", None),
        ("stressed_default", [(96, 1.0), (4, 0.0)], "The nation", None),
        ("stressed_default", [(94, 1.0), (6, 0.0)], Says("only"), None),
        ("stressed_default", [(40, 1.0), (60, 0.1)], Says("only"), Says("cannot be rated")),
        ("stressed_default", [], "The nation", Says("cannot be rated")),
    ],
)
def test_a_stressed_rates_claim_narrows_to_the_weight_that_is_rated(measure, rated, scope, reason):
    side = period(0.1, measures=[measure], rated=rated)
    claim = side.claim(measure, "purchase", changes._NO_RATING, EvidenceSettings())
    assert (claim.scope, claim.withheld) == (scope, reason)


def test_a_caveat_on_one_periods_tables_is_the_changes_and_does_not_stop_it():
    before, after = (period(risk, measures=["stressed_default"]) for risk in (0.1, 0.3))
    note = {"year": 2007, "purpose": "purchase", "segments": "all", "tables_from": "a book"}
    found = supported(before, replace(after, rate_scopes=pl.DataFrame([note], RATE_SCOPES.schema)))
    assert found.select("scope", "withheld").unique().rows() == [
        ("The nation; rated on the defaults of a book", None)
    ]


def test_the_change_into_a_year_is_from_the_year_before():
    risks = {"2006": 0.1, "2007": 0.3, "2008": 0.35}
    years = {year: period(risk, period=year) for year, risk in risks.items()}
    (changed,) = changes.change_into_year(
        2007,
        cells={f"{year}Q1": one.cells.lazy() for year, one in years.items()},
        scopes={year: one.scopes.filter(period=year).lazy() for year, one in years.items()},
        rates={year: one.rates.lazy() for year, one in years.items()},
        rate_scopes={year: one.rate_scopes.lazy() for year, one in years.items()},
        evidence=EvidenceSettings(),
    )
    found = changed.frame.filter(purpose="purchase", factor="dti")
    assert found.select("year", "risk_before", "risk_after", "contribution").rows() == [
        pytest.approx((2007, 0.1, 0.3, 0.2))
    ]
