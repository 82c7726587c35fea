"""What each period's figures describe, and what stops them, from a few groups of loans."""

import polars as pl
import pytest
from judged import Says, keyed, rows_like

from mortgage_risk.evidence.period_scopes import scopes
from mortgage_risk.evidence.populations import populations, with_overflow
from mortgage_risk.evidence.scope import Pooling
from mortgage_risk.evidence.settings import EvidenceSettings
from mortgage_risk.loans.tables import IMPUTATION_WINDOWS
from mortgage_risk.loans.weights.tables import WEIGHT_CELLS
from mortgage_risk.vocabulary.codes import RELIEF
from mortgage_risk.vocabulary.geography import STATES

SETTINGS = EvidenceSettings()
PLAIN = {"quarter": "2007Q1", "purpose": "purchase", "state": None, "source": "tape"}
PLAIN |= {"stands_for": "segment", "survivors": False, "unreported": None, "in_market": False}
PLAIN |= {"weight": 1.0, "sample_weight": None, "basis": "unweighted", "scale": "loaded"}
BOOK = {"stands_for": "book", "source": "ours"}
FANNIE = {"stands_for": "publisher", "source": "fannie_mae"}
FREDDIE = {"stands_for": "publisher", "source": "freddie_mac"}
TOTALS = {"in_market": True, "basis": "control_totals", "scale": "nation", "weight": 10.0}
SHARES = TOTALS | {"basis": "published_shares"}
USUAL = ("enterprise", "fha", "va", "pls", "portfolio")


def group(segment="fha", loans=100, **changes):
    return {"segment": segment, "loans": loans, **changes}


def nation(segments=USUAL, **changes):
    return [group(segment, **TOTALS | changes) for segment in segments]


def frame(groups):
    found = rows_like(PLAIN, *groups, sample_weight=pl.Float64, state=str, unreported=str)
    return found.with_columns(year=pl.col("quarter").str.head(4).cast(pl.Int32))


def judged(groups, cells=(), windows=()):
    cell = {"year": 2007, "purpose": "purchase"}
    window = {"segment": "fha", "purpose": "purchase", "month": "2007-03", "variable": "dti"}
    return scopes(
        frame(groups),
        pl.DataFrame([cell | one for one in cells], WEIGHT_CELLS.schema),
        pl.DataFrame(
            [window | {"status": "no_donors"} | one for one in windows], IMPUTATION_WINDOWS.schema
        ),
        SETTINGS,
    )


def row(groups, period="2007", segments="all", **given):
    return judged(groups, **given).filter(period=period, segments=segments).row(0, named=True)


def population(*groups):
    ((found,),) = populations(with_overflow(frame(groups), SETTINGS), SETTINGS).values()
    return found


def everywhere_but(*absent, loans=1000):
    return [group(state=state, loans=loans) for state in STATES if state not in absent]


@pytest.mark.parametrize(
    ("loans", "scope"),
    [
        (group(), "FHA loans"),
        (group(**BOOK), "The book named ours"),
        (group(**BOOK | {"source": "Enterprise loans"}), "The book named Enterprise loans"),
        (group(stands_for="total"), "FHA loans (going by the tape tape)"),
        (group("enterprise", **FANNIE), "Fannie Mae's public loans"),
        (group(stands_for="publisher", source="ginnie_mae"), "FHA loans"),
        (group("pls", unreported="fixed-rate"), "Private-label loans (taken as fixed-rate)"),
    ],
)
def test_a_source_is_named_for_what_it_stands_for(loans, scope):
    assert row([loans])["scope"] == scope


def test_a_population_takes_the_first_of_its_tapes_caveats():
    tapes = [group("pls", unreported=words) for words in (None, "fixed-rate", "amortizing")]
    assert population(*tapes).source.assumed == "amortizing"


