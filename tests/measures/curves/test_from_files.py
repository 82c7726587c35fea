"""Curves and roll rates from each kind of file, against counts of the simulated loans."""

import random
from collections import Counter
from dataclasses import replace
from datetime import date

import numpy as np
import polars as pl
import pytest
import simulated_histories as simulated
from made_up import CASES, build
from statsmodels.duration.survfunc import CumIncidenceRight

TAPE = simulated.simulate(300, 2005, seed=1)
FREDDIE = simulated.simulate(250, 2012, seed=2)
FANNIE = simulated.simulate(250, 2019, seed=3)
GINNIE = simulated.simulate(250, 2023, seed=4, months=20)
# Its loans have too low an LTV to be kept.
DROPPED = simulated.simulate(40, 2005, seed=5)


def shuffled(text):
    header, *rows = text.splitlines(keepends=True)
    rows += rows[::7]
    random.Random(0).shuffle(rows)
    return header + "".join(rows)


@pytest.fixture(scope="module")
def built(tmp_path_factory):
    """The files have copies, an earlier release, and extracts that overlap and repeat rows."""
    early = [loan.within(last=date(2007, 3, 1)) for loan in TAPE]
    late = [loan.within(first=date(2006, 9, 1)) for loan in TAPE]
    # The earlier releases have statuses that were later corrected.
    wrong = [
        replace(loan, months=tuple(month._replace(late=2) for month in loan.months))
        for loan in (loan.within(last=date(2020, 6, 1)) for loan in FANNIE)
    ]
    early[0] = replace(
        early[0], months=(*early[0].months[:-1], early[0].months[-1]._replace(late=2))
    )
    loans, months = simulated.freddie_mac(FREDDIE)
    header = (CASES / "ginnie_v2_llmon.txt").read_text().splitlines(keepends=True)[0]
    files = {
        "book/map.toml": 'source = "book"\n',
        "book/loans.csv": simulated.tape(TAPE),
        "book/early.csv": simulated.history_tape(early),
        "book/late.csv": shuffled(simulated.history_tape(late)),
        "book/small_loans.csv": simulated.tape(DROPPED, "D", ltv=10),
        "book/small_months.csv": simulated.history_tape(DROPPED, "D"),
        "freddie/loans.txt": loans,
        "freddie/months.txt": months,
        "freddie/months (1).txt": "".join(reversed(months.splitlines(keepends=True))),
        "fannie/2019.csv": simulated.fannie_mae(FANNIE),
        "fannie/old/2019.csv": simulated.fannie_mae(wrong),
        **simulated.ginnie_mae(GINNIE, header),
    }
    settings = "[evidence]\nmin_effective_loans = 10\noverflow_share = 0\n"
    root = tmp_path_factory.mktemp("histories")
    return build(root, files, settings, only="vintage_curves roll_rates")


def estimate(loans, count_forbearance=True):
    ages, ends = zip(*(loan.end(count_forbearance) for loan in loans), strict=True)
    causes = [{"default": 1, "paid_off": 2}.get(end, 0) for end in ends]
    return CumIncidenceRight(np.array(ages), np.array(causes))


@pytest.mark.parametrize(
    "loans", [TAPE, FREDDIE, FANNIE, GINNIE], ids=lambda x: str(x[0].day().year)
)
def test_the_curves_are_those_of_statsmodels(built, loans):
    year = loans[0].day().year
    curve = built.frame(f"FROM vintage_curves WHERE year = {year} AND segment = 'all'")
    curve = curve.filter(purpose="all").sort("age_months")
    last_ages = [loan.end()[0] for loan in loans]
    assert curve["loans_at_risk"].to_list() == [
        sum(last >= age for last in last_ages) for age in range(max(last_ages) + 1)
    ]
    assert set(curve["loans"]) == {len(loans)}
    assert curve["default_rate"].max() > 0.01

    expected = {"default_rate": (estimate(loans), 0), "payoff_rate": (estimate(loans), 1)}
    if loans is GINNIE:
        assert not curve["default_rate_outside_forbearance"].count()
        assert curve["forbearance_known_share"].max() == 0
    else:
        expected["default_rate_outside_forbearance"] = (estimate(loans, False), 0)
    for name, (theirs, cause) in expected.items():
        ours = curve[name].gather(theirs.times).to_numpy()
        is_given = ~np.isnan(ours)
        assert is_given.mean() > 0.5
        assert ours[is_given] == pytest.approx(theirs.cinc[cause][is_given], abs=1e-12)


def test_each_move_of_each_kept_loan_counts_once(built):
    marked_from = [
        ("private", TAPE, date.min),
        ("gse", FREDDIE, date(2014, 2, 1)),
        ("gse", FANNIE, date(2020, 5, 1)),
        ("ginnie", GINNIE, date.max),
    ]
    expected = Counter()
    for investor, loans, start in marked_from:
        for (month, forborne, *states), count in simulated.moves(loans).items():
            mark = "unmarked" if month < start else "no"
            mark = "yes" if forborne and investor != "ginnie" else mark
            expected[f"{month.year}Q{(month.month + 2) // 3}", investor, mark, *states] += count
    found = built.rows(
        "SELECT period, investor, forbearance, from_state, to_state, moves FROM roll_rates "
        "WHERE period_type = 'quarter' AND 'all' NOT IN (investor, forbearance) AND moves > 0"
    )
    assert {row[:-1]: row[-1] for row in found} == expected


def test_the_rates_from_a_state_add_up_to_one_and_each_type_of_period_has_every_move(built):
    rates = built.frame("FROM roll_rates")
    sums = rates.drop_nulls("rate").group_by("period", "investor", "forbearance", "from_state")
    assert sums.agg(pl.sum("rate"))["rate"].to_numpy() == pytest.approx(1)
    by_type = rates.group_by("period_type").agg(pl.sum("moves"))
    assert (by_type.height, by_type["moves"].n_unique()) == (3, 1)
    assert ((rates["loan_months"] < 10) == rates["withheld"].is_not_null()).all()
