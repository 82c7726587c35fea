import numpy as np
import polars as pl
import pytest
from scipy.special import expit

from mortgage_risk.measures.access import rates as access
from mortgage_risk.measures.access.channels import investor_intervals, investor_rates


def rates(denied, borrowers, demand):
    inputs = {"observed_denial_rate": denied, "lcp_borrower_share": borrowers}
    return access.progression_rates(pl.DataFrame({**inputs, "lcp_demand_share": demand}))


def test_the_equations_on_a_counted_market():
    # 100 strong consumers all borrow. Of 100 weak ones, 50 apply and 20 borrow.
    found = rates(30 / 150, 20 / 120, 0.5)
    names = ("real_denial_rate", "deter_rate", "dapr", "aopr", "dopr")
    assert found.select(names).row(0) == pytest.approx((0.6, 0.5, 0.5, 0.4, 0.2))


def test_a_rate_above_one_is_flagged_and_not_clipped():
    assert rates(0.0, 0.5, 0.2).select("dapr", "assumption_broken").row(0) == (4, True)
    assert rates(0.0, 0.5, 0.5).select("dapr", "assumption_broken").row(0) == (1, False)


@pytest.mark.parametrize(
    ("year", "wave"), [(1998, 1998), (1999, 2001), (2006, 2001), (2007, 2010), (1990, None)]
)
def test_a_years_wave(year, wave):
    assert access.wave_for(year, [1998, 2001, 2010], 3) == wave


def test_intervals_against_a_simulation():
    random = np.random.default_rng(0)
    denied, borrowers = (random.binomial(n, p, 4000) / n for n, p in ((900, 0.2), (700, 0.15)))
    draws = access.denial_rates(
        pl.DataFrame({"observed_denial_rate": denied, "lcp_borrower_share": borrowers})
    ).with_columns(
        applications=900,
        borrower_variance=borrowers * (1 - borrowers) / 700,
        race=pl.int_range(4000),
        channel=pl.lit("all"),
        purpose=pl.lit("all"),
    )
    demand = draws.select(
        "race",
        survey_year=0,
        interval_basis=0,
        lcp_demand_share=random.normal(0.6, 0.02, 4000),
        demand_error=0.02,
    )
    found = access.with_demand(access.with_intervals(draws, 1.96), demand, 1.96)
    true = rates(0.2, 0.15, 0.6)
    for name in ("lcp_borrower_share", "real_denial_rate", "deter_rate", "dapr", "dopr"):
        held = (found[f"{name}_low"] <= true[name][0]) & (true[name][0] <= found[f"{name}_high"])
        assert held.mean() == pytest.approx(0.95, abs=0.015), name


def test_the_ratios_of_note_31_are_those_of_any_constant_demand():
    years = pl.concat([rates(0.2, 0.15, 0.6), rates(0.1, 0.05, 0.6)]).with_columns(
        year=pl.Series([2000, 2001]),
        **dict.fromkeys(("race", "channel", "purpose", "basis", "scope"), pl.lit("all")),
    )
    expected = [years[name][1] / years[name][0] for name in ("dapr", "dopr")]
    assert access.ratios(years).select("dapr_ratio", "dopr_ratio").row(0) == pytest.approx(expected)


def delta_interval(formula, point, covariance):
    """The 95% ends of a function of normal errors, with its slopes taken numerically."""
    steps = 1e-6 * np.eye(len(point))
    slopes = np.array([formula(*(point + h)) - formula(*(point - h)) for h in steps]) / 2e-6
    half = 1.96 * (slopes @ covariance @ slopes) ** 0.5
    return np.array([formula(*point) - half, formula(*point) + half])


def ends(row, name):
    return [row[f"{name}_low"].item(), row[f"{name}_high"].item()]