@pytest.mark.parametrize(
    ("groups", "label", "is_national"),
    [
        ([group(state="OH"), group(state="TX")], "FHA loans in OH and TX", False),
        ([group(state="OH", **BOOK)], "the book named ours", True),
        (everywhere_but("CA", "TX"), "FHA loans outside CA and TX", True),
        (everywhere_but("MO"), "FHA loans", True),  # 6.0 of 309 million residents
        (everywhere_but("TN"), "FHA loans outside TN", True),  # 6.3 million, which is over 2%
        # Ohio has 11.5 million, so each loan there implies 25.9 elsewhere.
        ([group(state="OH", loans=1), group(loans=500)], "FHA loans", True),
        ([group(state="OH", loans=1)] * 2, "FHA loans in OH", False),
        # California has 37.3 million: 350 loans elsewhere imply 48 there, and 400 imply 55.
        (everywhere_but("CA", loans=7), "FHA loans", True),
        (everywhere_but("CA", loans=8), "FHA loans outside CA", True),
    ],
)
def test_states_are_absent_only_if_they_are_large_and_50_loans_would_be_expected(
    groups, label, is_national
):
    found = population(*groups)
    assert (str(found.source), found.is_national) == (label, is_national)


@pytest.mark.parametrize(("absent", "is_national"), [(11, True), (12, False)])
def test_a_population_is_national_with_40_states(absent, is_national):
    assert population(*everywhere_but(*list(STATES)[:absent])).is_national is is_national


def test_a_population_counts_and_weighs_its_loans_by_quarter():
    found = population(group(weight=2.0), group(loans=50, weight=4.0), group(quarter="2007Q2"))
    assert found.loans == {"2007Q1": 150, "2007Q2": 100}
    assert found.weighted_loans == {"2007Q1": 400, "2007Q2": 100}


@pytest.mark.parametrize(
    ("small", "overflow"),
    [
        ({"quarter": "2007Q4", "loans": 49}, True),
        ({"quarter": "2007Q4", "loans": 50}, False),
        ({"quarter": "2008Q3", "loans": 49}, True),
        ({"quarter": "2008Q4", "loans": 49}, False),
        ({"quarter": "2006Q3", "loans": 49}, True),
        ({"quarter": "2006Q2", "loans": 49}, False),
        ({"quarter": "2007Q4", "loans": 5, "sample_weight": 10.0}, False),
        ({"quarter": "2007Q4", "loans": 49, "source": "other"}, False),
    ],
)
def test_overflow_is_under_a_twentieth_of_the_same_source_within_four_quarters(small, overflow):
    full = [group(quarter="2007Q3", loans=250, sample_weight=2.0)] * 2
    marked = with_overflow(frame([*full, group(**small)]), SETTINGS)
    assert marked["overflow"].to_list() == [False, False, overflow]


@pytest.mark.parametrize(("spilled", "unsupported"), [(1999, Says("own files")), (2000, None)])
def test_overflow_is_marked_and_never_national_and_a_trickle_gives_no_figure(spilled, unsupported):
    groups = [group(loans=100_000), group(quarter="2006Q4", loans=spilled)]
    found = keyed(
        judged(groups).filter(segments="all"), "period", "overflow", "national", "unsupported"
    )
    assert found["2006"] == found["2006Q4"] == (True, False, unsupported)
    assert found["2007"] == (False, True, None)


def test_a_period_is_not_overflow_if_any_of_its_loans_are_its_own():
    spill = [group(loans=1000), group(quarter="2007Q2", loans=5)]
    assert (row(spill)["overflow"], row(spill, "2007Q2")["overflow"]) == (False, True)
    assert not row([*spill, group(quarter="2007Q2", source="b")], "2007Q2")["overflow"]


def test_each_period_and_group_with_loans_has_a_row():
    found = judged([group(), group("pls", quarter="2007Q2", purpose="cash_out", scale="nation")])
    assert set(found.select("period", "purpose", "segments", "scale").rows()) == {
        *(
            (p, "purchase", s, "loaded")
            for p in ("2007", "2007Q1")
            for s in ("fha", "fvr", "fha_va", "all")
        ),
        *(
            (p, "cash_out", s, "nation")
            for p in ("2007", "2007Q2")
            for s in ("pls", "pp", "conventional", "all")
        ),
    }


@pytest.mark.parametrize(
    ("each", "named", "in_third"),
    [
        (25, "FHA loans and VA loans of Q1 and Q2", "FHA loans"),
        (24, "FHA loans and VA loans", "FHA loans and VA loans"),
    ],
)
def test_quarters_are_absent_only_if_50_loans_would_be_expected_in_them(each, named, in_third):
    groups = [group(quarter=f"2007Q{n}") for n in (1, 2, 3, 4)]
    groups += [group("va", each, quarter=f"2007Q{n}") for n in (1, 2)]
    found = keyed(judged(groups).filter(segments="all"), "period", "sources")
    assert (found["2007"], found["2007Q3"]) == (named, in_third)


