"""What Dagster records is what happened to the lake and the file, and nothing else happens."""

import shutil

import dagster as dg
import polars as pl
import pytest
from hypothesis import example, given
from hypothesis import settings as trials
from hypothesis import strategies as st
from made_up import Published, build, random_tape, write
from mortgage_risk.assets.support.partitions import published_quarters, quarters_by_key
from mortgage_risk.assets.support.staleness import assets_by_name
from recorded import check, events, launch, materialize, parts, run_config, tick
from small_book import BOOK, QUICK

from mortgage_risk.cli.run_summary import summary
from mortgage_risk.cli.running import refresh
from mortgage_risk.config.data_folder import DataFolder
from mortgage_risk.definitions import defs
from mortgage_risk.results.catalog import TABLES
from mortgage_risk.store.lake import Lake
from mortgage_risk.store.published_periods import PERIODS_LOST
from mortgage_risk.vocabulary.quarters import quarters_of, spans

MORE = random_tape(400, seed=1, years=(2006, 2010, 2011))
MAKERS = {one.key.to_user_string(): name for name, own in assets_by_name().items() for one in own}
ABOVE_CLEANING = [
    *("input_files", "sources", "linked_files"),
    *("reported_loans", "removed_loans", "sample_weights"),
]


@pytest.fixture
def instance():
    with dg.DagsterInstance.ephemeral() as ephemeral:
        yield ephemeral


def test_the_database_alone_takes_in_no_new_loan(book_copy, small_book):
    write(book_copy / "raw/more.csv", MORE.write_csv())
    result = materialize(book_copy, ["database"])
    assert set(events(result)) == {"database", "about", "lineage", "revisions"}
    assert check(result, "database", "up_to_date").description == (
        "input_files: raw_files has changed"
    )
    assert Published(book_copy).contents() == small_book.contents()


def test_old_tables_are_never_published_beside_new_ones(book_copy, small_book):
    write(book_copy / "settings.toml", QUICK + "[hcai]\nstressed_weight = 0.5\n")
    result = materialize(book_copy, ["hcai", "database", "report"])
    assert (result.success, "database" in events(result)) == (True, False)
    assert "loans: settings/hcai has changed" in check(result, "database", "up_to_date").description
    assert Published(book_copy).contents() == small_book.contents()


def test_a_backfill_touches_only_its_range_and_publish_does_the_rest(
    book_copy, small_book, tmp_path
):
    write(book_copy / "raw/more.csv", MORE.write_csv())
    earlier = parts(book_copy)
    result = materialize(book_copy, first="2006-01", last="2007-10")
    assert result.success

    def outside(state):
        by_quarter = ("cleaned_loans", "imputations", "imputation_chains", "loans", "rate_sums")
        return {p: at for p, at in state.items() if p[0] in by_quarter and p[1] > "2007Q4"}

    assert outside(parts(book_copy)) == outside(earlier) != {}
    counts = {
        e.partition: e.metadata["dagster/partition_row_count"] for e in events(result)["loans"]
    }
    in_range = pl.concat([BOOK, MORE]).filter(pl.col("origination_date").dt.year() < 2008)
    assert (len(counts), sum(count.value for count in counts.values())) == (8, in_range.height)
    assert "2010Q1-2011Q4" in check(result, "cleaned_loans", "up_to_date").description
    assert Published(book_copy).contents() == small_book.contents()

    defs.resolve_job_def("publish").execute_in_process(run_config=run_config(book_copy))
    fresh = build(tmp_path / "fresh", {"book.csv": BOOK, "more.csv": MORE}, QUICK)
    assert Published(book_copy).contents() == fresh.contents()


@trials(max_examples=8)
@given(
    stages=st.integers(0, len(ABOVE_CLEANING)),
    others=st.sets(st.sampled_from(sorted(MAKERS)), min_size=1, max_size=12),
    year=st.sampled_from([2006, 2010, 2011]),
)
@example(stages=6, others={"cleaned_loans", "risk_cells", "exclusions", "about"}, year=2011)
def test_every_table_that_changes_has_an_event_with_its_rows(
    small_book, tmp_path_factory, stages, others, year
):
    root = shutil.copytree(small_book.root, tmp_path_factory.mktemp("selection") / "data")
    write(root / "raw/more.csv", MORE.write_csv())
    write(root / "settings.toml", QUICK + "[cleaning]\nmin_ltv = 45\n")
    selection = {*ABOVE_CLEANING[:stages], *others}

    def files():
        return {path for table in TABLES for path in (root / "lake" / table).glob("*.parquet")}

    earlier = files()
    result = materialize(root, selection, first=f"{year}-01", last=f"{year}-07")
    assert result.success
    made, later = events(result), files()
    assert {MAKERS[name] for name in made} <= {MAKERS[name] for name in selection}
    for name in {path.parent.name for path in earlier ^ later}:
        stored = Lake(root / "lake").contents().stored(TABLES[name])
        assert {part.path for part in stored.parts} == {p for p in later if p.parent.name == name}
        rows = sum(pl.read_parquet(part.path).height for part in stored.parts)
        metadata = made[TABLES[name].asset][-1].metadata
        assert metadata.get(f"{name} rows", metadata["dagster/row_count"]).value == rows, name


