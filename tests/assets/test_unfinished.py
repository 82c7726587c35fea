"""What the UI shows after a run that was terminated, or a download that failed."""

import dagster as dg
import pytest
from made_up import TAPE, write
from mortgage_risk.assets import sources
from recorded import check, run_config, tick

from mortgage_risk.cli.running import refresh
from mortgage_risk.config.data_folder import DataFolder
from mortgage_risk.definitions import defs
from mortgage_risk.errors import MortgageRiskError
from mortgage_risk.vocabulary.quarters import all_quarters


def test_a_terminated_run_publishes_nothing_and_the_files_checks_stand(book_copy, monkeypatch):
    monkeypatch.setenv("MORTGAGE_RISK_DATA", str(book_copy))
    folder = DataFolder(book_copy)
    published = folder.database.read_bytes()
    write(book_copy / "raw/more.csv", TAPE)
    write(book_copy / "raw/page.csv", "<!DOCTYPE html>\n<html><p>Sign in</p></html>")
    with dg.DagsterInstance.ephemeral() as instance:

        def terminate(*_):
            instance.report_run_canceling(instance.get_runs()[0])
            return []

        monkeypatch.setattr(sources, "fetch_sources", terminate)
        with pytest.raises(MortgageRiskError, match="The published file is unchanged"):
            refresh(folder, all_quarters(), instance)
        assert [run.status.value for run in instance.get_runs()] == ["CANCELED"]
        assert folder.database.read_bytes() == published
        events = tick("watch_sources", book_copy, instance).asset_events
    passed = {one.check_name: one.passed for one in events if one.asset_key.path == ["database"]}
    assert passed["files_read"]
    assert passed["not_empty"]
    assert not passed["up_to_date"]


def test_only_a_run_that_downloads_clears_a_failed_download(tmp_path, monkeypatch):
    write(tmp_path / "raw/book.csv", TAPE)
    write(tmp_path / "settings.toml", '[fetch]\nscheduled = ["cpi"]\n')
    with dg.DagsterInstance.ephemeral() as instance:

        def passes(failures, *tags):
            monkeypatch.setattr(sources, "fetch_sources", lambda *_: failures)
            result = defs.resolve_job_def("refresh").execute_in_process(
                run_config(tmp_path),
                instance,
                asset_selection=[dg.AssetKey("downloads")],
                tags=dict.fromkeys(tags, "true"),
            )
            return check(result, "downloads", "downloads_succeeded").passed

        assert not passes(["cpi: not found"], sources.FETCH)
        assert [passes([]), passes([])] == [False, False]
        assert passes([], sources.FETCH)