def test_a_book_is_only_in_its_own_quarters_and_is_not_named_for_them():
    groups = [group(), group(quarter="2007Q2"), group(loans=1, **BOOK)]
    assert row(groups)["scope"] == "FHA loans and the book named ours; combined without weights"
    assert row(groups, "2007Q2")["scope"] == "FHA loans"


@pytest.mark.parametrize(
    ("groups", "pooling"),
    [
        ([group(), group("pls")], Pooling.AS_LOADED),
        ([group(**BOOK), group("pls", **BOOK)], None),
        ([group("enterprise", **FANNIE), group("enterprise", **FREDDIE)], None),
        ([group(scale="publisher"), group("enterprise", scale="publisher")], None),
        (nation(["fha", "pls"]), Pooling.BY_TOTALS),
        (nation(["fha", "pls"], basis="hmda"), Pooling.BY_TOTALS),
        ([group("enterprise", **SHARES), group(**TOTALS)], Pooling.BY_TOTALS),
        ([group("pls", **SHARES), group(**TOTALS)], Pooling.BY_PUBLISHED_SHARES),
        (nation(["fha", "va"], **SHARES), Pooling.AS_LOADED),
        ([group(**SHARES), *nation(["fha", "va"])], Pooling.BY_TOTALS),
    ],
)
def test_a_scope_of_several_segments_says_how_they_are_pooled(groups, pooling):
    assert row(groups)["pooling"] == pooling


@pytest.mark.parametrize(
    ("groups", "exists"),
    [
        (nation(["enterprise", "va", "pls"]), True),
        (nation(["enterprise", "va", "fha"]), False),
        ([*nation(["enterprise", "va"]), group("pls")], False),
        ([*nation(["enterprise", "va"]), *nation(["pls"], state="OH")], False),
    ],
)
def test_the_market_exists_only_where_every_channel_stands_for_the_nation(groups, exists):
    found = judged(groups)
    assert ("market" in found["segments"]) is exists
    assert found["scope"].str.starts_with("The nation").any() is exists


@pytest.mark.parametrize(
    ("groups", "scope"),
    [
        (nation(), "The nation"),
        (
            nation(**SHARES),
            "The nation; channels weighted to the published shares, "
            "with no weights inside a channel",
        ),
        (
            nation(["enterprise", "fha", "portfolio"]),
            "The nation without VA and private-label loans",
        ),
        (
            nation(["enterprise", "fha", "portfolio"], quarter="2008Q1"),
            "The nation without VA loans",
        ),
        (
            nation(USUAL[1:]) + nation(["enterprise"], **FANNIE),
            "The nation, with Fannie Mae's public loans standing for all of their kind",
        ),
    ],
)
def test_the_markets_scope_says_what_it_lacks(groups, scope):
    assert set(judged(groups).filter(segments="market")["scope"]) == {scope}


def test_a_book_is_in_all_and_not_in_the_market():
    found = judged([*nation(), group(loans=900, **BOOK)]).filter(period="2007")
    claims = keyed(found, "segments", "scope", "unsupported")
    assert claims["market"] == ("The nation", None)
    assert claims["all"] == ("The nation; plus the book named ours, unweighted", None)
    assert claims["va"] == ("VA loans", None)


@pytest.mark.parametrize("local", [BOOK, {"segment": "va", "state": "OH"}])
@pytest.mark.parametrize(("loans", "national"), [(49, True), (50, False)])
def test_a_scope_is_national_if_over_95_percent_of_its_weight_is(local, loans, national):
    groups = [group(loans=95, weight=10.0), group(loans=loans) | local]
    assert row(groups)["national"] is national


def test_a_quarter_that_a_source_misses_by_chance_has_none_of_its_weight():
    groups = [group(loans=10, **BOOK), group("va", 1, quarter="2007Q2", weight=1000.0)]
    assert (row(groups)["national"], row(groups, "2007Q1")["national"]) == (True, False)


def test_survivors_alone_give_no_figure_and_beside_others_are_left_out():
    found = judged([group(), group("va", survivors=True, weight=0.0)]).filter(period="2007")
    claims = keyed(found, "segments", "scope", "national", "unsupported")
    assert claims["va"] == ("VA loans", False, Says("survivors"))
    assert claims["all"] == ("FHA loans", True, None)


