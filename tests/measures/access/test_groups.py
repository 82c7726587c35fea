"""A year's tables from small markets, in which every loan and denial can be counted."""

import polars as pl
import pytest

from mortgage_risk.evidence.figures import broken_claims
from mortgage_risk.evidence.scope import Scope
from mortgage_risk.evidence.settings import EvidenceSettings
from mortgage_risk.measures.access import borrower_shares, withholding
from mortgage_risk.measures.access.applications import denials
from mortgage_risk.measures.access.rates_by_group import Year
from mortgage_risk.measures.access.scope import Register, matched_scope
from mortgage_risk.measures.access.settings import AccessSettings
from mortgage_risk.sources.tables import FILE_APPLICATIONS
from mortgage_risk.vocabulary.geography import STATES

NATION, OHIO = Register(2007, list(STATES), {}), Register(2007, ["OH"], {})
DEMAND = pl.DataFrame({"race": ["white", "black", "all"], "lcp_demand_share": [0.6, 0.8, 0.7]})
DEMAND = DEMAND.with_columns(survey_year=2007, interval_basis=pl.lit("replicates"), demand_error=0)
CHANNELS = {"gse": {"purchaser": "enterprise"}, "pp": {}, "fvr": {"loan_type": "fha"}}
SEGMENTS = {"gse": "enterprise", "pp": "pls", "fvr": "fha"}
FIGURES = {"published": pl.Float64, "concentration": pl.Float64, "uniqueness": pl.Float64}
UNCOVERED = "the loans loaded cover too little of it"
NO_DOPR = "it has no deter rate, DAPR or DOPR, as "


def records(channel, low=0, high=0, denied=0, unmatched=0, **fields):
    """Originations that match one LCP loan, one other loan or none, and denials."""
    plain = {"year": 2007, "state": "OH", "cbsa": "17140", "race": "white", "purpose": "purchase"}
    plain |= {"loan_type": "conventional", "owner_occupied": True, "junior_lien": False}
    plain |= {"action": 1, **CHANNELS[channel], **fields}
    matched = {"concentration": 1, "uniqueness": 1, **plain}
    nothing = plain | dict.fromkeys(FIGURES)
    rows = [{"published": 1, **matched}] * low + [{"published": 0, **matched}] * high
    rows += [nothing] * unmatched + [nothing | {"action": 3}] * denied
    return pl.DataFrame(rows, FILE_APPLICATIONS.schema | FIGURES | {"cbsa": pl.String})


def sums_of(*parts):
    return borrower_shares.sum_records(pl.concat(parts).filter(action=1), ["published"])


def rates_of(sums, loans=None):
    """By default each matched record has a loan of its own, and there are no others."""
    own = dict(sums.group_by("channel").agg(pl.col("matched").sum()).rows())
    counts = {channel: (count, 0) for channel, count in own.items()} | (loans or {})
    rows = [
        (SEGMENTS[channel], "zip" if matched else "state", matched, count)
        for channel, pair in counts.items()
        for matched, count in zip((True, False), pair, strict=True)
    ]
    book = pl.DataFrame(rows, ["segment", "level", "matched", "loans"], orient="row")
    return borrower_shares.match_rates(sums, book.filter(pl.col("loans") > 0))


def year(*parts, register=NATION, loans=None, **changes):
    settings, sums = AccessSettings(**changes), sums_of(*parts)
    rates = rates_of(sums, loans)
    weighted = borrower_shares.reweighted(sums, rates, settings)
    counts = denials(pl.concat(parts).lazy(), settings)
    return Year(weighted, rates, counts, register, settings, EvidenceSettings())


def row(table, race="all", channel="all", purpose="all"):
    return table.filter(race=race, channel=channel, purpose=purpose).row(0, named=True)


def areas(*parts, **changes):
    every = pl.concat(parts).lazy()
    counts = {kind: denials(every, AccessSettings(), [kind]) for kind in ("state", "cbsa")}
    return year(*parts, **changes).by_area(counts)


# White: 600 denials and 500 LCP loans, beside 1,500 others. Black: 300, 300 and 700.
MARKET = (
    records("gse", 50, 950),
    records("pp", 150, 350, denied=500),
    records("fvr", 300, 200, denied=100),
    records("gse", 30, 370, race="black", purpose="refinance"),
    records("pp", 120, 180, denied=250, race="black"),
    records("fvr", 150, 150, denied=50, race="black"),
)


@pytest.fixture(scope="module")
def access():
    return year(*MARKET).access(DEMAND)


