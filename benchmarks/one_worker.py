"""Makes some assets with this process as the only worker: `one_worker.py DATA ASSET...`.

It prints the seconds that they took, by the clock and of CPU.
"""

import sys
import time

from mortgage_risk.assets.support.staleness import assets_by_name

from mortgage_risk.definitions import defs


def main(root: str, names: list[str]) -> None:
    job, assets = defs.resolve_job_def("refresh"), assets_by_name()
    started = time.perf_counter(), time.process_time()
    job.execute_in_process(
        run_config={
            "resources": {
                "folder": {"config": {"path": root}},
                "settings": {"config": {"run": {"workers": 1}}},
            },
            "loggers": {"console": {"config": {"log_level": "CRITICAL"}}},
        },
        asset_selection=[spec.key for name in names for spec in assets[name]],
    )
    print(time.perf_counter() - started[0], time.process_time() - started[1])


if __name__ == "__main__":
    main(sys.argv[1], sys.argv[2:])
