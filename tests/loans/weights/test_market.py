"""Each source's weights, from a few groups of loans whose totals can be divided by hand."""

import polars as pl
import pytest

from mortgage_risk.errors import InputError
from mortgage_risk.evidence.settings import EvidenceSettings
from mortgage_risk.loans.weights import published
from mortgage_risk.loans.weights.tables import METRO_CELLS
from mortgage_risk.loans.weights.weight_choice import across_sources, source_weights, with_standing
from mortgage_risk.sources.tables import FILE_TOTALS
from mortgage_risk.vocabulary.codes import RELIEF

SOURCES = {  # the kind of each, what it stands for, and whether its loans are survivors
    "tape": ("market", "segment", False),
    "book": ("book", "book", False),
    "stock": ("publisher", "publisher", True),
    "full": ("publisher", "publisher", False),
    "sample": ("sample", "publisher", False),
}
CELL = {"year": 1998, "lending": "purchase", "amount_bucket": "any", "segment": "enterprise"}


def group(segment, loans, source="tape", **changes):
    kind, stands_for, survivors = SOURCES[source]
    return {
        **{"quarter": "1998Q1", "segment": segment, "purpose": "purchase", "state": "OH"},
        **{"amount_bucket": "any", "source": source, "source_kind": kind, "loans": loans},
        **{"in_volumes": loans, "sample_weight": {"full": 1.0, "sample": 20.0}.get(source)},
        **{"year": 1998, "stands_for": stands_for, "survivors": survivors, **changes},
    }


def weigh(groups, *totals, hmda=None):
    """The weights and the cells. `hmda` has the weight that each state's register gives."""
    counts = pl.DataFrame(groups, schema_overrides={"year": pl.Int32, "sample_weight": pl.Float64})
    rows = [{"place": f"totals.csv, line {n}", "year": 1998} | t for n, t in enumerate(totals, 2)]
    cells = [CELL | {"area": state, "weight": weight} for state, weight in (hmda or {}).items()]
    return source_weights(
        with_standing(counts, counts.unique(["year", "source", "segment"])),
        pl.DataFrame(rows, FILE_TOTALS.schema),
        pl.DataFrame(cells, METRO_CELLS.schema),
        published.channel_volumes(),
        EvidenceSettings(),
    )


def by(key, weights, *columns):
    return {row[0]: row[1:] for row in weights.select(key, *columns).rows()}


def weights(groups, *totals):
    found = weigh(groups, *totals)[0].select("segment", "purpose", "weight", "basis")
    return {row[:2]: row[2:] for row in found.rows()}


ALL_CHANNELS = [
    group("enterprise", 12, in_volumes=10),
    group("fha", 3),
    group("va", 1, state=None),
    group("pls", 5),
    group("pls", 5, purpose="refinance", in_volumes=0),
]


def test_published_shares():
    found = weights(ALL_CHANNELS)  # Li and Goodman: 828,952 loans, 37.3% GSE and 24.8% FVR
    assert found["enterprise", "purchase"][0] == pytest.approx(828_952 * 0.373 / 10)
    assert found["va", "purchase"] == (pytest.approx(828_952 * 0.062), "published_shares")
    assert found["pls", "refinance"] == (1, "unweighted")


@pytest.mark.parametrize("private", [[], [group("pls", 5, "book")]], ids=["none", "a book"])
def test_published_shares_need_all_three_channels(private):
    assert set(weights(ALL_CHANNELS[:3] + private).values()) == {(1, "unweighted")}


def test_published_shares_divide_a_channel_among_a_sample_and_a_full_file():
    enterprises = [group("enterprise", 10, "sample"), group("enterprise", 300, "full")]
    found = by("source", weigh(enterprises + ALL_CHANNELS[1:])[0], "weight")
    each = 828_952 * 0.373 / (10 * 20 + 300)
    assert (*found["sample"], *found["full"]) == pytest.approx((20 * each, each))


def test_control_totals_come_first():
    found = weights(ALL_CHANNELS, {"channel": "fvr", "total": 1000})
    assert found["fha", "purchase"] == found["va", "purchase"] == (250, "control_totals")
    assert found["pls", "purchase"][1] == "published_shares"


def test_a_channels_volume_is_not_added_to_a_total_of_part_of_it():
    found = weights(ALL_CHANNELS, {"segment": "fha", "total": 900})
    assert found["fha", "purchase"] == (300, "control_totals")
    assert found["va", "purchase"] == (1, "unweighted")