def test_a_command_asks_only_for_what_needs_it(book_copy, instance):
    def made():
        return events(refresh(DataFolder(book_copy), (), instance))

    assert set(MAKERS) <= set(made())  # this history has no event of them yet
    with_the_file = {"database", "about", "lineage", "revisions", "report"}
    assert set(made()) == with_the_file

    write(book_copy / "settings.toml", QUICK + "[outstanding]\nmin_defaults = 7\n")
    assert {MAKERS[name] for name in set(made()) - with_the_file} == {
        *("outstanding_models", "outstanding_risk", "coverage")
    }

    part = min((book_copy / "lake/hcai").iterdir())
    part.write_bytes(bytes(part.stat().st_size))
    assert ("hcai" in (rebuilt := made()), "loans" in rebuilt) == (True, False)

    write(book_copy / "raw/later.csv", random_tape(40, seed=2, years=(2015,)).write_csv())
    recorded = quarters_by_key(event.partition for event in made()["loans"])
    assert spans(recorded.values()) == "2006Q1-2007Q4, 2010Q1-2010Q4, 2015Q1-2015Q4"  # with loans


def test_a_damaged_input_is_named(book_copy):
    part = min((book_copy / "lake/cohorts").iterdir())
    part.write_bytes(bytes(part.stat().st_size))
    (failure,) = materialize(book_copy, ["hcai"]).get_step_failure_events()
    description = failure.step_failure_data.user_failure_data.description
    assert f"{part} is damaged or missing. Materialize cohorts" in description


def test_an_override_reaches_the_file_and_is_recorded_there(
    book_copy, small_book, instance, tmp_path
):
    materialize(book_copy, ["hcai"], settings={"hcai": {"stressed_weight": 0.5}}, instance=instance)
    (request,) = tick("publish_after_materializing", book_copy, instance).run_requests
    launch("publish", request, instance)
    assert not tick("publish_after_materializing", book_copy, instance).run_requests

    file = Published(book_copy)
    assert file.one("SELECT value FROM about WHERE name = 'hcai.stressed_weight'") == "0.5"
    settings = QUICK + "[hcai]\nstressed_weight = 0.5\n"
    by_file = build(shutil.copytree(small_book.root, tmp_path / "by file"), settings=settings)
    assert file.contents() == by_file.contents() != small_book.contents()


def test_a_canceled_override_is_not_published_after_a_check(book_copy, instance):
    def requests():
        return tick("publish_after_materializing", book_copy, instance).run_requests

    def execute_a_check():
        checks = {dg.AssetCheckKey(dg.AssetKey("database"), "up_to_date")}
        job = defs.resolve_job_def("refresh").get_subset(
            asset_selection=set(), asset_check_selection=checks
        )
        assert job.execute_in_process(run_config(book_copy), instance).success

    override = {"hcai": {"stressed_weight": 0.9}}
    run = materialize(book_copy, ["hcai"], settings=override, instance=instance).dagster_run
    execute_a_check()
    assert len(requests()) == 1  # for the run that succeeded, which a check does not hide

    instance.report_run_canceled(run)
    assert not requests()
    materialize(book_copy, ["database"], instance=instance)  # which succeeds, and makes nothing
    assert not requests()


def test_a_range_keeps_the_published_quarters_when_the_lake_is_gone(book_copy, small_book):
    shutil.rmtree(book_copy / "lake")
    build(book_copy, quarters=["2007Q1"], only="cleaned_loans")
    lake = Lake(book_copy / "lake")
    assert spans(published_quarters(lake)) == small_book.one(
        "SELECT value FROM about WHERE name = 'quarters'"
    )
    assert len(lake.contents().stored(TABLES["cleaned_loans"]).keys) == 12


def test_quarters_that_leave_the_file_are_named(book_copy):
    earlier_years = BOOK.filter(pl.col("origination_date").dt.year() < 2010)
    build(book_copy, {"book.csv": earlier_years})
    result = check(materialize(book_copy, ["database"]), "database", "no_periods_lost")
    assert (result.passed, result.severity) == (False, dg.AssetCheckSeverity.WARN)
    assert result.description == PERIODS_LOST(records="loans", periods=quarters_of(2010)).text
    assert "2010Q1-2010Q4" in summary(DataFolder(book_copy))
