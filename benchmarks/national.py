"""A SIMULATED public history, run locally and on Dask: `national.py [LOANS [FOLDER]]`.

It projects 100 million loans from the local run. A FOLDER keeps the files for the next time.
"""

import argparse
import os
import tempfile
from pathlib import Path
from unittest.mock import patch

from dask_cluster import Cluster
from measuring import Measured
from national_files import write_history
from same_tables import require_same_tables
from versions import NOW, print_profile
from whole_run import print_sizes

from mortgage_risk.config.data_folder import DataFolder

NATION = 100_000_000  # loans


def main(root: Path, loans: int, clusters: list[int]) -> None:
    folder = DataFolder(root)
    if not folder.raw.exists():
        write_history(draft := root / "draft", loans)
        draft.rename(folder.raw)
    print(f"{loans:,} SIMULATED loans of the Enterprises, 5 imputations")
    folder.settings_file.unlink(missing_ok=True)
    local = NOW.run_afresh(root)
    print(f"  {'Local workers':<18}{local.seconds:7.0f} s{local.gigabytes:6.1f} GB")
    print_sizes(root)
    print_profile(local)
    print(f"  {NATION:,} loans, PROJECTED: {local.seconds * NATION / loans / 60:.0f} min, for 60")

    local_file = folder.database.replace(root / "local.duckdb")
    for workers in clusters:
        run = _on_dask(folder, workers)
        ratio = run.seconds / local.seconds
        print(f"  {f'Dask, {workers} working':<18}{run.seconds:7.0f} s{ratio:6.2f}x the local run")
        print_profile(run)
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
