"""The equations on the paper's inputs, against the results that it prints."""

import polars as pl
import pytest

from mortgage_risk.measures.access.demand import lcp_demand
from mortgage_risk.measures.access.published import access_inputs, lcp_demand_shares
from mortgage_risk.measures.access.series import access_from_published
from mortgage_risk.measures.access.settings import AccessSettings
from mortgage_risk.measures.access.tables import ACCESS
from mortgage_risk.measures.validation.comparisons import printed_results
from mortgage_risk.sources.tables import FILE_REPLICATES, FILE_SURVEY

ONE_RACE, ALL_RACES = pl.col("race") != "all", pl.col("race") == "all"


@pytest.fixture(scope="module")
def ours():
    shares, settings = lcp_demand_shares(), AccessSettings()
    demand = lcp_demand(FILE_SURVEY.empty(), FILE_REPLICATES.empty(), shares, settings)
    return access_from_published(access_inputs(), demand, settings)


def misses(rows, table, name, printed):
    theirs = printed_results()[table]
    both = rows.join(theirs, on=[key for key in ACCESS.key if key in theirs.columns])
    assert both.height == rows.height == both[name].count()
    return (100 * both[name] - both[printed]).abs()


def test_every_year_race_and_channel_has_its_figures(ours):
    assert ours.select(ACCESS.key).n_unique() == ours.height == ours["dopr"].count() == 15 * 5 * 5
    assert ours.select("purpose", "basis", "scope", "withheld").unique().rows() == [
        ("all", "published_inputs", "The paper's inputs, for the nation", None)
    ]


@pytest.mark.parametrize(
    ("name", "printed", "points"),
    [
        ("real_denial_rate", "real_denial_pct", 2),
        ("deter_rate", "deter_pct", 3),
        ("dopr", "dopr_pct", 1.5),
    ],
)
def test_the_papers_sixty_rows(ours, name, printed, points):
    found = misses(ours.filter(ONE_RACE, channel="all"), "access_rates", name, printed)
    assert found.len() == 60
    assert found.max() <= points


# Inputs are printed as whole percents: half a point on a B of 1% moves a GSE rate by 2 points.
@pytest.mark.parametrize(
    ("races", "channel", "denial", "dopr"),
    [
        (ONE_RACE, "fvr", (0.5, 1.1), (0.6, 2)),
        (ONE_RACE, "gse", (0.7, 2.2), (0.3, 1)),
        (ONE_RACE, "pp", (0.9, 3.5), (0.5, 2.4)),
        (ALL_RACES, "fvr", (0.7, 1.2), (0.9, 2)),
        (ALL_RACES, "all", (0.6, 1.5), (0.4, 1.1)),
        (ALL_RACES, "gse", (2.2, 5), (1.1, 3)),
        (ALL_RACES, "pp", (6.3, 24.1), (2.4, 6.1)),
    ],
)
def test_the_mean_and_worst_miss_of_table_3(ours, races, channel, denial, dopr):
    rows = ours.filter(races, channel=channel)
    for name, printed, (mean, worst) in (
        ("real_denial_rate", "real_denial_pct", denial),
        ("dopr", "dopr_pct", dopr),
    ):
        found = misses(rows, "access_by_channel", name, printed)
        assert found.mean() <= mean
        assert found.max() <= worst


def test_for_all_races_table_3_gives_each_channel_applicants_of_its_own(ours):
    """This is why those rows miss. We keep one formula, so that they agree with the races' rows."""
    b, d = pl.col("lcp_borrower_share"), pl.col("observed_denial_rate")
    rows = ours.filter(ALL_RACES, pl.col("channel").is_in(["gse", "pp"]))
    own = rows.with_columns(rate=d / (b + d - b * d))
    assert misses(own, "access_by_channel", "rate", "real_denial_pct").mean() < 1


def test_the_solved_inputs_give_back_the_printed_figures(ours):
    conventional = ours.filter(year=2001, race="white", channel="conventional")
    assert conventional["real_denial_rate"].item() == pytest.approx(0.61)
    assert conventional["lcp_applicant_share"].item() == pytest.approx(0.24, abs=0.01)  # Table 4
    assert ours.filter(year=2001, race="all")["deter_rate"].to_list() == pytest.approx([0.62] * 5)


def test_the_solved_demand_of_all_races_is_one_share_for_each_wave(ours):
    share = pl.col("lcp_demand_share")
    spread = ours.filter(ALL_RACES).group_by("survey_year").agg(share.max() - share.min())
    assert spread["lcp_demand_share"].max() < 0.02


def test_table_4(ours):
    def found(name, **where):
        return dict(ours.filter(year=2007, **where).select("channel", name).rows())

    # The paper's text works these two out.
    for race, share in (("black", 0.81), ("white", 0.69)):
        assert found("lcp_applicant_share", race=race)["fvr"] == pytest.approx(share, abs=0.005)
    assert found("lcp_lending_share", race="black") == pytest.approx(
        {"fvr": 0.43, "gse": 0.17, "pp": 0.40, "conventional": 0.57, "all": 1}
    )
    assert found("lcp_application_share", race="hispanic") == pytest.approx(
        {"fvr": 0.02, "gse": None, "pp": None, "conventional": 0.98, "all": 1}
    )
    parts = ours.filter(pl.col("channel").is_in(["fvr", "conventional"]))
    totals = parts.group_by("year", "race").agg(total=pl.col("lcp_lending_share").sum())
    assert totals["total"].to_list() == pytest.approx([1] * 75, abs=0.0101)
