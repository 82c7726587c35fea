"""Checks that what came is the file that was asked for, and all of it."""

import os
from pathlib import Path

from mortgage_risk.errors import InputError
from mortgage_risk.fetching.catalog import Download
from mortgage_risk.fetching.failures import TRY_LATER, DownloadError, cut_off
from mortgage_risk.fetching.http_request import Receipt
from mortgage_risk.files.encodings import decoded
from mortgage_risk.sources.in_memory_reading import read_file
from mortgage_risk.sources.table_reading import TableContents
from mortgage_risk.vocabulary.layouts import Layout

_LEAST_OF_OLD_ROWS = 0.9  # a new release adds rows, and seldom takes many away
_LAYOUT_CHANGED = "Its layout may have changed: `mortgage-risk inspect` shows how a copy is read."


def verify(draft: Path, target: Path, download: Download, receipt: Receipt) -> None:
    """Raise a DownloadError unless `draft` is fit to replace `target`."""
    _check_bytes(draft, download, receipt)
    try:
        findings = list(read_file(draft, download.name))
    except InputError as error:
        is_whole = receipt.is_known_whole
        advice = _LAYOUT_CHANGED if is_whole else TRY_LATER
        cause = f"what came is damaged ({error})"
        raise DownloadError(cause, advice, may_pass=not is_whole) from None
    rows = _rows(findings, download)
    if not rows:
        cause = f"what came is not that file{_described(findings)}"
        raise DownloadError(cause, _LAYOUT_CHANGED, may_pass=not receipt.is_known_whole)
    old_rows = _old_rows(target, download)
    if rows < _LEAST_OF_OLD_ROWS * old_rows:
        raise DownloadError(
            f"what came has {rows:,} rows where your copy has {old_rows:,}",
            "Try again later. To take the shorter file, move your copy away first.",
            may_pass=not receipt.is_known_whole,
        )


def _check_bytes(draft: Path, download: Download, receipt: Receipt) -> None:
    with draft.open("rb") as file:
        start = file.read(1024)
        if not start:
            raise DownloadError("the answer was empty", TRY_LATER, may_pass=True)
        file.seek(-1, os.SEEK_END)
        ends_a_line = file.read() == b"\n"
    if decoded(start).lstrip().startswith("<"):
        origin = f" (from {receipt.redirected_to})" if receipt.redirected_to else ""
        raise DownloadError(
            f"what came is a web page{origin}, perhaps an error page",
            "The site may be down, or may want a login or a check that only a browser can pass.",
            may_pass=True,
        )
    # A last number that has lost its digits would still be read as a number.
    if download.name.endswith(".csv") and not (receipt.is_known_whole or ends_a_line):
        raise cut_off("it ends in the middle of a line")


def _rows(findings: list[TableContents], download: Download) -> int:
    return sum(one.reading.rows for one in findings if one.reading.layout == download.layout)


def _old_rows(target: Path, download: Download) -> int:
    try:
        return _rows(list(read_file(target, download.name)), download) if target.exists() else 0
    except InputError:
        return 0


def _described(findings: list[TableContents]) -> str:
    known = [one.reading for one in findings if one.reading.layout != Layout.UNRECOGNIZED]
    details = [f"It is read as {one.layout_name}, with {one.rows:,} rows." for one in known]
    details += [note for one in findings for note in one.notes]
    return f" ({' '.join(details)})" if details else ""
