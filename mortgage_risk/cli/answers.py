"""How the answers to `score`, `why` and `what-if` are shown and saved."""

from collections.abc import Iterable, Iterator
from pathlib import Path

import click
import polars as pl

from mortgage_risk.errors import InputError
from mortgage_risk.evidence.periods import UNJUDGED
from mortgage_risk.evidence.tables import TABLE_FITS
from mortgage_risk.report.headlines import AVAILABILITY, STRESSED, Series
from mortgage_risk.results import Results
from mortgage_risk.store.provenance import SIMULATED_LABEL


def check_output(path: Path, *inputs: Path) -> None:
    if path.suffix.lower() not in (".csv", ".parquet"):
        raise InputError(f"{path}: the output must end in .csv or .parquet.")
    if path.exists() and any(path.samefile(other) for other in inputs):
        raise InputError(f"{path}: is also an input. Name another file.")
    if not path.absolute().parent.is_dir():
        raise InputError(f"{path.parent}: no such folder.")


def show(rows: pl.DataFrame, lines: Iterable[str], path: Path | None) -> None:
    if path:
        check_output(path)
        save(rows, path)
    click.echo("\n".join(lines))


def save(rows: pl.DataFrame, path: Path) -> None:
    draft = path.with_name(f".{path.name}.part")
    try:
        with draft.open("wb") as file:
            if path.suffix.lower() == ".parquet":
                rows.write_parquet(file)
            else:  # a spreadsheet would run such a text as a formula
                rows.with_columns(
                    pl.col(pl.String).str.replace(r"^([=+\-@\t\r])", "'$1")
                ).write_csv(file)
        draft.replace(path)
    finally:
        draft.unlink(missing_ok=True)


def book_summary(
    loans: pl.DataFrame, scored: pl.DataFrame, results: Results | None
) -> Iterator[str]:
    yield from _label(scored)
    yield f"{scored.height:,} loans, {scored['reason'].null_count():,} with every score."
    purchases = scored.filter(loans["purpose"] == "purchase")
    year = loans["origination_date"].dt.year().drop_nulls().mode().max()
    figures = (
        ("HCAI", scored["hcai"], AVAILABILITY),
        (
            "Stressed default rate, purchases",
            purchases.get_column("stressed_default_rate", default=None),
            STRESSED,
        ),
        ("Low credit profile", scored["low_credit_profile"], None),
    )
    for name, values, series in figures:
        if values is not None and values.count():
            beside = _beside(series, results, int(str(year))) if series and results and year else ""
            mean = values.to_frame().mean().item()
            yield f"  {name}: {mean:.2%} over {values.count():,} loans{beside}"
    if results:
        fits = results.read(TABLE_FITS).filter(~pl.col("whole")).sort(TABLE_FITS.key)
        for fitted_on in fits["fitted_on"].unique(maintain_order=True):
            yield f"  Default tables rest on {fitted_on}."
    else:
        yield "From the published tables alone. --data adds stressed rates and decisions."
    reasons = (
        scored["reason"]
        .drop_nulls()
        .str.split("; ")
        .explode()
        .value_counts()
        .sort("count", "reason", descending=True)
    )
    yield from (f"  {count:,}: {reason}" for reason, count in reasons.rows())


def _beside(series: Series, results: Results, year: int) -> str:
    """The published figure of the nearest year that has one, and whose loans it describes."""
    published = results.read(series.tables[-1]).with_columns(pl.col("scope").fill_null(UNJUDGED))
    rows = series.rows(published).drop_nulls(series.value)
    nearest = rows.sort((pl.col("year") - year).abs(), "year").head(1).to_dicts()
    return "".join(
        f", against {series.figure.format(**row)} in {row['year']} for: {row['scope']}"
        for row in nearest
    )


def changes(parts: pl.DataFrame) -> Iterator[str]:
    yield from _label(parts)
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

    yield from _label(rows)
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


def _label(rows: pl.DataFrame) -> list[str]:
    return [SIMULATED_LABEL] if rows["simulated"].any() else []
