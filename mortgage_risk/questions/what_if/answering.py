"""The rows of `what-if`: for all the loans, and for each way of cutting them."""

import warnings
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from pathlib import Path

import polars as pl

from mortgage_risk.config.run_settings import Settings
from mortgage_risk.errors import InputError
from mortgage_risk.evidence.period_claims import UNJUDGED
from mortgage_risk.evidence.scope import Scope
from mortgage_risk.evidence.tables import COHORTS, SCOPES
from mortgage_risk.measures.estimates import TableErrors
from mortgage_risk.measures.stressed_default.tables import RATE_ERRORS
from mortgage_risk.questions.book_reading import AssumptionWarning, Book, read_book, warn_of
from mortgage_risk.questions.slices.columns import listed
from mortgage_risk.questions.slices.selection import TIMES, Question, Selection
from mortgage_risk.questions.what_if.book_file import book_file
from mortgage_risk.questions.what_if.credit_box import CreditBox, limits_of
from mortgage_risk.questions.what_if.effects import Effects, Rules
from mortgage_risk.questions.what_if.loosening import admitted_range, lending_years, nearest_lenders
from mortgage_risk.results.reading import Results
from mortgage_risk.vocabulary.quarters import quarters_in, spans

ALL, _UNKNOWN = "all", "unknown"
_USUAL_CUTS = ("segment", "state", "year")


def what_if(
    results: Results | None,
    box: CreditBox,
    period: str | None = None,
    *,
    by: str | Sequence[str] = (),
    where: str | None = None,
    against: CreditBox | None = None,
    loosen: bool = False,
    borrow_from: str | None = None,
    book: Path | str | None = None,
    map_file: Path | str | None = None,
) -> pl.DataFrame:
    """The share of loans that a credit box shuts out, and the risk of those that remain.

    `by` and `where` are as in `measure`. `against` adds the change from another box. If the loans
    were made under that one, `loosen` estimates those that `box` would add, from the nearest year
    that had them or else from the period `borrow_from`. A `book` is a file that `score` reads,
    whose loans then take the place of the published ones, and it needs no `results`.
    """
    asked = Asked(box, period, by, where, against, loosen, borrow_from)
    if book is None:
        if results is None or map_file:
            raise InputError("what-if: name a book, or give the results of a run and no map.")
        return asked.of_results(results)
    read = read_book(Path(book), Path(map_file) if map_file else None, results)
    warn_of(read, book)
    rows, notes = asked.of_book(read, Path(book).name, results)
    for note in notes:
        warnings.warn(f"{book}: {note}", AssumptionWarning, stacklevel=2)
    return rows


