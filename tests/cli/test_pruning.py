import sqlite3
from contextlib import closing

import dagster as dg
import pytest
from click.testing import CliRunner
from mortgage_risk.assets.support.partitions import QUARTERS
from recorded import materialize

from mortgage_risk.cli.commands import main
from mortgage_risk.cli.dagster_home import open_instance, prepare
from mortgage_risk.config.data_folder import DataFolder

CLEANED, SURVEY = dg.AssetKey("cleaned_loans"), dg.AssetKey("nsmo_hcai")


def state(instance):
    """What the UI shows of two assets, and of the raw files."""
    return (
        instance.get_status_by_partition(CLEANED, ["2006-01", "2007-01", "2010-01"], QUARTERS),
        instance.fetch_materializations(CLEANED, limit=9).records,
        instance.fetch_materializations(SURVEY, limit=1).records,
        instance.fetch_observations(dg.AssetKey("raw_files"), limit=1).records,
        instance.get_latest_asset_check_evaluation_record(dg.AssetCheckKey(SURVEY, "valid_rows")),
    )


def test_only_runs_that_nothing_rests_on_are_deleted(book_copy):
    home = prepare(DataFolder(book_copy))
    with open_instance(home) as instance:

        def run(asset, quarter="2007-01", **settings):
            return materialize(book_copy, [asset], quarter, quarter, settings, instance).run_id

        superseded = run("nsmo_hcai")
        needed = [
            run("cleaned_loans", "2006-01"),  # the last word on its quarter
            run("cleaned_loans", "2010-01", hcai={"stressed_weight": 7}),  # which fails
            run("nsmo_hcai"),
            run("cleaned_loans"),
        ]
        before = state(instance)
    assert before[0]["2010-01"] == dg.AssetPartitionStatus.FAILED

    result = CliRunner().invoke(main, ["prune", "--data", str(book_copy), "--keep", "1"])
    assert (result.exit_code, result.output[:20]) == (0, "Deleted 1 of 5 runs.")
    assert not list(home.rglob(f"{superseded}*"))
    with closing(sqlite3.connect(home / "history/runs/index.db")) as index:
        assert not any(superseded in line for line in index.iterdump())
        assert index.execute("PRAGMA freelist_count").fetchone() == (0,)
    with open_instance(home) as instance:
        assert [one.dagster_run.run_id for one in instance.get_run_records()] == needed[::-1]
        assert state(instance) == before


@pytest.mark.parametrize(("keep", "error"), [("0", "--keep"), ("1", "has no history of runs")])
def test_a_mistake_is_refused_and_makes_no_folder(tmp_path, keep, error):
    result = CliRunner().invoke(main, ["prune", "--data", str(tmp_path / "no"), "--keep", keep])
    assert (result.exit_code > 0, error in result.output) == (True, True)
    assert not (tmp_path / "no").exists()
