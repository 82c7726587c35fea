"""One download, which takes its place only once it has been read in full as what it should be."""

import filecmp
import http.client
import logging
import time
import urllib.error
import urllib.request
from pathlib import Path
from urllib.parse import urlsplit

from mortgage_risk import __version__
from mortgage_risk.errors import InputError
from mortgage_risk.fetching.catalog import Download
from mortgage_risk.fetching.settings import FetchSettings
from mortgage_risk.sources.recognition import read_file

log = logging.getLogger(__name__)

_BUSY = (408, 429, 500, 502, 503, 504)
_PROGRESS_SECONDS = 5
_LEAST_OF_OLD_ROWS = 0.9  # a new release adds rows, and seldom takes many away


class _Passing(Exception):
    """A failure that another try may not have."""


def fetch(download: Download, folder: Path, settings: FetchSettings) -> bool:
    """Whether the file in `folder` changed. On any failure, it is as it was."""
    folder.mkdir(parents=True, exist_ok=True)
    target, draft = folder / download.name, folder / f".{download.name}.part"
    url = _address(download.url, settings.mirror)
    try:
        for attempt in range(settings.retries + 1):
            try:
                _receive(url, draft, download.name, settings)
                _verify(draft, target, download)
                break
            except _Passing as failure:
                if attempt == settings.retries:
                    raise InputError(f"{download.name}: {failure}, from {url}") from None
                pause = settings.backoff_seconds * 2**attempt
                log.info(f"{download.name}: {failure}. Trying again in {pause:g} s")
                time.sleep(pause)
        changed = not target.exists() or not filecmp.cmp(draft, target, shallow=False)
        if changed:
            draft.replace(target)
        log.info(f"{download.name}: {'saved' if changed else 'unchanged'}")
        return changed
    finally:
        draft.unlink(missing_ok=True)


def _address(url: str, mirror: str | None) -> str:
    parts = urlsplit(url)
    return url.replace(f"{parts.scheme}://{parts.netloc}", mirror.rstrip("/"), 1) if mirror else url


def _receive(url: str, draft: Path, name: str, settings: FetchSettings) -> None:
    agent = f"mortgage-risk/{__version__}" + (f" ({settings.contact})" if settings.contact else "")
    headers = {"User-Agent": agent, "Accept": "*/*", "Accept-Language": "en"}
    with draft.open("wb") as file:
        try:
            request = urllib.request.Request(url, headers=headers)
            with urllib.request.urlopen(request, timeout=settings.timeout_seconds) as reply:
                expected, reported = reply.length, time.monotonic()
                while piece := reply.read1(1 << 20):
                    file.write(piece)
                    if time.monotonic() - reported > _PROGRESS_SECONDS:
                        reported, of = (
                            time.monotonic(),
                            f" of {expected / 1e6:.0f}" if expected else "",
                        )
                        log.info(f"{name}: {file.tell() / 1e6:.0f}{of} MB")
        except urllib.error.HTTPError as error:
            if error.code in _BUSY:
                raise _Passing(f"the server answered {error.code}") from None
            raise InputError(
                f"{name}: the server answered {error.code} to {url}. The file may have moved, or "
                "the server may refuse programs: download it in a browser and put it in raw/."
            ) from None
        except (
            urllib.error.URLError,
            http.client.HTTPException,
            TimeoutError,
            ConnectionError,
        ) as error:
            raise _Passing(f"the transfer failed ({getattr(error, 'reason', error)})") from None
        if expected and file.tell() < expected:
            raise _Passing(f"only {file.tell():,} of {expected:,} bytes came")


def _verify(draft: Path, target: Path, download: Download) -> None:
    try:
        rows = _rows(draft, download)
    except InputError as error:
        raise _Passing(f"what came is damaged ({error})") from None
    if not rows:
        raise _Passing("what came is not that file, but perhaps an error page")
    try:
        before = _rows(target, download) if target.exists() else 0
    except InputError:
        before = 0
    if rows < _LEAST_OF_OLD_ROWS * before:
        raise _Passing(f"what came has {rows:,} rows where your copy has {before:,}")


def _rows(file: Path, download: Download) -> int:
    readings = (found.reading for found in read_file(file, download.name))
    return sum(reading.rows for reading in readings if reading.layout == download.layout)
