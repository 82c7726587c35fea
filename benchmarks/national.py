"""A SIMULATED public history, run locally and on Dask: `national.py [LOANS [FOLDER]]`.

A FOLDER keeps the files for the next time. It stops unless each cluster's tables equal the local
run's.
"""

import argparse
import os
import tempfile
from pathlib import Path
from unittest.mock import patch

from dask_cluster import Cluster
from measuring import Measured, in_seconds, print_table
from national_files import write_history
from same_tables import require_same_tables
from versions import NOW
from whole_run import COLUMNS, Built

from mortgage_risk.config.data_folder import DataFolder


def main(root: Path, loans: int, clusters: list[int]) -> None:
    folder = DataFolder(root)
    if not folder.raw.exists():
        write_history(draft := root / "draft", loans)
        draft.rename(folder.raw)
    folder.settings_file.unlink(missing_ok=True)
    local = Built.of(f"A national history of {loans:,} loans", NOW, root)
    print_table("Whole runs", COLUMNS, [local.row()])
    print(f"\nThe slowest steps are {local.slowest_steps()}.")

    local_file = folder.database.replace(root / "local.duckdb")
    for workers in clusters:
        seconds = _on_dask(folder, workers).seconds
        ratio = seconds / local.run.seconds
        print(f"Dask, {workers} working: {in_seconds(seconds)}, {ratio:.2f} times the local run.")
        require_same_tables(local_file, folder.database)


def _on_dask(folder: DataFolder, workers: int) -> Measured:
    """Each worker has one core."""
    with Cluster(NOW.code) as cluster:
        with patch.dict(os.environ, POLARS_MAX_THREADS="1"):
            cluster.staffed(workers)
        folder.settings_file.write_text(f'[run]\nscheduler = "{cluster.address}"\n')
        return NOW.run_afresh(folder.root)


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("loans", nargs="?", type=int, default=30_000_000)
    parser.add_argument("folder", nargs="?", type=Path)
    parser.add_argument("--dask", nargs="*", type=int, default=[2, 1], metavar="WORKERS")
    given = parser.parse_args()
    with tempfile.TemporaryDirectory() as temporary:
        scratch = (given.folder or Path(temporary)).resolve()
        main(scratch / f"national-{given.loans}", given.loans, given.dask)
