"""The hashes of the files that a book is read from."""

import hashlib
from pathlib import Path

from mortgage_risk.sources.identification import given_map, map_beside
from mortgage_risk.store.parts import file_digest


def book_hashes(book: Path, map_file: Path | None = None) -> dict[str, str]:
    """The SHA-256, by name, of the book and of `map_file` or else any map beside the book."""
    hashes = {book.name: file_digest(book)}
    if its_map := given_map(map_file) if map_file else map_beside(book):
        name, content = its_map
        hashes[name] = hashlib.sha256(content).hexdigest()
    return hashes
