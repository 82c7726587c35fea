"""Bytes as text, in the encodings in which spreadsheets and editors save it."""

import chardet

WIDE_ENCODINGS = ("utf-16", "utf-16-le", "utf-16-be", "utf-32")
_ENCODINGS = ("utf-8", "utf-8-sig", "cp1252", *WIDE_ENCODINGS)


def encoding_of(content: bytes) -> str:
    """The codec that reads `content`. What is not text at all is left for its parser to refuse."""
    found = chardet.detect(
        content, include_encodings=_ENCODINGS, max_bytes=len(content) + 1, compat_names=False
    )
    return found["encoding"] or "utf-8"


def decoded(content: bytes) -> str:
    """The text of `content`, without byte-order marks."""
    return content.decode(encoding_of(content), errors="replace").replace("\ufeff", "")
