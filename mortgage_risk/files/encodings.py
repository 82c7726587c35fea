"""Bytes as text: UTF-16 or UTF-32 if they start as those do, and otherwise UTF-8 or Windows-1252.

charset_normalizer is not used, because it judges by how much the result looks like prose, and a
table has next to none. It takes a Windows-1252 tape with a no-break space in a number for a Baltic
code page. If it may choose only between UTF-8 and Windows-1252, it misreads a lone euro sign.
"""

import codecs
import re

_NOT_UTF8 = re.compile("[\udc80-\udcff]+")


def decoded(content: bytes) -> str:
    """The text of a whole file, without its byte-order mark."""
    encoding = wide_encoding(content)
    return content.decode(encoding, errors="replace") if encoding else narrow_text(content)


def wide_encoding(start: bytes) -> str | None:
    """The form of UTF-16 or UTF-32 that a file which starts so is in, or None if it is in none."""
    if start.startswith((codecs.BOM_UTF32_LE, codecs.BOM_UTF32_BE)):
        return "UTF-32"
    if start.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE)):
        return "UTF-16"
    even, odd = start[0:32:2], start[1:32:2]
    if len(odd) > 3 and all(even) and not any(odd):
        return "UTF-16-LE"
    if len(odd) > 3 and all(odd) and not any(even):
        return "UTF-16-BE"
    return None


def narrow_text(content: bytes) -> str:
    """The text of UTF-8, in which any other bytes are Windows-1252, without byte-order marks."""
    text = content.decode(errors="surrogateescape")
    return _NOT_UTF8.sub(_as_windows_1252, text).replace("\ufeff", "")


def _as_windows_1252(stray: re.Match[str]) -> str:
    return stray[0].encode(errors="surrogateescape").decode("cp1252", errors="replace")
