"""Temporary files without a name, which the system removes however the process ends."""

import tempfile
from collections.abc import Iterable
from contextlib import suppress
from typing import IO

from mortgage_risk.errors import temporary_errors_reported


def temporary_copy(pieces: Iterable[bytes]) -> IO[bytes]:
    """A file of these bytes, at its start. A full disk is not mistaken for a damaged input."""
    with temporary_errors_reported():
        file = tempfile.TemporaryFile()  # noqa: SIM115
    try:
        for piece in pieces:
            with temporary_errors_reported():
                file.write(piece)
                file.flush()
    except BaseException:
        discard(file)
        raise
    file.seek(0)
    return file


def discard(file: IO[bytes]) -> None:
    """Close a file whose last bytes may have found no room."""
    with suppress(OSError):
        file.close()