@pytest.mark.parametrize(
    ("where", "denial", "dopr"),
    [
        # 2,250 white consumers are LCP, if they are 60% and the other 1,500 all borrow.
        (("white",), 600 / 1100, 500 / 2250),
        (("black",), 300 / 600, 300 / 2800),
        (("all",), 900 / 1700, 800 / (2200 * 7 / 3)),
        (("white", "fvr"), 100 / 400, 1100 / 2250 * 300 / 400),
        (("white", "conventional"), 500 / 700, 1100 / 2250 * 200 / 700),
        # Had all 1,500 conventional borrowers been like the GSEs', 75 of the 700 would be LCP.
        (("white", "gse"), 1 - 75 / 700, 1100 / 2250 * 75 / 700),
        (("white", "pp"), 1 - 450 / 700, 1100 / 2250 * 450 / 700),
        (("black", "pp", "purchase"), 250 / 370, 600 / 2800 * 120 / 370),
        (("black", "all", "purchase"), 300 / 570, 600 / 2800 * 270 / 570),
    ],
)
def test_a_counted_market(access, where, denial, dopr):
    found = row(access, *where)
    assert (found["real_denial_rate"], found["dopr"]) == pytest.approx((denial, dopr))
    assert found["real_denial_rate_low"] < denial < found["real_denial_rate_high"]
    assert found["withheld"] is None


def test_table_4s_shares_of_lcp_loans_and_applications(access):
    def shares(name, race="white", purpose="all"):
        return dict(access.filter(race=race, purpose=purpose).select("channel", name).rows())

    assert shares("lcp_lending_share") == pytest.approx(
        {"gse": 0.1, "pp": 0.3, "fvr": 0.6, "conventional": 0.4, "all": 1}
    )
    assert shares("lcp_lending_share", "black", "purchase")["fvr"] == pytest.approx(150 / 270)
    assert shares("lcp_application_share") == pytest.approx(
        {"gse": None, "pp": None, "fvr": 400 / 1100, "conventional": 700 / 1100, "all": 1}
    )


def test_every_row_says_what_it_claims(access):
    assert broken_claims(access, "dopr", EvidenceSettings()) == []
    assert access.select("basis", "scope").unique().rows() == [
        ("matched", "HMDA's records of the nation, matched to loans of every channel")
    ]
    assert row(access, "white")["effective_loans"] == 2000


def test_only_the_papers_races_and_purposes_have_rows():
    other = records("pp", 0, 10, race="other", purpose="home_improvement")
    found = year(*MARKET, other).access(DEMAND)
    assert set(found["race"]) == {"white", "black", "all"}
    assert set(found["purpose"]) == {"purchase", "refinance", "all"}
    assert row(found)["applications"] == 3910


def test_the_definitions_table_has_the_rows_of_all_purposes(access):
    columns = ["race", "channel", "real_denial_rate", "scope"]
    found = year(*MARKET).by_definition(["published"]).filter(definition="published")
    assert sorted(found[columns].rows()) == sorted(access.filter(purpose="all")[columns].rows())


def test_one_states_register_gives_its_denial_rate_and_no_dopr():
    found = row(year(*MARKET, register=OHIO).access(DEMAND), "white")
    assert found["scope"] == "HMDA's records of OH, matched to loans of every channel"
    assert found["real_denial_rate"] == pytest.approx(600 / 1100)
    assert (found["deter_rate"], found["dopr"], found["lcp_demand_share"]) == (None, None, None)
    assert found["withheld"].startswith(NO_DOPR + "the survey's demand is the nation's")


@pytest.mark.parametrize(
    ("demand", "reason"),
    [
        (DEMAND.clear(), "no survey wave is near this year"),
        (DEMAND.filter(race="black"), "the survey gives no demand share for this group"),
    ],
)
def test_without_demand_there_is_no_dopr(demand, reason):
    found = row(year(*MARKET).access(demand), "white")
    assert (found["real_denial_rate"], found["dopr"]) == (pytest.approx(600 / 1100), None)
    assert found["withheld"].startswith(NO_DOPR + reason)


def test_enterprise_loans_alone_give_only_their_own_borrowers():
    found = year(records("gse", 50, 950), records("pp", unmatched=200, denied=500)).access(DEMAND)
    gse = row(found, channel="gse")
    assert (gse["lcp_borrower_share"], gse["real_denial_rate"]) == (0.05, None)
    assert gse["withheld"].startswith("its applicants are all the conventional ones")
    assert gse["scope"].endswith("matched to Fannie Mae and Freddie Mac loans")
    assert row(found, channel="conventional")["withheld"].startswith(UNCOVERED)