@pytest.mark.parametrize(
    ("loans", "reason"), [(99, None), (101, Says("unweighted private-label loans"))]
)
def test_weighted_loans_are_not_mixed_with_over_a_tenth_that_lack_a_total(loans, reason):
    groups = [group(loans=1000 - loans, **TOTALS), group("pls", loans, scale="nation")]
    assert row(groups)["unsupported"] == reason


@pytest.mark.parametrize(
    ("weights", "period", "va_quarters", "reason"),
    [
        (TOTALS, "2007Q1", [1], Says("different quarters")),
        (TOTALS, "2007", [1], None),
        (TOTALS, "2007Q1", [1, 2], None),
        (SHARES, "2007Q1", [1], None),
    ],
)
def test_a_years_totals_weight_a_quarter_only_if_the_segments_have_the_same_quarters(
    weights, period, va_quarters, reason
):
    groups = [group(quarter=f"2007Q{n}", **SHARES) for n in (1, 2)]
    groups += [group("va", quarter=f"2007Q{n}", **weights) for n in va_quarters]
    assert row(groups, period)["unsupported"] == reason


@pytest.mark.parametrize(
    ("cells", "reason"),
    [
        ([{"segment": "rural", "target": 263}], None),  # 5% of the market is 263.2 beside 5,000
        ([{"segment": "rural", "target": 132}] * 2, Says("rural loans, which are 5%")),
        ([{"segment": "rural", "target": 1250}], Says("rural loans, which are 20%")),
        ([{"segment": "fha", "target": 1250}], None),
        ([{"segment": None, "target": 1250}], None),
        ([{"segment": "rural", "target": 1250, "purpose": None}], None),
        ([{"segment": "rural", "target": 1250, "year": 2006}], None),
    ],
)
def test_the_market_is_withheld_if_a_segment_with_no_source_is_over_5_percent(cells, reason):
    found = keyed(judged(nation(), cells).filter(period="2007"), "segments", "unsupported")
    assert (found["market"], found["all"]) == (reason, None)


def test_a_segment_with_a_total_of_nothing_is_not_missed():
    cells = [{"segment": "rural", "target": 0}, {"segment": "va", "target": 1000}]
    found = row(nation(["enterprise", "fha", "pls"]), segments="market", cells=cells)
    assert found["unsupported"] == Says("for VA loans, which are 25%")


@pytest.mark.parametrize(
    ("windows", "of_dti", "of_score"),
    [
        ([{"missing": 24}], None, None),
        ([{"missing": 13}, {"missing": 13, "month": "2007-01"}], Says("5% of its loans"), None),
        (
            [{"missing": 100, "variable": "credit_score"}],
            None,
            Says("20% of its loans have no credit"),
        ),
        (
            [{"missing": 100}, {"missing": 100, "month": "2007-04"}],
            Says("30% of its loans have no debt-to-income"),
            None,
        ),
        (
            [{"missing": 100, "segment": "va", "month": "2007-12"}],
            Says("add VA loans of about 2007"),
            None,
        ),
        ([{"missing": 100, "status": "thin"}], None, None),
        ([{"missing": 100, "month": "2007-07"}], None, None),
    ],
)
def test_a_figure_is_stopped_if_over_5_percent_of_its_weight_has_no_donors(
    windows, of_dti, of_score
):
    # A weight of 1,000 in all: 400 in the first quarter, 100 in the second and 500 in the last.
    groups = [group(weight=2.0)] * 2 + [group(quarter="2007Q2")]
    found = row([*groups, group("va", 500, quarter="2007Q4")], windows=windows)
    assert (found["no_dti_donors"], found["no_score_donors"]) == (of_dti, of_score)


def test_relief_refinances_are_not_told_to_add_donors():
    found = row([group(purpose=RELIEF)], windows=[{"missing": 100, "purpose": RELIEF}])
    assert found["no_dti_donors"] == Says("relief refinances report no debt-to-income")


@pytest.mark.parametrize(
    ("absent", "reason"), [("va", None), ("fha", Says("no source stands for FHA loans"))]
)
def test_fha_loans_may_stand_for_their_channel_but_va_loans_may_not(absent, reason):
    groups = nation([segment for segment in USUAL if segment != absent], **SHARES)
    assert row(groups, segments="market")["unsupported"] == reason
