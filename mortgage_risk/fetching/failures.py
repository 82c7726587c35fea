"""Why a download failed, whether to try again, and what its user can do."""

import http.client
import ssl
from dataclasses import dataclass
from urllib.error import HTTPError

from mortgage_risk.fetching.catalog import Download
from mortgage_risk.fetching.settings import FetchSettings

TRY_LATER = "Try again later."

_SERVER_FAULTS = range(500, 600)
_MOST_QUOTED_BYTES = 200
# The Data Browser's refusal of a year names a range that is years out of date.
_STALE_RANGE = "years in the range"


@dataclass
class DownloadError(Exception):
    cause: str
    advice: str
    may_pass: bool = False  # another try may succeed
    affects_publisher: bool = False  # its other files would fail in the same way
    wait_seconds: float = 0  # the pause that the server asked for
    suggests_browser: bool = True

    def explained(self, download: Download) -> str:
        lines = [f"{download.name}: {self.cause}. {self.advice}"]
        if self.suggests_browser:
            lines.append(
                f"You can download it in a browser, and save it in raw/downloads/: {download.url}"
            )
        if download.other_url:
            lines.append(f"This file serves as well, in raw/: {download.other_url}")
        return "\n  ".join(lines)


def refusal(error: HTTPError, download: Download, settings: FetchSettings) -> DownloadError:
    """The error, with its advice, for an answer whose status says that it is not the file."""
    status, publisher = error.code, download.publisher
    cause = f"{publisher.name} answered {status}{_quoted_reason(error)}"
    if advice := download.advice_by_status.get(status):
        return DownloadError(cause, advice, suggests_browser=False)
    if status in (401, 403):
        return DownloadError(cause, _advice_on_access(download, settings))
    if status in (404, 410):
        advice = f"The file may have moved. Look for it at {publisher.page} and put it in raw/."
        cause += f" to {error.url}"
        return DownloadError(cause, advice, suggests_browser=False)
    if status in (408, 429) or status in _SERVER_FAULTS:
        return _busy(error, cause)
    if status < 400:
        target = error.headers.get("Location", "nowhere")
        advice = f"Its redirect to {target} leads to no file. The file may have moved."
        return DownloadError(cause, advice)
    return DownloadError(cause, "It does not accept this request, so its rules may have changed.")


def stall(download: Download, settings: FetchSettings) -> DownloadError:
    publisher = download.publisher
    cause = f"{publisher.name} stalled, and timed out after {settings.timeout_seconds:g} s"
    if publisher.stalls_unfamiliar_programs:
        advice = "It is known to leave some programs and networks waiting, in place of refusing."
        return DownloadError(cause, advice, affects_publisher=True)
    advice = "Try again later, or raise timeout_seconds under [fetch] in settings.toml."
    return DownloadError(cause, advice, may_pass=True, affects_publisher=True)


def no_connection(reason: object, download: Download, settings: FetchSettings) -> DownloadError:
    if isinstance(reason, TimeoutError):
        return stall(download, settings)
    cause = f"{settings.mirror or download.publisher.name} could not be reached ({reason})"
    if isinstance(reason, ssl.SSLCertVerificationError):
        advice = "If your network inspects HTTPS, set SSL_CERT_FILE to its certificate's file."
        return DownloadError(cause, advice, affects_publisher=True)
    advice = "Check your connection. If your network has a proxy, set HTTPS_PROXY."
    return DownloadError(cause, advice, may_pass=True, affects_publisher=True)


def cut_off(detail: str) -> DownloadError:
    return DownloadError(f"the transfer was cut off ({detail})", TRY_LATER, may_pass=True)


def _advice_on_access(download: Download, settings: FetchSettings) -> str:
    if not download.publisher.wants_contact:
        return "It may refuse programs, or the addresses of cloud machines and VPNs."
    rule = "It refuses programs that give no email address to contact."
    if settings.contact:
        return f"{rule} Yours is {settings.contact!r}. If that is right, it refuses this network."
    return f'{rule} Put yours under [fetch] in settings.toml, as in contact = "you@example.org".'


def _busy(error: HTTPError, cause: str) -> DownloadError:
    is_rationed = error.code == 429
    retry_after = error.headers.get("Retry-After", "").strip()
    wait_seconds = float(retry_after) if retry_after.isdecimal() else 0
    state = "It has had too many requests." if is_rationed else "Its server is busy or down."
    when = f"Try again in {wait_seconds:.0f} s, as it asks." if wait_seconds else TRY_LATER
    return DownloadError(
        cause,
        f"{state} {when}",
        may_pass=True,
        affects_publisher=is_rationed,
        wait_seconds=wait_seconds,
    )


def _quoted_reason(error: HTTPError) -> str:
    """The server's own words, where they are a short text and not a page."""
    try:
        body = error.read(_MOST_QUOTED_BYTES + 1)
    except (OSError, http.client.HTTPException):
        return ""
    text = " ".join(body.decode(errors="replace").split())
    is_plain = text.isprintable() and "<" not in text and len(body) <= _MOST_QUOTED_BYTES
    return f" ({text})" if text and is_plain and _STALE_RANGE not in text else ""