@pytest.mark.parametrize(("government", "given"), [(10, True), (11, False)])
def test_conventional_borrowers_do_not_stand_in_for_government_ones(government, given):
    parts = records("pp", 90, 900, denied=100), records("fvr", unmatched=government)
    found = year(*parts).access(DEMAND)
    assert (row(found)["real_denial_rate"] is not None) == given
    conventional = row(found, channel="conventional")
    assert conventional["real_denial_rate"] == pytest.approx(100 / 190)
    assert given or conventional["withheld"].startswith(NO_DOPR + "they need the race's applicants")


@pytest.mark.parametrize("elsewhere", [{"state": "MI"}, {"purpose": "refinance"}])
@pytest.mark.parametrize(("unmatched", "reason"), [(100, None), (101, UNCOVERED)])
def test_three_quarters_must_be_in_states_and_purposes_with_loans(elsewhere, unmatched, reason):
    parts = records("pp", 100, 200, denied=100), records("pp", unmatched=unmatched, **elsewhere)
    found = row(year(*parts).access(DEMAND))["withheld"]
    assert (found and found.split(":")[0]) == reason


def test_another_channels_loans_do_not_cover_a_state():
    texas = {"state": "TX"}
    parts = records("fvr", 100, 200), records("fvr", unmatched=150, **texas)
    found = year(*parts, records("pp", 100, 200, **texas)).access(DEMAND)
    assert row(found, channel="fvr")["withheld"].startswith(UNCOVERED)


@pytest.mark.parametrize(
    ("black", "reason"),
    [
        (records("pp", 100, 100), None),
        (records("pp", 100, 99), "it rests on fewer than 200 loans, allowing for their weights"),
        (records("pp", 25, 25), "it rests on fewer than 200 loans, allowing for their weights"),
        (records("pp", 25, 24), "too few loans matched"),
        (records("pp", denied=5), "too few loans matched"),
        (records("pp", 100, 200, unmatched=700), None),
        (records("pp", 100, 200, unmatched=701), UNCOVERED),
        (records("pp", 128, 128, uniqueness=0.875), None),
        (records("pp", 128, 128, uniqueness=0.87), "the match is too coarse to tell races apart"),
        (records("pp", 0, 200), "it has no LCP applicants"),
    ],
)
def test_what_one_races_figure_needs(black, reason):
    parts = records("pp", 500, 500, denied=100), black.with_columns(race=pl.lit("black"))
    table = year(*parts, min_uniqueness=0.875).access(DEMAND)
    found = row(table, "black")
    assert (found["withheld"] and found["withheld"].split(":")[0]) == reason
    assert (found["real_denial_rate"] is None) == bool(reason)
    assert found["effective_loans"] == found["matched"] == black["uniqueness"].count()
    assert broken_claims(table, "dopr", EvidenceSettings()) == []


def test_a_coarse_match_still_gives_all_races_together():
    found = row(year(records("pp", 100, 200, denied=100, uniqueness=0.1)).access(DEMAND))
    assert found["real_denial_rate"] == pytest.approx(0.5)


def test_a_channel_with_more_lcp_borrowers_than_applicants_has_no_rate():
    def private(denied):
        parts = records("gse", 0, 256), records("pp", 128, 128, denied=denied)
        return row(year(*parts).access(DEMAND), channel="pp")

    assert (private(512)["real_denial_rate"], private(129)["withheld"]) == (
        pytest.approx(1 - 256 / 640),
        None,
    )
    assert private(127)["real_denial_rate"] is private(127)["dopr"] is None
    assert "would be below zero" in private(127)["withheld"]


def test_unequal_weights_and_shared_loans_count_for_less():
    # 300 owners' records weigh 1, and 100 others weigh 3. There is a loan for every two.
    parts = (
        records("pp", 60, 240, concentration=0.5, uniqueness=0.9),
        records("pp", 50, 50, unmatched=200, owner_occupied=False, concentration=0.25),
    )
    assert row(year(*parts).access(DEMAND))["effective_loans"] == 600**2 / (300 + 900)
    found = year(*parts, loans={"pp": (200, 50)}, min_matches=1)
    assert row(found.access(DEMAND))["effective_loans"] == 150

    sums = sums_of(*parts)
    weighted = borrower_shares.reweighted(sums, rates_of(sums), AccessSettings())
    shares = borrower_shares.borrower_shares(
        weighted, ["race"], "published", 2, AccessSettings(), 0
    )
    expected = {
        "lcp_borrower_share": 0.35,
        "uniqueness": 0.95,
        "lcp_borrower_error": (0.35 * 0.65 * (300 * 0.5 + 9 * 100 * 0.25)) ** 0.5 / 600,  # A.11
        "borrower_variance": 0.35 * 0.65 / 150,
        "matching_variance_share": 0,
    }
    assert shares.select(list(expected)).row(0, named=True) == pytest.approx(expected)


