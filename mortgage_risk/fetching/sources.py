"""Fetches several sources into a data folder."""

from collections.abc import Iterable, Sequence
from pathlib import Path

from mortgage_risk.errors import InputError
from mortgage_risk.fetching.catalog import downloads
from mortgage_risk.fetching.settings import FetchSettings
from mortgage_risk.fetching.transfer import fetch


def fetch_sources(
    root: Path,
    sources: Iterable[str],
    years: Sequence[int],
    states: Sequence[str],
    settings: FetchSettings,
) -> list[str]:
    """Fetch into raw/downloads/. One failure does not stop the rest: each is returned."""
    wanted = [download for source in sources for download in downloads(source, years, states)]
    if wanted and (root / "truth").is_dir():
        raise InputError(f"{root} holds the demo, whose files cannot be mixed with real ones.")
    failures = []
    for download in dict.fromkeys(wanted):
        try:
            fetch(download, root / "raw" / "downloads", settings)
        except InputError as error:
            failures.append(str(error))
    return failures
