"""What a page was made from and with: its inputs' hashes, its build, and the line that cites it."""

import hashlib
from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from datetime import date
from functools import cache
from pathlib import Path

import mortgage_risk
from mortgage_risk.config.changed_settings import changes
from mortgage_risk.config.run_settings import RESULT_SECTIONS, Settings
from mortgage_risk.evidence.tables import COHORTS
from mortgage_risk.questions.book_hashes import book_hashes
from mortgage_risk.report.wording import counted
from mortgage_risk.results.reading import Results
from mortgage_risk.store.fingerprints import DATA_SUFFIXES, UNVERSIONED, fingerprint
from mortgage_risk.store.parts import file_digest
from mortgage_risk.store.provenance import SIMULATED_LABEL, SOURCES
from mortgage_risk.store.rows import Read
from mortgage_risk.vocabulary.codes import PUBLISHER_NAMES, SEGMENT_NAMES

BOTH_ENTERPRISES = SEGMENT_NAMES["enterprise"]
_SHORT = 12  # digits of a hash, where it stands in a sentence


@dataclass(frozen=True)
class Inputs:
    """The SHA-256 of each file, by its name."""

    named: Mapping[str, str] = field(default_factory=dict)  # a book, its map, or a scenario's file
    of_raw: Mapping[str, str] = field(default_factory=dict)  # by their places in a data folder
    enterprises: str = BOTH_ENTERPRISES  # or the one whose loans alone the folder has

    @classmethod
    def of_folder(cls, read: Read) -> "Inputs":
        files = read(SOURCES).select("file", "content_hash").drop_nulls().rows()
        sources = set(read(COHORTS).filter(segment="enterprise")["source"])
        only = PUBLISHER_NAMES.get(sources.pop()) if len(sources) == 1 else None
        return cls({}, dict(sorted(files)), only or BOTH_ENTERPRISES)

    @classmethod
    def of(
        cls, results: Results | None, book: Path | None = None, map_file: Path | None = None
    ) -> "Inputs":
        inputs = cls.of_folder(results.read) if results else cls()
        return replace(inputs, named=book_hashes(book, map_file)) if book else inputs

    def with_files(self, *paths: Path) -> "Inputs":
        """A file that has an earlier one's name, as last month's book may, is told apart."""
        named = dict(self.named)
        for path in paths:
            name = f"{path.name} ({len(named) + 1})" if path.name in named else path.name
            named[name] = file_digest(path)
        return replace(self, named=named)

    @property
    def folder_hash(self) -> str:
        """That of the files' own hashes, sorted, with one to a line."""
        lines = "".join(f"{digest}\n" for digest in sorted(self.of_raw.values()))
        return hashlib.sha256(lines.encode()).hexdigest()

    @property
    def listed(self) -> list[tuple[str, str]]:
        return [*self.named.items(), *((f"raw/{name}", one) for name, one in self.of_raw.items())]

    def __str__(self) -> str:
        hashes = dict(self.named)
        if self.of_raw:
            hashes[f"a data folder of {counted(len(self.of_raw), 'file')}"] = self.folder_hash
        return ", ".join(f"{name} (SHA-256 {one[:_SHORT]})" for name, one in hashes.items())


@dataclass(frozen=True)
class Provenance:
    inputs: Inputs
    settings: Settings
    simulated: bool
    day: date = field(default_factory=date.today)

    @property
    def today(self) -> str:
        return f"{self.day.day} {self.day:%B %Y}"

    @property
    def build(self) -> str:
        return f"mortgage-risk {mortgage_risk.__version__}, code {code_hash()}, {self.today}"

    @property
    def changed_settings(self) -> list[str]:
        changed = changes(map(self.settings.of, RESULT_SECTIONS))
        return [f"{one.setting} = {one.value}" for one in changed]

    @property
    def citation(self) -> str:
        """It follows the title of the page or chart that is cited."""
        changed = "; ".join(self.changed_settings)
        sentences = (
            f"Computed with {self.build}.",
            f"Inputs: {self.inputs}." if self.inputs.listed else "",
            f"Changed settings: {changed}." if changed else "Default settings.",
            SIMULATED_LABEL if self.simulated else "",
        )
        return " ".join(filter(None, sentences))


@cache
def code_hash() -> str:
    """Of all the package's code and data that can change a result, however it was installed."""
    package = Path(mortgage_risk.__file__).parent
    files = {
        place.as_posix(): file.read_text("utf-8")
        for file in package.rglob("*")
        if file.suffix in (".py", *DATA_SUFFIXES)
        and (place := file.relative_to(package)).parts[0] not in UNVERSIONED
    }
    return fingerprint(sorted(files.items()))[:_SHORT]