def test_table_a4():
    sums = sums_of(
        records("gse", 10, 20, unmatched=10, uniqueness=0.5),
        records("fvr", 0, 10, unmatched=40),
        records("pp", unmatched=10),
    )
    rates = rates_of(sums, {"gse": (20, 60), "fvr": (12, 0)})
    names = ["originations", "hmda_match_rate", "uniqueness", "loans", "loan_match_rate"]
    assert {
        found[0]: found[1:] for found in rates.select("channel", *names, "geography").rows()
    } == {
        "gse": (40, 0.75, 0.5, 80, 0.25, "state, zip"),
        "fvr": (50, 0.2, 1, 12, 1, "zip"),
        "pp": (10, 0, None, 0, None, None),
        "all": (100, 0.4, 25 / 40, 92, 32 / 92, "state, zip"),
    }
    assert borrower_shares.records_per_loan(rates) == pytest.approx(40 / 32)
    assert borrower_shares.records_per_loan(rates_of(sums, {"gse": (90, 0)})) == 1


@pytest.mark.parametrize(
    ("matched", "loans", "counts"),
    [
        (100, (30, 70), True),
        (100, (30, 71), False),
        (100, (30, 0), True),
        (100, (29, 0), False),
        (30, (30, 0), True),
        (29, (30, 0), False),
    ],
)
def test_three_in_ten_of_each_side_must_match(matched, loans, counts):
    part = records("pp", matched, unmatched=100 - matched)
    sums = sums_of(part, records("gse", 500), records("gse", 500, purpose="refinance"))
    found = borrower_shares.reweighted(sums, rates_of(sums, {"pp": loans}), AccessSettings())
    assert found.filter(channel="pp").select("weight", "represented").row(0) == pytest.approx(
        (100 / matched, 100) if counts else (0, 0)
    )


def test_a_stratum_with_no_match_leaves_its_loans_to_its_race():
    sums = sums_of(
        records("pp", 40, state="OH"),
        records("pp", 10, unmatched=10, state="MI"),  # One region's 60 loans have 50 matches.
        records("pp", 20, state="CA"),
        records("pp", unmatched=40, state="TX"),
        records("pp", 10, state="TX", race="black"),
    )
    weights = borrower_shares.reweighted(sums, rates_of(sums), AccessSettings())["weight"]
    assert weights.to_list() == pytest.approx([1.2 * 1.5, 1.2 * 1.5, 1.5, 0, 1])


def test_table_a5s_bands_include_their_upper_ends():
    def bands(name, values, others=()):
        parts = (records("pp", 1, **{name: value}) for value in values)
        sums = sums_of(*parts, *others).with_columns(weight=1.0)
        shares = borrower_shares.comparison(sums).filter(variable=name)
        total = sums["originations"].sum()
        return {
            band: round(share * total) for band, share in shares["category", "hmda_share"].rows()
        }

    amounts = [end * 1000 + more for end in (50, 100, 200, 300, 400) for more in (0, 1)]
    assert bands("loan_amount", [*amounts, None]) == {
        **{"0-50k": 1, "50-100k": 2, "100-200k": 2, "200-300k": 2, "300-400k": 2, ">400k": 1},
        "unknown": 1,
    }
    incomes = [end * 1000 + more for end in (50, 80, 120, 200) for more in (0, 1)]
    richer_state = records("pp", 20, state="CA", income=900_000)
    assert bands("income", [*incomes, 100_000], [richer_state]) == (
        {"0-50": 1, "50-80": 2, "80-120": 23, "120-200": 2, ">200": 1}
    )


def test_an_area_has_its_own_rate_and_the_scope_of_its_own_states():
    register = Register(2007, ["OH", "TX"], {"KY": ["A"], "MI": ["B"]})
    found = areas(
        records("pp", 20, 30, denied=60),
        records("pp", 10, 39, denied=10, state="KY"),
        records("pp", 30, 30, denied=10, state="TX", cbsa=None),
        records("pp", denied=1, state="MI", cbsa=None),
        register=register,
    ).filter(race="white")
    whose = pl.col("scope").str.extract("HMDA's records of (.*), matched to private loans")
    rate = pl.col("real_denial_rate").round(9)
    assert set(found.select("area_type", "area", rate, whose, "withheld").rows()) == {
        ("state", "OH", 0.75, "OH", None),
        ("state", "TX", 0.25, "TX", None),
        ("state", "KY", None, "lender A in KY", withholding.TOO_FEW_MATCHES),
        ("state", "MI", None, "lender B in MI", withholding.TOO_FEW_MATCHES),
        ("cbsa", "17140", 0.7, "OH and of lender A in KY", None),
    }


