"""Work that is divided, by files, years or ids, gives what it would give whole."""

import numpy as np
import polars as pl
import pytest
from made_up import loans

from mortgage_risk.arrays.groups import numbers_by_value, summed_by
from mortgage_risk.loans import quarter_cleaning
from mortgage_risk.loans.batching import year_batches
from mortgage_risk.loans.linked_files import can_be_divided, file_groups, link_files
from mortgage_risk.loans.settings import CleaningSettings
from mortgage_risk.loans.tables import REPORTED_LOANS
from mortgage_risk.sources.tables import FILE_LIMITS
from mortgage_risk.vocabulary.layouts import Publisher


def groups(publisher, records, histories):
    def parts(files):
        return {f"0/1 {path}": pl.LazyFrame({"loan_id": ids}) for path, ids in files.items()}

    ((_, links, _),) = link_files(
        parts(records), parts(histories), publisher == Publisher.FREDDIE_MAC
    )
    sizes = dict.fromkeys([*records, *histories], 1)
    found = file_groups(sizes, dict.fromkeys(sizes, "x"), links.rows(), least_rows=1)
    return ["".join(sorted(group)) for group in found]


def test_files_are_linked_by_a_repeat_or_a_history_however_indirectly():
    records = {"a": ["1", "2", None], "b": ["02", "3"], "c": ["4", "4", None], "d": ["5"]}
    assert groups(Publisher.FANNIE_MAE, records, {"d": ["5"], "e": ["3"]}) == ["abe", "c", "d"]


def test_freddie_macs_files_of_one_quarter_are_linked_though_they_share_no_id():
    records = {"a": ["F07Q10000001"], "b": ["F07Q20000001"], "c": ["no-quarter", "long-F07Q2-9"]}
    histories = {"d": ["F107Q1000009"], "e": ["F07Q30000001"], "f": ["no-quarter"]}
    assert groups(Publisher.FREDDIE_MAC, records, histories) == ["ad", "bcf", "e"]


def test_small_groups_share_a_piece():
    sizes = {"a": 6, "b": 4, "c": 9, "d": 10, "e": 1, "f": 1}
    sources = dict.fromkeys(sizes, "one") | {"f": "other"}
    groups = file_groups(sizes, sources, [("b", "a")], least_rows=10)
    assert groups == [{"a", "b"}, {"d"}, {"c", "e"}, {"f"}]


def test_a_source_whose_histories_are_judged_together_is_not_divided():
    assert can_be_divided(Publisher.USER, has_histories=False)
    assert not can_be_divided(Publisher.USER, has_histories=True)
    assert not can_be_divided(Publisher.GINNIE_MAE, has_histories=False)


def test_a_year_that_grows_leaves_the_batches_of_distant_years():
    sizes = dict.fromkeys(range(2004, 2020), 10) | {2006: 500}
    before = [[2004, 2005], [2006], [2007], list(range(2008, 2016)), list(range(2016, 2020))]
    assert year_batches(sizes, 100) == before
    assert year_batches(sizes | {2019: 95}, 100) == [*before[:-1], [2016, 2017], [2018], [2019]]
    assert year_batches({}, 100) == []


@pytest.mark.parametrize("count", [0, 1, 500])
def test_group_numbers_are_in_the_order_of_the_values(count):
    random = np.random.default_rng(0)
    values = {
        pl.String: ["", "a", "b", None],
        pl.Int64: [-(2**62), 2**62],
        pl.Int32: [-(2**29), 0, 2**29],
        pl.UInt32: [0, 2**30],
        pl.Float64: [-1.5, 2.0, None],
        pl.Boolean: [True, False, None],
    }
    rows = pl.DataFrame(
        pl.Series(str(dtype), some, dtype).gather(random.integers(len(some), size=count))
        for dtype, some in values.items()
    ).with_columns(empty=pl.lit(None, pl.String))
    numbered = rows.with_columns(number=numbers_by_value(rows)).unique().sort(rows.columns)
    assert numbered.height == rows.unique().height
    assert (np.diff(numbered["number"].to_numpy()) > 0).all()
    for by in (rows.columns, ["Boolean"]):
        terms = rows.select(by).with_columns(loans=1, weight=pl.when(rows["UInt32"] > 0).then(0.5))
        assert summed_by(terms, by).rows() == terms.group_by(by).sum().sort(by).rows()


def test_a_quarter_cleaned_in_batches_is_the_same_and_in_order(monkeypatch):
    random = np.random.default_rng(0)
    book = loans(source=random.choice(["a", "b"], 300), ltv=random.choice([5, 80, 90], 300))
    reported = book.select(*REPORTED_LOANS.schema).sample(fraction=1, shuffle=True, seed=0)

    def cleaned():
        parts = {}
        for table, rows, _ in quarter_cleaning.clean_quarter(
            quarter="2007Q1",
            reported=reported.lazy(),
            reported_rows=reported.height,
            removed=reported[:40].lazy().with_columns(reason=pl.lit("matched_duplicate")),
            merged=reported[30:90].lazy().with_columns(dti=20.0),
            loan_limits=FILE_LIMITS.empty(),
            sample_weights={},
            settings=CleaningSettings(),
            amount_buckets=[100_000],
            government_dti_year=1996,
        ):
            parts.setdefault(table.name, []).append(table.conform(rows))
        return parts

    whole = cleaned()
    monkeypatch.setattr(quarter_cleaning, "BATCH_ROWS", 70)
    in_batches = cleaned()
    assert len(in_batches["cleaned_loans"]) == 5
    for name, (rows,) in whole.items():
        assert rows.height
        assert pl.concat(in_batches[name]).equals(rows)