def test_intervals_against_numerical_slopes():
    point, errors = np.array([0.15, 0.2, 0.6]), np.diag([0.02**2, 0.2 * 0.8 / 900, 0.03**2])
    inputs = pl.DataFrame({"channel": ["all", "fvr", "all"], "purpose": ["all", "all", "purchase"]})
    inputs = inputs.with_columns(
        lcp_borrower_share=0.15,
        observed_denial_rate=0.2,
        borrower_variance=0.02**2,
        applications=900,
        race=0,
    )
    demand = {"lcp_demand_share": 0.6, "demand_error": 0.03}
    demand = pl.DataFrame({"race": 0, "survey_year": 0, "interval_basis": 0, **demand})
    found = access.with_demand(
        access.with_intervals(access.denial_rates(inputs), 1.96), demand, 1.96
    )
    found = found.sort("channel", "purpose")

    # For each strong borrower: LCP loans, LCP applications and LCP demand.
    def lent(b, d, p):
        return b / (1 - b)

    def applied(b, d, p):
        return (b + d / (1 - d)) / (1 - b)

    def wanted(b, d, p):
        return p / (1 - p)

    def of_ratio(top, bottom):
        return delta_interval(lambda *x: np.log(top(*x) / bottom(*x)), point, errors)

    expected = {
        "lcp_borrower_share": expit(of_ratio(lent, lambda *_: 1)),
        "real_denial_rate": expit(of_ratio(lambda *x: applied(*x) - lent(*x), lent)),
        "dapr": np.exp(of_ratio(applied, wanted)),
        "deter_rate": 1 - np.exp(of_ratio(applied, wanted))[::-1],
        "dopr": np.exp(of_ratio(lent, wanted)),
    }
    for name, both in expected.items():
        assert ends(found[0], name) == pytest.approx(both), name
    # One channel's or purpose's AOPR is taken to be independent of the race's DAPR.
    width = np.hypot(np.ptp(of_ratio(applied, wanted)), np.ptp(of_ratio(lent, applied)))
    for part in (found[1], found[2]):
        assert ends(part, "dopr") == pytest.approx(
            lent(*point) / wanted(*point) * np.exp([-width / 2, width / 2])
        )


@pytest.mark.parametrize(("own_error", "reaches_zero"), [(0.01, False), (0.3, True)])
def test_the_private_channels_interval_against_numerical_slopes(own_error, reaches_zero):
    # The private channel has a quarter of the conventional loans, and the GSEs the rest.
    point, variances = np.array([0.3, 0.1, 0.2]), [own_error**2, 0.02**2, 0.2 * 0.8 / 900]
    inputs = pl.DataFrame(
        {
            "channel": ["pp", "conventional", "conventional"],
            "race": ["white", "black", "white"],
            "lcp_borrower_share": [0.3, 0.9, 0.15],
            "borrower_variance": [variances[0], 0.5, (variances[0] + 9 * variances[1]) / 16],
            "represented": [100, 7, 400],
        }
    ).with_columns(observed_denial_rate=0.2, applications=900, withheld=pl.lit(None, pl.String))
    own = access.with_intervals(access.denial_rates(inputs), 1.96)
    found = investor_intervals(investor_rates(own, ["race"]), ["race"], 1.96)

    def log_aopr(private, gse, denied):
        return np.log(private * (1 - denied) / (denied + (1 - denied) * (private + 3 * gse) / 4))

    expected = 1 - np.exp(delta_interval(log_aopr, point, np.diag(variances)))[::-1]
    assert (expected[0] < 0) == reaches_zero
    assert ends(found[0], "real_denial_rate") == pytest.approx(expected.clip(0))
    assert found[1:].equals(own[1:])


def test_a_ratio_is_of_one_channel_and_scope_and_looks_back():
    # The odds of an LCP applicant are 1 in 2000, and 1/4 later.
    years = pl.DataFrame(
        [
            (2000, "fvr", "all", "nation", 0.9, 0.8),
            (2000, "all", "all", "nation", 0.5, 0.5),
            (2001, "fvr", "all", "nation", 0.7, 0.4),
            (2001, "all", "purchase", "nation", 0.3, 0.3),
            (2001, "all", "all", "nation", 0.2, 0.1),
            (2002, "all", "all", "Ohio", 0.2, 0.1),
            (2003, "all", "all", "nation", None, None),
            (1999, "all", "all", "nation", None, None),
        ],
        ["year", "channel", "purpose", "scope", "lcp_applicant_share", "aopr"],
        orient="row",
    ).with_columns(race=0, basis=0)
    found = access.ratios(years).sort("channel")
    assert found["channel", "base_year", "year"].rows() == [
        ("all", 2000, 2001),
        ("fvr", 2000, 2001),
    ]
    assert found["dapr_ratio", "dopr_ratio"].to_numpy() == pytest.approx(
        np.array([[1 / 4, 1 / 20], [1 / 4, 1 / 8]])
    )
