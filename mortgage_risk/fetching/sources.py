"""Fetches several sources into a data folder."""

from collections.abc import Iterable, Sequence
from datetime import date
from pathlib import Path

from mortgage_risk import progress
from mortgage_risk.errors import InputError
from mortgage_risk.fetching.catalog import Download, downloads
from mortgage_risk.fetching.failures import TRY_LATER, DownloadError
from mortgage_risk.fetching.publishers import Publisher
from mortgage_risk.fetching.settings import FetchSettings
from mortgage_risk.fetching.transfer import fetch


def fetch_sources(
    root: Path,
    sources: Iterable[str],
    years: Sequence[int],
    states: Sequence[str],
    settings: FetchSettings,
) -> list[str]:
    """Fetch into raw/downloads/. A failure is returned, and does not stop other publishers."""
    today = date.today()
    wanted = [one for source in sources for one in downloads(source, years, states, today)]
    if wanted and (root / "truth").is_dir():
        raise InputError(f"{root} holds the demo, whose files cannot be mixed with real ones.")
    with progress.step("Downloading", "files"):
        return _fetch_each(list(dict.fromkeys(wanted)), root / "raw" / "downloads", settings)


def _fetch_each(wanted: Sequence[Download], folder: Path, settings: FetchSettings) -> list[str]:
    fetched = 0
    failures: list[str] = []
    unavailable: set[Publisher] = set()
    progress.count(len(wanted), lambda: fetched + len(failures))
    for download in wanted:
        if download.publisher in unavailable:
            cause = f"not tried, since {download.publisher.name} has just failed"
            failures.append(DownloadError(cause, TRY_LATER).explained(download))
            continue
        try:
            fetch(download, folder, settings)
            fetched += 1
        except DownloadError as error:
            failures.append(error.explained(download))
            if error.affects_publisher:
                unavailable.add(download.publisher)
    return failures
