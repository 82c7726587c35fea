"""Scores each export with no map, and compares its HCAI with the true one.

Run `python -m benchmarks.exports OUT`. The files stay in OUT.
"""

import argparse
from collections import Counter
from pathlib import Path
from random import Random

import mortgage_risk
from mortgage_risk.errors import InputError
from mortgage_risk.questions.book_reading import read_book
from mortgage_risk.questions.scoring import score

from . import loans, ordinary, sheets, traps
from .hcai import hcai, read_lookup

LOOKUP = Path(mortgage_risk.__file__).parent / "measures/hcai/published/hcai_lookup.csv"
MIN_SHIFT = 0.18  # a trap must move a careless reader's HCAI by this share of the true one


def build(book):
    """Return a book's rows, and its true loans: one for each funded id."""
    made = loans.book(
        Random(book.file), loans.profile(book.kind, book.mix, book.shown()), book.years
    )
    rows = book.rows([traps.copy(x, **book.extra(x)) for x in made])
    return rows, list({x.id: x for x in rows if x.status == "funded"}.values())


def verdict(path, true_hcai):
    try:
        book = read_book(path)
    except InputError:
        return "asks"
    found = score(book.loans.filter(book.counted), None).scores["hcai"].mean()
    is_right = found is not None and abs(100 * found / true_hcai - 1) <= 0.1
    return ("right" if is_right else "off") + (", with a warning" if book.warnings else "")


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("out", type=Path)
    out, table, counts = parser.parse_args().out, read_lookup(LOOKUP), Counter()
    out.mkdir(parents=True, exist_ok=True)
    for book in (*ordinary.BOOKS, *traps.BOOKS):
        rows, true = build(book)
        sheets.write(book, rows, out, Random(book.file))
        index = hcai(true, table)
        shift = hcai([traps.copy(x, **book.naive(x)) for x in rows], table) / index - 1
        if book.trap and abs(shift) < MIN_SHIFT:
            raise SystemExit(f"The trap of {book.file} moves the HCAI too little: {shift:+.0%}")
        result = verdict(out / book.file, index)
        counts["traps" if book.trap else "ordinary", result] += 1
        print(f"{book.file}: {result}. {book.trap}")
    for (kind, result), count in sorted(counts.items()):
        print(f"{kind}: {count} {result}")


if __name__ == "__main__":
    main()
