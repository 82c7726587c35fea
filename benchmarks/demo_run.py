"""Times the demo, and a second run with nothing changed: `python benchmarks/demo_run.py [N]`."""

import resource
import subprocess
import sys
import tempfile
import time


def timed(label: str, *arguments: str) -> None:
    started = time.perf_counter()
    command = [sys.executable, "-m", "mortgage_risk", *arguments]
    subprocess.run(command, check=True, capture_output=True)
    print(f"{label}: {time.perf_counter() - started:.0f} s")


if __name__ == "__main__":
    loans = sys.argv[1] if len(sys.argv) > 1 else "150000"
    with tempfile.TemporaryDirectory() as folder:
        timed(f"Simulate and run {int(loans):,} loans", "demo", "--data", folder, "--loans", loans)
        timed("Run again, nothing changed", "run", "--data", folder)
    peak = resource.getrusage(resource.RUSAGE_CHILDREN).ru_maxrss
    print(f"Largest process: {peak / (2**30 if sys.platform == 'darwin' else 2**20):.1f} GiB")
