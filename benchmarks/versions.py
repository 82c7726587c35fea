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

LAST_RELEASE = "3cb7164"
_PACKAGES = ("mortgage_risk", "assets", "resources")


@dataclass(frozen=True)
class Version:
    name: str
    code: Path  # Python imports the package from here, since it is started here

    @classmethod
    def of(cls, commit: str, scratch: Path) -> "Version | None":
        """None if git lacks the commit, as in a shallow clone."""
        parsing = ["git", "rev-parse", "--verify", "--quiet", f"{commit}^{{commit}}"]
        found = subprocess.run(parsing, cwd=HERE, capture_output=True, text=True).stdout.strip()
        if not found:
            return None
        code = scratch / f"code-{found}"
        if not code.exists():
            archive = subprocess.check_output(["git", "archive", found], cwd=HERE.parent)
            with tarfile.open(fileobj=io.BytesIO(archive)) as files:
                files.extractall(code, filter="data")
            for folder in ("assets", "resources"):  # as it is installed
                (code / folder).rename(code / "mortgage_risk" / folder)
        return cls("Last release" if commit == LAST_RELEASE else commit, code)

    def run(self, root: Path) -> Measured:
        command = (sys.executable, "-m", "mortgage_risk", "run", "--data", root)
        return measure(*command, folder=self.code)

    def run_afresh(self, root: Path) -> Measured:
        """With its code compiled, as it is after an install."""
        measure(sys.executable, "-m", "compileall", "-q", *_PACKAGES, folder=self.code)
        folder = DataFolder(root)
        for made in (folder.lake, folder.dagster_home):
            shutil.rmtree(made, ignore_errors=True)
        for made in (folder.database, folder.report):
            made.unlink(missing_ok=True)
        return self.run(root)


NOW = Version("This one", HERE.parent)


def seconds_by_asset(run: Measured) -> dict[str, float]:
    """From the run's own log, with the slowest first."""
    steps = re.findall(r"^(\w+): .* in ([\d.]+) s$", run.output, re.MULTILINE)
    return {name: float(text) for name, text in sorted(steps, key=lambda step: -float(step[1]))}