@dataclass(frozen=True)
class Asked:
    """The arguments of `what_if`, whatever loans they are about."""

    box: CreditBox
    period: str | None = None
    by: str | Sequence[str] = ()
    where: str | None = None
    against: CreditBox | None = None
    loosen: bool = False
    borrow_from: str | None = None

    def __post_init__(self) -> None:
        if not self.loosens:
            return
        if self.against is None:
            raise InputError("loosen: name the box that the loans were made under, as `against`.")
        if not self.period:
            raise InputError("loosen: name the period whose loans were made under that box.")
        if self._times:
            raise InputError(f"loosen: cannot be cut by {self._times[0]}. Ask for each period.")
        if self.borrow_from and (
            shared := set(quarters_in(self.period)) & set(quarters_in(self.borrow_from))
        ):
            raise InputError(f"loosen: cannot borrow from its own period, in {spans(shared)}.")

    @property
    def loosens(self) -> bool:
        return self.loosen or self.borrow_from is not None

    def of_results(self, results: Results) -> pl.DataFrame:
        with results.held_open():
            cohorts = results.read(COHORTS)
            # A book would be lost among a publisher's weighted loans.
            has_book = "book" in cohorts["stands_for"] and cohorts["source"].n_unique() > 1
            cuts = [*_USUAL_CUTS, *(["source"] if has_book else [])]
            rows = self._rows(results, self._rules(results, results.settings()), cuts)
            if results.read(SCOPES).is_empty():
                rows = rows.with_columns(scope=pl.lit(str(Scope(UNJUDGED, where=self.where))))
        return rows

    def of_book(
        self, book: Book, name: str, folder: Results | None
    ) -> tuple[pl.DataFrame, list[str]]:
        """The rows, and some sentences on the loans that are not in them as they were read."""
        settings, needs_dates = (folder.settings() if folder else Settings()), bool(self.period)
        with (
            book_file(book, name, folder, needs_dates or bool(set(self._times) - {"year"})) as file,
            file.results.held_open(),
        ):
            # Where a title is also one of our names, the user means the book's own column.
            own = replace(self, by=[file.titles.get(part, part) for part in self._columns])
            rules = replace(self._rules(file.results, settings), is_book=True)
            rows = own._rows(file.results, rules, _USUAL_CUTS)
        scope = pl.lit(str(replace(file.scope, where=self.where)))
        rows = rows.with_columns(scope=scope, period=pl.when(file.is_dated).then("period"))
        if self.loosens:
            rows = rows.with_columns(
                borrowed_scope=pl.when(pl.col("borrowed_from").is_not_null()).then(scope)
            )
        return rows, file.notes

    @property
    def _columns(self) -> list[str]:
        return [part.strip() for part in (listed(self.by) if isinstance(self.by, str) else self.by)]

    @property
    def _times(self) -> list[str]:
        return [name for name in map(str.lower, self._columns) if name in TIMES]

    def _rules(self, results: Results, settings: Settings) -> Rules:
        errors = results.read(RATE_ERRORS)
        has_errors = (
            errors.height
            or not results.query(
                "FROM loans WHERE stressed_default_rate IS NOT NULL LIMIT 1"
            ).height
        )
        return Rules(
            limits_of(self.box, settings.hcai),
            None if self.against is None else limits_of(self.against, settings.hcai),
            self.loosens,
            settings,
            TableErrors.of(errors.filter(table_set="baseline")) if errors.height else None,
            lacks_errors=not has_errors,
        )

    def _rows(self, results: Results, rules: Rules, cuts: Sequence[str]) -> pl.DataFrame:
        usual = [[name] for name in sorted(cuts) if not (self.loosens and name in TIMES)]
        asked = [[], *([self._columns] if self._columns else usual)]
        if self.loosens:
            parts = list(self._loosened(results, rules, asked))
        else:
            parts = [
                self._grouped(Effects(rules, rules.sums(one))) for one in self._cut(results, asked)
            ]
        rows = pl.concat(parts, how="diagonal_relaxed").sort("purpose", maintain_order=True)
        return rows.with_columns(simulated=results.simulated)

    def _cut(
        self, results: Results, cuts: Sequence[Sequence[str]], lender: str | None = None
    ) -> Iterator[Selection]:
        for by in cuts:
            selection = Selection.of(results, Question.of(by, self.where, self.period, lender))
            if not by or selection.has_parts or selection.times:
                yield selection

    def _loosened(
        self, results: Results, rules: Rules, cuts: Sequence[Sequence[str]]
    ) -> Iterator[pl.DataFrame]:
        """Each purpose borrows from its own period, and only in the segments that it has."""
        own = Selection.of(results, Question.of((), self.where, self.period)).overview
        every_year = Selection.of(results, Question.of(["year"], self.where))
        by_year = rules.sums(every_year, _of_kinds(own))
        least = rules.settings.evidence.min_area_loans
        years = lending_years(by_year, rules.steps, quarters_in(self.period), least)
        lenders = pl.col("purpose").replace_strict(
            {} if self.borrow_from else nearest_lenders(years, rules.steps),
            default=pl.lit(self.borrow_from, pl.String),
        )
        for (lender,), served in own.group_by(lender=lenders):
            for selection in self._cut(results, cuts, lender):
                sums = rules.sums(selection, _of_kinds(served))
                rows = self._grouped(Effects(rules, sums))
                if not selection.has_parts:
                    ends = admitted_range(sums, rules.steps, years)
                    given = ends.join(rows.drop_nulls("admitted"), on="purpose", how="semi")
                    rows = rows.join(given, on="purpose", how="left")
                yield rows

    def _grouped(self, effects: Effects) -> pl.DataFrame:
        """The groups' rows, each named by its `by` and `group`, and by any columns asked for."""
        sample, rows = effects.sums.sample, effects.rows()
        named = sample.named(sample.keys)
        by = [column for column in named if column.name != "purpose"]
        labels = [pl.lit(column.cast(pl.String)).fill_null(_UNKNOWN) for column in by]
        heads = named.select(
            "purpose",
            by=pl.lit(", ".join(column.name for column in by) or ALL),
            group=pl.concat_str(labels or [pl.lit(ALL)], separator=", "),
        )
        is_shown = ~sample.keys["earlier"]
        if not self._columns:
            return heads.hstack(rows).filter(is_shown, *(column.is_not_null() for column in by))
        taken = {*heads.columns, *rows.columns, "simulated"}
        own = [column for column in by if column.name.lower() not in taken]
        return heads.hstack(rows).hstack(own).filter(is_shown)


def _of_kinds(rows: pl.DataFrame) -> str:
    """In SQL, whether a loan has the purpose and segment of one of these rows."""
    kinds = rows["purpose", "segment"].unique().rows()
    return f"(purpose, segment) IN ({', '.join(map(repr, kinds))})"