def test_the_same_total_twice_counts_once():
    total = {"segment": "pls", "total": 50}
    assert weights(ALL_CHANNELS, total, total)["pls", "refinance"][0] == 5


def test_overlapping_totals_are_refused():
    with pytest.raises(InputError, match=r"line 3: .* overlaps the one at totals.csv, line 2"):
        weights(ALL_CHANNELS, {"total": 9}, {"state": "OH", "total": 5})


def test_a_total_of_refinances_includes_relief_refinances():
    groups = [group("enterprise", n, purpose=p) for n, p in ((6, "refinance"), (4, RELIEF))]
    found = weights(groups, {"purpose": "refinance", "total": 70})
    assert list(found.values()) == [(7, "control_totals")] * 2


def test_each_total_says_whether_the_weights_reach_it():
    totals = {"segment": "enterprise", "total": 600}, {"segment": "va", "total": 50}
    _, cells = weigh([group("enterprise", 10, "sample")], *totals)
    assert by("segment", cells, "loans", "target", "weight", "status") == {
        "enterprise": (200, 600, 3, "weighted"),
        "va": (0, 50, None, "empty"),
    }


def test_a_book_counts_once_and_survivors_not_at_all_and_neither_shares_a_total():
    groups = [group("fha", 95), group("fha", 5, "book"), group("fha", 400, "stock")]
    found, _ = weigh(groups, {"total": 1900})
    assert by("source", found, "weight", "basis", "in_market") == {
        "tape": (20, "control_totals", True),
        "book": (1, "unweighted", False),
        "stock": (0, "unweighted", False),
    }
    together = across_sources(found).select("loans", "weight", "basis")
    assert together.rows() == [(500, pytest.approx(1905 / 500), "control_totals")]


def test_a_sample_is_scaled_to_its_publishers_loans():
    found, _ = weigh([group("enterprise", 10, "sample"), group("enterprise", 300, "full")])
    assert by("source", found, "weight", "basis", "scale", "in_market") == {
        "sample": (pytest.approx(20), "sample", "publisher", False),
        "full": (pytest.approx(1), "unweighted", "publisher", False),
    }


def test_a_sample_is_not_scaled_beside_a_tape_of_unknown_volume():
    found, _ = weigh([group("enterprise", 10, "sample"), group("enterprise", 300)])
    assert found.select("weight", "scale").rows() == [(1, "loaded")] * 2


def test_a_total_for_one_of_two_segments_sets_its_mix_and_not_its_size():
    groups = [group("fha", 10), group("fha", 30, state="TX"), group("pls", 40, state="CA")]
    totals = ({"segment": "fha", "state": state, "total": 600} for state in ("OH", "TX"))
    # Each state has half of the 40 FHA loans, and in its own figures all of its 600.
    assert by("state", weigh(groups, *totals)[0], "weight", "state_weight", "scale") == {
        "OH": (pytest.approx(20 / 10), 60, "loaded"),
        "TX": (pytest.approx(20 / 30), 20, "loaded"),
        "CA": (1, 1, "loaded"),
    }


def test_the_few_loans_that_the_totals_miss_take_the_mean_weight():
    groups = [group("fha", 60), group("fha", 30, state="TX"), group("fha", 10, state=None)]
    found, _ = weigh(groups, {"state": "OH", "total": 120}, {"state": "TX", "total": 240})
    assert by("state", found, "weight", "basis") == {
        "OH": (2, "control_totals"),
        "TX": (8, "control_totals"),
        None: (360 / 90, "control_totals"),
    }


@pytest.mark.parametrize(
    ("in_ohio", "nationally"), [(89, (1, "unweighted", "loaded")), (90, (7, "hmda", "nation"))]
)
def test_a_register_weights_the_nation_only_if_it_covers_nine_loans_in_ten(in_ohio, nationally):
    groups = [group("enterprise", in_ohio), group("enterprise", 100 - in_ohio, state="TX")]
    found, _ = weigh(groups, hmda={"OH": 7})
    assert found.select("weight", "basis", "scale").rows() == [nationally] * 2
    assert by("state", found, "state_weight", "registered") == {
        "OH": (7, True),
        "TX": (nationally[0], False),
    }


def test_a_control_total_comes_before_a_register():
    found, cells = weigh([group("enterprise", 10)], {"total": 30}, hmda={"OH": 7})
    assert found.select("weight", "state_weight", "registered").rows() == [(3, 3, False)]
    assert cells["basis"].to_list() == ["control_totals"]
