"""How an answer is shown and saved, and the lines of `why`."""

import textwrap
from collections.abc import Iterable, Iterator, Sequence
from pathlib import Path

import click
import polars as pl

from mortgage_risk.cli.messages import printable
from mortgage_risk.cli.saving import check_output, save
from mortgage_risk.store.provenance import SIMULATED_LABEL

_WIDTH = 100
_CODE = " " * 4  # before the lines of a map, which are to be copied as they are
MEASURES = ("hcai", "stressed_default")  # those that both answers give, as `coverage` names them


def show(
    rows: pl.DataFrame,
    lines: Iterable[str],
    path: Path | None,
    width: int | None = None,
    assumptions: Sequence[str] = (),
) -> None:
    """In the terminal, a line that is longer than any `width` goes on under its own start.

    The `lines` give any `assumptions`. A saved table that has no place for lines gets a column.
    """
    summary = list(lines)
    if path:
        check_output(path)
        if assumptions and path.suffix.lower() != ".xlsx":
            rows = rows.with_columns(assumptions=pl.lit(" ".join(assumptions)))
        save(rows, path, sheet="Rows", summary=[[line] for line in summary])
    click.echo(printable("\n".join(_wrapped(line, width) for line in summary)))


def _wrapped(line: str, width: int | None) -> str:
    if not width or len(line) <= width or line.startswith(_CODE):
        return line
    indent = " " * (len(line) - len(line.lstrip()))
    return textwrap.fill(
        line, width, subsequent_indent=indent, break_long_words=False, break_on_hyphens=False
    )


def aligned(cells: Sequence[Sequence[str]], labels: int) -> Iterator[str]:
    """The first columns are `labels`, and the rest are numbers."""
    widths = [max(map(len, column)) for column in zip(*cells, strict=True)]
    for row in cells:
        padded = (
            cell.ljust(width) if place < labels else cell.rjust(width)
            for place, (cell, width) in enumerate(zip(row, widths, strict=True))
        )
        yield f"  {'  '.join(padded)}".rstrip()


def paragraphs(*sentences: str, indent: str = "") -> Iterator[str]:
    for one in sentences:
        yield from textwrap.wrap(
            one, _WIDTH, initial_indent=indent, subsequent_indent=indent * 2, break_on_hyphens=False
        )


def changes(parts: pl.DataFrame) -> Iterator[str]:
    yield from simulated_label(parts)
    yield "Loans of {} against those of {}.".format(
        *parts.select("quarters_before", "quarters_after").row(0)
    )
    for (measure, purpose), own in parts.group_by("measure", "purpose", maintain_order=True):
        before, after, scope, withheld = own.select(
            "risk_before", "risk_after", "scope", "withheld"
        ).row(0)
        if withheld:
            yield from (f"{measure}, {purpose}: withheld, as {withheld}", f"  Scope: {scope}")
            continue
        points = 100 * (after - before)
        yield f"{measure}, {purpose}: {before:.2%} to {after:.2%}, {points:+.2f} points"
        yield from (
            f"  {name:<14}{100 * part:+z7.2f}"
            for name, part in own.select("factor", "contribution").rows()
        )
        yield f"  Scope: {scope}"


def simulated_label(rows: pl.DataFrame) -> list[str]:
    return [SIMULATED_LABEL] if rows["simulated"].any() else []
