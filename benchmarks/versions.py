"""This checkout and earlier commits, each able to run its own command on a data folder."""

import io
import re
import shutil
import subprocess
import sys
import tarfile
from dataclasses import dataclass
from pathlib import Path

from measuring import HERE, Measured, measure

from mortgage_risk.config.data_folder import DataFolder

BEFORE = "dc213fc"  # the release that the targets are set against
# Today's results must equal this commit's, so that no tuning moves them. A commit that changes a
# result on purpose takes its place.
TRUSTED = "91584f1"


@dataclass(frozen=True)
class Version:
    name: str
    code: Path  # Python imports the package from here, since it is started here

    @classmethod
    def of(cls, commit: str, scratch: Path) -> "Version":
        code = scratch / f"code-{commit}"
        if not code.exists():
            archive = subprocess.check_output(["git", "archive", commit], cwd=HERE.parent)
            with tarfile.open(fileobj=io.BytesIO(archive)) as files:
                files.extractall(code, filter="data")
            for folder in ("assets", "resources"):  # as it is installed
                (code / folder).rename(code / "mortgage_risk" / folder)
        version = cls(commit, code)
        measure(sys.executable, "-m", "compileall", "-q", code / "mortgage_risk")
        return version

    def command(self, *arguments: object) -> Measured:
        return measure(sys.executable, "-m", "mortgage_risk", *arguments, folder=self.code)

    def run(self, root: Path) -> Measured:
        return self.command("run", "--data", root)

    def run_afresh(self, root: Path) -> Measured:
        forget_results(root)
        return self.run(root)

    def run_without_pieces(self, root: Path) -> Measured:
        """A full run in which every piece is reused: what no quicker piece could save."""
        forget_results(root, of_lake="manifests")
        return self.run(root)


NOW = Version("now", HERE.parent)


def forget_results(root: Path, of_lake: str = ".") -> None:
    folder = DataFolder(root)
    for made in (folder.lake / of_lake, folder.dagster_home):
        shutil.rmtree(made, ignore_errors=True)
    for made in (folder.database, folder.report):
        made.unlink(missing_ok=True)


def seconds_by_asset(run: Measured) -> dict[str, float]:
    """From the run's own log, with the slowest first."""
    steps = re.findall(r"^(\w+): .* in ([\d.]+) s$", run.output, re.MULTILINE)
    return {name: float(text) for name, text in sorted(steps, key=lambda step: -float(step[1]))}


def print_profile(run: Measured) -> None:
    slowest = list(seconds_by_asset(run).items())[:12]
    print(f"    {', '.join(f'{name} {seconds:.0f}' for name, seconds in slowest)}")
    print(f"    {run.seconds:.0f} s by the clock, and {run.cpu_seconds:.0f} of CPU", flush=True)
