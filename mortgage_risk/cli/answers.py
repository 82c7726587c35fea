"""How the answers to `why` and `what-if` are shown and saved."""

from collections.abc import Iterable, Iterator
from pathlib import Path

import click
import polars as pl

from mortgage_risk.cli.messages import printable
from mortgage_risk.cli.saving import check_output, save
from mortgage_risk.store.provenance import SIMULATED_LABEL

MEASURES = ("hcai", "stressed_default")  # those that both answers give, as `coverage` names them


def show(rows: pl.DataFrame, lines: Iterable[str], path: Path | None) -> None:
    summary = list(lines)
    if path:
        check_output(path)
        save(rows, path, sheet="Rows", summary=[[line] for line in summary])
    click.echo(printable("\n".join(summary)))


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


def box_effects(rows: pl.DataFrame) -> Iterator[str]:
    def cell(row: dict[str, float], name: str) -> str:
        if row[name] is None:
            return "-"
        ends = (
            f" ({row[f'{name}_low']:.1%} to {row[f'{name}_high']:.1%})"
            if f"{name}_low" in row
            else ""
        )
        return f"{row[name]:.1%}{ends}"

    yield from simulated_label(rows)
    for (purpose,), own in rows.filter(pl.col("by").is_in(["all", "segment"])).group_by(
        "purpose", maintain_order=True
    ):
        yield f"{purpose:<13}{'loans':>11}  {'shut out':<26}{'stressed rate':<15}remaining"
        for row in own.iter_rows(named=True):
            shut, before, after = (
                cell(row, name) for name in ("shut_out", "baseline_rate", "remaining_rate")
            )
            if row["remaining_rate"] is None and row["risks_withheld"]:
                after = f"withheld, as {row['risks_withheld']}"
            figures = f"{shut:<26}{before:<15}{after}"
            shown = f"withheld, as {row['withheld']}" if row["withheld"] else figures
            yield f"  {row['group']:<11}{row['loans']:>11,}  {shown}"
        by_scope = own.group_by("scope", maintain_order=True).agg("group")
        for scope, groups in by_scope.rows():
            yield (
                f"  Scope of {', '.join(groups)}: {scope}"
                if by_scope.height > 1
                else f"  Scope: {scope}"
            )
    yield "No borrower adapts to the box. -o also saves the figures by year and state, and HCAI."


def simulated_label(rows: pl.DataFrame) -> list[str]:
    return [SIMULATED_LABEL] if rows["simulated"].any() else []
