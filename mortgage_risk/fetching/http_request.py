"""One request, and its answer written to a file."""

import http.client
import ssl
import time
import urllib.error
import urllib.request
from dataclasses import dataclass
from pathlib import Path
from typing import BinaryIO
from urllib.parse import urlsplit

from mortgage_risk import __version__, progress
from mortgage_risk.fetching.catalog import Download
from mortgage_risk.fetching.failures import DownloadError, cut_off, no_connection, refusal, stall
from mortgage_risk.fetching.settings import FetchSettings

_PROGRESS_SECONDS = 5
_LEAST_BYTES_PER_TIMEOUT = 1024  # a slower trickle is a stall


@dataclass(frozen=True)
class Receipt:
    redirected_to: str | None
    is_known_whole: bool  # the server marked the end, and did not only hang up


def receive(download: Download, draft: Path, settings: FetchSettings) -> Receipt:
    url = _address(download.url, settings.mirror)
    with _open(url, download, settings) as reply, draft.open("wb") as file:
        expected_bytes = reply.length
        try:
            _copy(reply, file, download.name, settings.timeout_seconds)
        except TimeoutError:
            raise stall(download, settings) from None
        except (http.client.HTTPException, ConnectionError, ssl.SSLError):
            raise cut_off(f"after {file.tell():,} bytes") from None
        if expected_bytes and file.tell() < expected_bytes:
            raise cut_off(f"only {file.tell():,} of {expected_bytes:,} bytes came")
        return Receipt(
            redirected_to=reply.url if reply.url != url else None,
            is_known_whole=expected_bytes is not None or bool(reply.chunked),
        )


def _address(url: str, mirror: str | None) -> str:
    parts = urlsplit(url)
    return url.replace(f"{parts.scheme}://{parts.netloc}", mirror.rstrip("/"), 1) if mirror else url


def _headers(download: Download, contact: str | None) -> dict[str, str]:
    if download.publisher.stalls_unfamiliar_programs:
        return {}  # the request then says, truly, that it is from Python-urllib
    agent = f"mortgage-risk/{__version__}" + (f" ({contact})" if contact else "")
    return {"User-Agent": agent, "Accept": "*/*", "Accept-Language": "en"}


def _open(url: str, download: Download, settings: FetchSettings) -> http.client.HTTPResponse:
    try:
        request = urllib.request.Request(url, headers=_headers(download, settings.contact))
        reply: http.client.HTTPResponse = urllib.request.urlopen(
            request, timeout=settings.timeout_seconds
        )
    except urllib.error.HTTPError as error:
        with error:
            raise refusal(error, download, settings) from None
    except urllib.error.URLError as error:
        raise no_connection(error.reason, download, settings) from None
    except (ValueError, http.client.InvalidURL) as error:
        advice = "Check mirror under [fetch] in settings.toml, if you set it."
        cause = f"{url} is, or redirects to, no valid address ({error})"
        raise DownloadError(cause, advice) from None
    except (OSError, http.client.HTTPException) as error:
        raise no_connection(error, download, settings) from None
    return reply


def _copy(
    reply: http.client.HTTPResponse, file: BinaryIO, name: str, timeout_seconds: float
) -> None:
    of_total = f" of {reply.length / 1e6:.0f}" if reply.length else ""
    reported_at = advanced_at = time.monotonic()
    received = bytes_at_advance = 0
    progress.count(reply.length, lambda: received)
    while piece := reply.read1(1 << 20):
        received += file.write(piece)
        now = time.monotonic()
        if received - bytes_at_advance >= _LEAST_BYTES_PER_TIMEOUT:
            advanced_at, bytes_at_advance = now, received
        elif now - advanced_at > timeout_seconds:
            raise TimeoutError
        if now - reported_at > _PROGRESS_SECONDS:
            reported_at = now
            progress.log.info(f"{name}: {received / 1e6:.0f}{of_total} MB")
