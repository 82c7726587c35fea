"""The data folder: where the user's files are, and where ours go."""

import os
from dataclasses import dataclass
from pathlib import Path

from mortgage_risk.config.run_settings import Settings, load_settings
from mortgage_risk.errors import InputError

DATA_VARIABLE = "MORTGAGE_RISK_DATA"


@dataclass(frozen=True)
class DataFolder:
    root: Path

    @classmethod
    def at(cls, path: str | Path | None = None) -> "DataFolder":
        """The folder given, or else that of the environment, or else `data`."""
        return cls(Path(path or os.environ.get(DATA_VARIABLE) or "data").expanduser().absolute())

    @property
    def raw(self) -> Path:
        return self.root / "raw"

    @property
    def lake(self) -> Path:
        return self.root / "lake"

    @property
    def database(self) -> Path:
        return self.root / "mortgage_risk.duckdb"

    @property
    def report(self) -> Path:
        return self.root / "report.html"

    @property
    def dagster_home(self) -> Path:
        return self.root / "dagster"

    @property
    def lock(self) -> Path:
        """Held for the length of a run."""
        return self.root / ".lock"

    @property
    def settings_file(self) -> Path:
        return self.root / "settings.toml"

    def settings(self) -> Settings:
        return load_settings(self.settings_file)

    def require_raw(self) -> None:
        if not self.raw.is_dir():
            raise InputError(
                f"{self.raw}: no such folder. Create it and put your files in it, name another "
                "data folder with --data, or try `mortgage-risk demo`."
            )