def test_an_area_needs_thirty_effective_loans():
    found = areas(records("pp", 10, 20), records("pp", 10, 19, state="KY"), min_matches=1)
    assert dict(found.filter(area_type="state", race="all")["area", "withheld"].rows()) == {
        "OH": None,
        "KY": "it rests on fewer than 30 loans, allowing for their weights: add more loans",
    }


def without(*states):
    return [state for state in STATES if state not in states]


@pytest.mark.parametrize(
    ("whole", "others", "words", "national"),
    [
        (without(), {}, "the nation", True),
        (without("VT", "OH"), {}, "the nation without OH, VT", True),
        (without("NY"), {}, "the nation without NY", False),
        (["OH", "KY"], {}, "KY, OH", False),
        ([], {"OH": ["C", "A"], "KY": ["A", "B"]}, "lender A and B and C in KY, OH", False),
        ([], {"OH": list("ABCD")}, "some lenders or a sample of 2007 in OH", False),
        (["KY"], {"OH": ["A", None]}, "KY and of some lenders or a sample of 2007 in OH", False),
        ([], {}, "some lenders or a sample of 2007", False),
    ],
)
def test_a_register_in_words(whole, others, words, national):
    register = Register(2007, whole, others)
    assert register.scope(EvidenceSettings()) == Scope(f"HMDA's records of {words}", national)


@pytest.mark.parametrize(
    ("absent", "channels", "national"),
    [
        (["WY"], ["fvr", "gse", "pp"], True),
        (["CA", "FL", "NY", "TX"], ["fvr", "gse", "pp"], False),
        ([], ["fvr", "gse"], False),
    ],
)
def test_a_match_is_national_with_nearly_all_residents_and_every_channel(
    absent, channels, national
):
    register = Register(2007, without(*absent), {})
    assert matched_scope(register, channels, EvidenceSettings()).is_national is national


def test_note_17s_outcomes():
    # Each action has its own power of two, so a count shows which actions are in it.
    parts = [records("fvr", 2**action, action=action, loan_type="va") for action in range(1, 9)]
    found = denials(pl.concat([*parts, records("pp", 1, race=None)]).lazy(), AccessSettings())
    names = ["applications", "denied", "originated", "approved_not_accepted", "withdrawn"]
    assert [row(found, "white", "fvr", "purchase")[name] for name in names] == (
        [2 + 4 + 8 + 128 + 256, 8 + 128, 2, 4 + 256, 16 + 32]
    )
    assert row(found)["observed_denial_rate"] == 136 / 399
    assert set(found["race"]) == {"white", "all"}


@pytest.mark.parametrize(
    ("changes", "applications"),
    [({}, 7), ({"first_liens_only": True}, 5), ({"owner_occupied_only": True}, 3)],
)
def test_settings_narrow_the_applications(changes, applications):
    parts = records("pp", 1), records("pp", 2, junior_lien=True)
    every = pl.concat([*parts, records("pp", 4, owner_occupied=False)]).lazy()
    assert row(denials(every, AccessSettings(**changes)))["applications"] == applications


def test_unmatched_portfolio_records_take_no_weight_from_pls_loans():
    parts = (
        records("pp", 100, 100, purchaser="pls"),
        records("pp", 10, 90, unmatched=200, purchaser=None),
    )
    share = row(year(*parts).access(DEMAND))["lcp_borrower_share"]
    assert share == pytest.approx((100 + 300 * 0.1) / 500)


def test_the_spread_between_imputations_adds_to_a_shares_variance():
    loans = records("pp", 100, 300)
    draws = {
        f"published in imputation {number}": pl.int_range(400) < low
        for number, low in ((1, 80), (2, 120))
    }
    sums = borrower_shares.sum_records(
        loans.with_columns(**draws).cast(dict.fromkeys(draws, pl.Float64)), ["published", *draws]
    )
    weighted = borrower_shares.reweighted(sums, rates_of(sums), AccessSettings())
    shares = borrower_shares.borrower_shares(
        weighted, ["race"], "published", 1, AccessSettings(), 0
    )
    between = 0.05**2 + 0.05**2  # of 20% and 30%
    assert shares["borrower_variance"][0] == pytest.approx(0.25 * 0.75 / 400 + 1.5 * between)
