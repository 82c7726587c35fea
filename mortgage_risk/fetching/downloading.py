"""Downloads public files. Each takes its place only once it reads in full as what it should be."""

import filecmp
import logging
import time
from collections.abc import Iterable, Sequence
from datetime import date
from pathlib import Path

from mortgage_risk import progress
from mortgage_risk.errors import InputError, write_errors_reported
from mortgage_risk.fetching.catalog import Download, Server, downloads
from mortgage_risk.fetching.failures import TRY_LATER, DownloadError
from mortgage_risk.fetching.http_request import receive
from mortgage_risk.fetching.settings import FetchSettings
from mortgage_risk.fetching.verifying import verify

log = logging.getLogger(__name__)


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
    unavailable: set[Server] = set()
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


def fetch(download: Download, folder: Path, settings: FetchSettings) -> None:
    """Bring the file in `folder` up to date. After a DownloadError, it is as it was."""
    folder.mkdir(parents=True, exist_ok=True)
    target, draft = folder / download.name, folder / f".{download.name}.part"
    try:
        with write_errors_reported(target):
            _try_until_whole(download, draft, target, settings)
        changed = not target.exists() or not filecmp.cmp(draft, target, shallow=False)
        if changed:
            draft.replace(target)
        log.info(f"{download.name}: {'saved' if changed else 'unchanged'}")
    finally:
        draft.unlink(missing_ok=True)


def _try_until_whole(
    download: Download, draft: Path, target: Path, settings: FetchSettings
) -> None:
    """Download and check the file, and try again after each failure that may pass.

    `urllib3.Retry` stops at the headers of a streamed answer. It would not repeat a transfer that
    is cut off, or one that brings an error page in place of the file.
    """
    for attempt in range(settings.retries + 1):
        name = f"Try {attempt + 1} of {download.name}" if attempt else download.name
        try:
            with progress.step(name, progress.BYTES):
                receipt = receive(download, draft, settings)
            with progress.step(f"Checking {download.name}"):
                verify(draft, target, download, receipt)
            return
        except DownloadError as error:
            is_worth_waiting = error.may_pass and error.wait_seconds <= settings.timeout_seconds
            if attempt == settings.retries or not is_worth_waiting:
                raise
            pause = max(settings.backoff_seconds * 2**attempt, error.wait_seconds)
            log.info(f"{download.name}: {error.cause}. Trying again in {pause:g} s")
            with progress.step("Waiting to try again"):
                time.sleep(pause)
