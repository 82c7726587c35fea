import sqlite3
from contextlib import closing

import dagster as dg
from made_up import write

from mortgage_risk.cli.dagster_home import open_instance, prepare
from mortgage_risk.cli.event_storage import PooledEventLogStorage
from mortgage_risk.config.data_folder import DataFolder


def test_dagsters_own_storage_reads_what_the_pooled_one_wrote(tmp_path):
    home = prepare(DataFolder(tmp_path))
    with open_instance(home) as instance:
        assert isinstance(instance.event_log_storage, PooledEventLogStorage)
        instance.report_runless_asset_event(dg.AssetMaterialization("loans"))
    assert list(home.rglob("*.db-wal")) == []  # so every connection was closed
    with dg.DagsterInstance.from_config(str(home)) as instance:
        assert not isinstance(instance.event_log_storage, PooledEventLogStorage)
        assert instance.get_asset_keys() == [dg.AssetKey("loans")]


def test_the_home_can_be_moved(tmp_path):
    with open_instance(prepare(DataFolder(tmp_path / "here"))) as instance:
        instance.report_runless_asset_event(dg.AssetMaterialization("loans"))
    moved = (tmp_path / "here").rename(tmp_path / "there")
    with open_instance(prepare(DataFolder(moved))) as instance:
        assert instance.get_asset_keys() == [dg.AssetKey("loans")]


def test_a_storage_that_the_user_chose_is_used(tmp_path):
    chosen = tmp_path / "elsewhere"
    write(tmp_path / "dagster/dagster.yaml", f"storage:\n  sqlite:\n    base_dir: {chosen}\n")
    with open_instance(prepare(DataFolder(tmp_path))) as instance:
        instance.report_runless_asset_event(dg.AssetMaterialization("loans"))
    (index,) = chosen.rglob("index.db")
    with closing(sqlite3.connect(index)) as events:
        assert events.execute("SELECT asset_key FROM asset_keys").fetchall() == [('["loans"]',)]
